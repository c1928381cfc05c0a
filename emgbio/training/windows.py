"""Where each window of some trials lies, and its filtered signal."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from emgbio.datasets.trials import Trials
from emgbio.pipeline.fitted import Pipeline


class Windows:
    """Window `i` belongs to trial `owner[i]` and starts `start_ms[i]` into it.

    Trial `t` has `counts[t]` windows, from number `first[t]` on.
    """

    def __init__(self, pipeline: Pipeline, trials: Trials) -> None:
        self.pipeline, self.trials = pipeline, trials
        lengths = map(pipeline.preprocess.trial_samples, trials.column("samples"))
        self.counts = np.array([pipeline.window.count(length) for length in lengths], dtype=int)
        self.first = np.cumsum(self.counts) - self.counts
        self.owner = np.repeat(np.arange(len(trials)), self.counts)
        self._starts = (np.arange(len(self.owner)) - self.first[self.owner]) * pipeline.window.step
        self.start_ms = 1000 * self._starts / pipeline.sample_rate

    def __len__(self) -> int:
        return len(self.owner)

    def last_samples(self, trial: int) -> np.ndarray:
        """The last sample of each of a trial's windows, counted in the trial as it was recorded."""
        preprocess, window, samples = (
            self.pipeline.preprocess,
            self.pipeline.window,
            self.trials.column("samples")[trial],
        )
        start = preprocess.crop_start(self.trials.signal(trial)) if preprocess.mixes_channels() else 0
        used = min(samples, preprocess.crop or samples)
        if window.whole_trial:
            return np.array([start + used - 1])
        lasts = self._starts[self.first[trial] :][: self.counts[trial]] + window.length - 1
        return start + np.minimum(lasts * preprocess.down // preprocess.up, used - 1)

    def filtered(self, numbers: np.ndarray) -> Iterator[Tensor]:
        """Batches (batch, channel, sample) of these windows. `numbers` keeps those of a trial together."""
        pipeline = self.pipeline
        size = 1 if pipeline.window.whole_trial else pipeline.batch_size
        waiting: list[Tensor] = []
        for group in np.split(numbers, np.flatnonzero(np.diff(self.owner[numbers])) + 1):
            trial = self.owner[group[0]]
            windows = pipeline.cut(pipeline.preprocess.trial(self.trials.signal(trial)))
            for rows in torch.from_numpy(group - self.first[trial]).split(size):
                if waiting and sum(map(len, waiting)) + len(rows) > size:
                    yield torch.cat(waiting)
                    waiting = []
                waiting.append(windows[rows])
        yield torch.cat(waiting)
