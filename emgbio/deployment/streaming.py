"""Decides on each window of a signal as soon as it is complete."""

import logging
import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import torch

from emgbio.adaptation.unlabelled import require_statistics
from emgbio.deployment.adapting import adapt, require_adaptable
from emgbio.errors import EmgbioError
from emgbio.pipeline.fitted import Pipeline, require_pipeline
from emgbio.validity.watch import Watch

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decision:
    start_ms: float
    label: str  # empty for regression, and when it is withheld
    probabilities: np.ndarray  # (class,)
    withheld: bool = False

    @property
    def values(self) -> np.ndarray:
        """(output,), for regression."""
        return self.probabilities


class Stream:
    """Gives the windows and probabilities of `predict`, however the signal is cut into chunks.

    It adapts, without labels, on the first `adapt_s` seconds; until then the pipeline decides as it is.
    Scores are averaged over the last `smooth_ms`, and a decision whose score is under `min_score` is withheld.
    """

    def __init__(self, pipeline: Pipeline, adapt_s: float = 0, smooth_ms: float = 0, min_score: float = 0) -> None:
        require_pipeline(pipeline, "Stream(pipeline)")
        if pipeline.window.whole_trial:
            raise EmgbioError("This run decides on whole trials, so it cannot stream. Train with window=sliding.")
        if not (0 <= adapt_s < np.inf and 0 <= smooth_ms < np.inf and 0 <= min_score <= 1):
            raise EmgbioError("The times to adapt and to smooth must be 0 or more, and the least score from 0 to 1.")
        if min_score and pipeline.readout.kind != "classes":
            raise EmgbioError("This run predicts values, which have no score to withhold them by. Leave that out.")
        if adapt_s:
            require_adaptable(pipeline)
            require_statistics(pipeline)
        self.pipeline, self._min_score = pipeline, min_score
        self._until_adapting = round(adapt_s * pipeline.source.sample_rate)  # samples
        self._to_adapt_on: list[np.ndarray] = []
        step_ms = 1000 * pipeline.window.step / pipeline.sample_rate
        self._recent: deque[np.ndarray] = deque(maxlen=(count := max(1, round(smooth_ms / step_ms))))
        self.delay_ms = (count - 1) * step_ms / 2  # that smoothing adds
        self._filter = pipeline.preprocess.stream()
        self._held = np.empty((len(pipeline.source.channels), 0), np.float32)
        self._held_from = 0  # the number of the first held sample
        self._next = 0  # of the next window's first sample
        self._watch = Watch(pipeline)
        self._received = 0  # raw samples
        self.skipped = 0  # windows that `push_with_gaps` had to leave out

    @property
    def warnings(self) -> list[str]:
        """The faulty sensors so far, and how the signal has been unlike the training data. Each is also logged."""
        return list(dict.fromkeys(self._watch.warnings.values()))

    def push(self, chunk: np.ndarray, last: bool = False) -> list[Decision]:
        """The decisions that a raw (channel, sample) chunk completes. Set `last` on the final one."""
        if chunk.ndim != 2 or len(chunk) != len(self._held) or not np.isfinite(chunk).all():
            raise EmgbioError(
                f"A chunk must be finite and of shape ({len(self._held)} channels, samples). "
                f"Check the source, {1000 * self._next / self.pipeline.sample_rate:g} ms into the stream."
            )
        chunk = chunk.astype(np.float32)
        self._received += chunk.shape[1]
        self._watch.push(chunk, last)
        if not self._until_adapting:
            return self._decide(chunk, last)
        before, after = np.split(chunk, [self._until_adapting], axis=1)
        decisions = self._decide(before, last=False)
        self._to_adapt_on.append(before)
        self._until_adapting -= before.shape[1]
        if not self._until_adapting:
            self.pipeline, self._to_adapt_on = adapt(self.pipeline, np.hstack(self._to_adapt_on)), []
            log.info("Adaptation: %s.", self.pipeline.about["adaptation"]["said"])
        elif last:
            log.warning("The stream ended before it was time to adapt.")
        return decisions + self._decide(after, last)

    def push_with_gaps(self, chunk: np.ndarray) -> list[Decision]:
        """As `push`, but samples that are not finite count as missing, and the windows that hold any are skipped."""
        decisions, good = [], np.isfinite(chunk).all(axis=0)
        for part in np.split(np.arange(len(good)), np.flatnonzero(np.diff(good)) + 1) if len(good) else ():
            if good[part[0]]:
                decisions += self.push(chunk[:, part])
            else:
                self._start_again(after=len(part))
        return decisions

    def _start_again(self, after: int) -> None:
        pipeline, step = self.pipeline, self.pipeline.window.step
        self._received += after
        self._held_from = round(self._received * pipeline.sample_rate / pipeline.source.sample_rate)
        lost = max(0, math.ceil((self._held_from - self._next) / step))
        self._next, self.skipped = self._next + lost * step, self.skipped + lost
        self._held, self._filter = self._held[:, :0], pipeline.preprocess.stream()
        self._recent.clear()

    @torch.no_grad()
    def _decide(self, chunk: np.ndarray, last: bool) -> list[Decision]:
        pipeline, window = self.pipeline, self.pipeline.window
        held = np.concatenate([self._held, self._filter.push(chunk, last)], axis=1)
        spent = min(self._next - self._held_from, held.shape[1])
        self._held, self._held_from = held[:, spent:], self._held_from + spent
        if self._held.shape[1] < window.length:
            return []
        decisions = []
        for windows in pipeline.cut(self._held).split(pipeline.batch_size):
            for row in pipeline.readout.scores(pipeline(windows.to(pipeline.device))):
                self._recent.append(row)
                told = pipeline.readout.describe(scores := np.mean(self._recent, axis=0), pipeline.classes)
                withheld = told.get("score", 1) < self._min_score
                label = "" if withheld else told.get("label", "")
                decisions.append(Decision(1000 * self._next / pipeline.sample_rate, label, scores, withheld))
                self._next += window.step
        return decisions
