"""Decides on each window of a signal as soon as it is complete."""

from dataclasses import dataclass

import numpy as np
import torch

from emgbio.errors import EmgbioError
from emgbio.pipeline import Pipeline, softmax


@dataclass(frozen=True)
class Decision:
    start_ms: float
    label: str
    probabilities: np.ndarray  # (class,)


class Stream:
    """Gives the windows and probabilities of `predict`, however the signal is cut into chunks."""

    def __init__(self, pipeline: Pipeline) -> None:
        if pipeline.window.whole_trial:
            raise EmgbioError("This run decides on whole trials, so it cannot stream. Train with window=sliding.")
        self.pipeline = pipeline
        self._filter = pipeline.preprocess.stream()
        self._held = np.empty((len(pipeline.source.channels), 0), np.float32)
        self._held_from = 0  # the number of the first held sample
        self._next = 0  # of the next window's first sample

    @torch.no_grad()
    def push(self, chunk: np.ndarray, last: bool = False) -> list[Decision]:
        """The decisions that a raw (channel, sample) chunk completes. Set `last` on the final one."""
        pipeline, window = self.pipeline, self.pipeline.window
        if chunk.ndim != 2 or len(chunk) != len(self._held) or not np.isfinite(chunk).all():
            raise EmgbioError(
                f"A chunk must be finite and of shape ({len(self._held)} channels, samples). "
                f"Check the source, {1000 * self._next / pipeline.sample_rate:g} ms into the stream."
            )
        held = np.concatenate([self._held, self._filter.push(chunk.astype(np.float32), last)], axis=1)
        spent = min(self._next - self._held_from, held.shape[1])
        self._held, self._held_from = held[:, spent:], self._held_from + spent
        if self._held.shape[1] < window.length:
            return []
        decisions = []
        for windows in pipeline.cut(self._held).split(pipeline.batch_size):
            for row in softmax(pipeline(windows.to(pipeline.device))):
                decisions.append(
                    Decision(1000 * self._next / pipeline.sample_rate, pipeline.classes[row.argmax()], row)
                )
                self._next += window.step
        return decisions
