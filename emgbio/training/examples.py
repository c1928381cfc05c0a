"""The transformed windows of some trials: held in memory if they fit, else made block by block."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from tqdm.auto import tqdm

from emgbio import fingerprints
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.pipeline import Pipeline
from emgbio.training.shared import shared_array

BLOCK_BYTES = 1 << 29


class Examples:
    """Window `i` belongs to trial `owner[i]` and starts `start_ms[i]` into it.

    `pipeline.about["fitted_on"]` must name the trials on which its preprocessing was fitted.
    """

    def __init__(self, pipeline: Pipeline, trials: Trials, budget_bytes: float) -> None:
        self.pipeline, self.trials = pipeline, trials
        self.counts = window_counts(pipeline, trials)
        self.first = np.cumsum(self.counts) - self.counts
        self.owner = np.repeat(np.arange(len(trials)), self.counts)
        steps = np.arange(len(self.owner)) - self.first[self.owner]
        self.start_ms = 1000 * steps * pipeline.window.step / pipeline.sample_rate
        window_bytes = 4 * math.prod(pipeline.axes.shape)
        self._block_windows = max(1, int(min(BLOCK_BYTES, budget_bytes) // window_bytes))
        self._held = self._all() if len(self) * window_bytes <= budget_bytes else None
        self.held_bytes = 0 if self._held is None else len(self) * window_bytes

    def __len__(self) -> int:
        return len(self.owner)

    def batches(self, size: int, random: np.random.Generator | None = None) -> Iterator[tuple[Tensor, np.ndarray]]:
        """(transformed windows on the pipeline's device, their numbers); shuffled if `random` is given."""
        for block, numbers in self._blocks(random):
            order = np.arange(len(block)) if random is None else random.permutation(len(block))
            # Batches of equal size, since a last one of a single window would upset batch normalisation.
            count = math.ceil(len(order) / size) if size != 2 else max(1, len(order) // 2)
            for rows in np.array_split(order, count):
                yield block.index_select(0, torch.from_numpy(rows)).to(self.pipeline.device), numbers[rows]
            del block  # before the next one is made

    def spread(self, most: int) -> Iterator[tuple[Tensor, np.ndarray]]:
        """Batches, as from `batches`, of about `most` windows at even intervals."""
        numbers = np.linspace(0, len(self) - 1, min(len(self), max(64, most))).round().astype(int)
        for rows in np.array_split(numbers, math.ceil(len(numbers) / self.pipeline.batch_size)):
            yield self.take(rows).to(self.pipeline.device), rows

    def trial_means(self, summarise: Callable[[Tensor], np.ndarray]) -> np.ndarray:
        """(trial, size): the mean over each trial's windows of a (batch, size) summary of them."""
        means = np.zeros(0)
        for batch, numbers in self.batches(self.pipeline.batch_size):
            summary, owners = summarise(batch), self.owner[numbers]
            means = means if means.size else np.zeros((len(self.trials), summary.shape[1]), np.float32)
            starts = np.flatnonzero(np.diff(owners, prepend=-1))
            means[owners[starts]] += np.add.reduceat(summary, starts) / self.counts[owners[starts], None]
        return means

    def take(self, numbers: np.ndarray) -> Tensor:
        """The transformed windows with these numbers, on the CPU."""
        if self._held is not None:
            return self._held[torch.from_numpy(numbers)]
        return self._encode(np.sort(numbers))[torch.from_numpy(np.argsort(np.argsort(numbers)))]

    def _blocks(self, random: np.random.Generator | None) -> Iterator[tuple[Tensor, np.ndarray]]:
        if self._held is not None:
            yield self._held, np.arange(len(self))
            return
        numbers = np.arange(len(self))
        if random is not None:  # whole trials move, so that each is read and filtered once per epoch
            numbers = np.argsort(random.permutation(len(self.trials))[self.owner], kind="stable")
        for block in np.array_split(numbers, math.ceil(len(self) / self._block_windows)):
            yield self._encode(block), block

    def _all(self) -> Tensor:
        pipeline = self.pipeline
        stages = [pipeline.preprocess, pipeline.window, pipeline.transform]
        key = fingerprints.of_shared_array(stages, pipeline.about["fitted_on"], self.trials)

        def compute() -> np.ndarray:
            return self._encode(np.arange(len(self))).numpy()

        return torch.from_numpy(shared_array(key, pipeline.axes.channels, pipeline.axes.features, compute))

    @torch.no_grad()
    def _encode(self, numbers: np.ndarray) -> Tensor:
        """`numbers` keeps the windows of a trial together."""
        encoded = torch.empty(len(numbers), *self.pipeline.axes.shape)
        done = 0
        with tqdm(total=len(numbers), desc="Transforming", unit="window", delay=3, leave=False, disable=None) as bar:
            for windows in self.filtered(numbers):
                batch = self.pipeline.encode(windows.to(self.pipeline.device))
                if not batch.isfinite().all():
                    bad = numbers[done + int(batch.isfinite().flatten(1).all(dim=1).int().argmin())]
                    raise EmgbioError(
                        f"transform={self.pipeline.transform.name} gives values that are not finite on "
                        f"{self.trials.column('source')[self.owner[bad]]}. Check it with `emgbio inspect`."
                    )
                encoded[done : done + len(batch)] = batch
                done += len(batch)
                bar.update(len(batch))
        return encoded

    def filtered(self, numbers: np.ndarray) -> Iterator[Tensor]:
        """Batches of these windows before the transform, (batch, channel, sample)."""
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


@dataclass(frozen=True)
class Labelled:
    examples: Examples
    labels: Tensor  # each window's class number


def window_counts(pipeline: Pipeline, trials: Trials) -> np.ndarray:
    lengths = map(pipeline.preprocess.trial_samples, trials.column("samples"))
    return np.array([pipeline.window.count(length) for length in lengths], dtype=int)
