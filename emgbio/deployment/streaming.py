"""Decides on each window of a signal as soon as it is complete."""

import logging
from collections import deque
from dataclasses import dataclass

import numpy as np
import torch

from emgbio.errors import EmgbioError
from emgbio.pipeline.fitted import Pipeline, require_pipeline
from emgbio.validity.bounds import SEVERAL
from emgbio.validity.check import Validity, kind_of

LEAST_JUDGED = 32  # samples
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decision:
    start_ms: float
    label: str  # empty for regression
    probabilities: np.ndarray  # (class,)

    @property
    def values(self) -> np.ndarray:
        """(output,), for regression."""
        return self.probabilities


class _Watch:
    """Warns, once of each kind, of a raw signal that is unlike the pipeline's training data."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._validity, self._rate = Validity(pipeline), pipeline.source.sample_rate
        self._chunks: list[np.ndarray] = []
        self._waiting = self._judged = 0  # samples
        self._recent: deque[np.ndarray] = deque(maxlen=SEVERAL)
        self.warnings: dict[str, str] = {}

    def push(self, chunk: np.ndarray, last: bool) -> None:
        self._chunks.append(chunk)
        self._waiting += chunk.shape[1]
        size = self._validity.bounds.trial_samples
        if self._waiting < size and not (last and not self._judged and self._waiting >= LEAST_JUDGED):
            return
        signal, size = np.concatenate(self._chunks, axis=1), min(size, self._waiting)
        while signal.shape[1] >= size:
            self._judge(signal[:, :size])
            signal = signal[:, size:]
        self._chunks, self._waiting = [signal], signal.shape[1]

    def _judge(self, piece: np.ndarray) -> None:
        self._recent.append(piece)
        objection = self._validity.objection(piece) or self._validity.joint_objection(self._recent)
        if objection and kind_of(objection) not in self.warnings:
            self.warnings[kind_of(objection)] = f"From {self._judged / self._rate:.4g} s on, the signal {objection}."
            log.warning("%s", self.warnings[kind_of(objection)])
        self._judged += piece.shape[1]


class Stream:
    """Gives the windows and probabilities of `predict`, however the signal is cut into chunks."""

    def __init__(self, pipeline: Pipeline) -> None:
        require_pipeline(pipeline, "Stream(pipeline)")
        if pipeline.window.whole_trial:
            raise EmgbioError("This run decides on whole trials, so it cannot stream. Train with window=sliding.")
        self.pipeline = pipeline
        self._filter = pipeline.preprocess.stream()
        self._held = np.empty((len(pipeline.source.channels), 0), np.float32)
        self._held_from = 0  # the number of the first held sample
        self._next = 0  # of the next window's first sample
        self._watch = _Watch(pipeline)

    @property
    def warnings(self) -> list[str]:
        """How the signal so far has been unlike the training data. Each is also logged when it is found."""
        return list(self._watch.warnings.values())

    @torch.no_grad()
    def push(self, chunk: np.ndarray, last: bool = False) -> list[Decision]:
        """The decisions that a raw (channel, sample) chunk completes. Set `last` on the final one."""
        pipeline, window = self.pipeline, self.pipeline.window
        if chunk.ndim != 2 or len(chunk) != len(self._held) or not np.isfinite(chunk).all():
            raise EmgbioError(
                f"A chunk must be finite and of shape ({len(self._held)} channels, samples). "
                f"Check the source, {1000 * self._next / pipeline.sample_rate:g} ms into the stream."
            )
        chunk = chunk.astype(np.float32)
        self._watch.push(chunk, last)
        held = np.concatenate([self._held, self._filter.push(chunk, last)], axis=1)
        spent = min(self._next - self._held_from, held.shape[1])
        self._held, self._held_from = held[:, spent:], self._held_from + spent
        if self._held.shape[1] < window.length:
            return []
        decisions = []
        for windows in pipeline.cut(self._held).split(pipeline.batch_size):
            for row in pipeline.readout.scores(pipeline(windows.to(pipeline.device))):
                label = pipeline.readout.describe(row, pipeline.classes).get("label", "")
                decisions.append(Decision(1000 * self._next / pipeline.sample_rate, label, row))
                self._next += window.step
        return decisions
