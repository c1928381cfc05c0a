"""The transformed windows of some trials, in batches: held in memory if they fit, else made block by block."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from emgbio.datasets.trials import Trials
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.encoding import encode, encode_all
from emgbio.training.windows import Windows

BLOCK_BYTES = 1 << 29


class Examples:
    """Windows go by their numbers in `windows`."""

    def __init__(self, pipeline: Pipeline, trials: Trials, budget_bytes: float) -> None:
        self.pipeline, self.windows = pipeline, Windows(pipeline, trials)
        window_bytes = 4 * math.prod(pipeline.axes.shape)
        self._block_windows = max(1, int(min(BLOCK_BYTES, budget_bytes) // window_bytes))
        self._held = encode_all(self.windows) if len(self) * window_bytes <= budget_bytes else None
        self.held_bytes = 0 if self._held is None else len(self) * window_bytes

    def __len__(self) -> int:
        return len(self.windows)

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

    def scores(self) -> np.ndarray:
        """(window, output): what the fitted pipeline says of each."""
        pipeline = self.pipeline
        with torch.no_grad():
            outputs = [pipeline.classify(pipeline.standardise(batch)) for batch, _ in self.batches(pipeline.batch_size)]
        return pipeline.readout.scores(torch.cat(outputs))

    def trial_means(self, summarise: Callable[[Tensor], np.ndarray]) -> np.ndarray:
        """(trial, size): the mean over each trial's windows of a (batch, size) summary of them."""
        means = np.zeros(0)
        for batch, numbers in self.batches(self.pipeline.batch_size):
            summary, owners = summarise(batch), self.windows.owner[numbers]
            means = means if means.size else np.zeros((len(self.windows.trials), summary.shape[1]), np.float32)
            starts = np.flatnonzero(np.diff(owners, prepend=-1))
            means[owners[starts]] += np.add.reduceat(summary, starts) / self.windows.counts[owners[starts], None]
        return means

    def take(self, numbers: np.ndarray) -> Tensor:
        """The transformed windows with these numbers, on the CPU."""
        if self._held is not None:
            return self._held[torch.from_numpy(numbers)]
        return encode(self.windows, np.sort(numbers))[torch.from_numpy(np.argsort(np.argsort(numbers)))]

    def _blocks(self, random: np.random.Generator | None) -> Iterator[tuple[Tensor, np.ndarray]]:
        if self._held is not None:
            yield self._held, np.arange(len(self))
            return
        numbers = np.arange(len(self))
        if random is not None:  # whole trials move, so that each is read and filtered once per epoch
            numbers = np.argsort(random.permutation(len(self.windows.trials))[self.windows.owner], kind="stable")
        for block in np.array_split(numbers, math.ceil(len(self) / self._block_windows)):
            yield encode(self.windows, block), block


@dataclass(frozen=True)
class Labelled:
    examples: Examples
    labels: Tensor  # each window's target: a class number, or (output,) standardised values
