"""Describes recordings by the network's embedding, and the linear scorer's pattern and shape."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from emgbio.biometrics.templates import Descriptions, unit
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Examples
from emgbio.transforms.turning import Turns

MOST_TURNS = 32


class Describer:
    """Evaluation and the gallery both describe a recording by the means over its windows."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._turns = pipeline, Turns(pipeline.axes)
        # A mask may keep other features on each sensor, which a turn would mix up.
        count = 1 if pipeline.layout.mask else self._turns.count
        self._used_turns = np.unique(np.linspace(0, count, min(count, MOST_TURNS), endpoint=False).astype(int))

    def of_trials(self, examples: Examples) -> Descriptions:
        return self._described(examples.trial_means(self._summaries))

    def of_signals(self, signals: list[np.ndarray]) -> Descriptions:
        """Each is (channel, sample), and is cropped as a training trial."""
        windows = ([self._summaries(batch) for batch in self._pipeline.encoded(each, crop=True)] for each in signals)
        return self._described(np.stack([np.concatenate(batches).mean(axis=0) for batches in windows]))

    def without_each_sensor(self, described: Descriptions) -> Iterator[Descriptions]:
        """Describe the recordings once for each sensor, as if that one had read like the mean of the others.

        The network's embeddings stay as they are.
        """
        assert described.features is not None
        dependence = self._pipeline.axes.dependence()
        cells = described.features.reshape(len(described), *dependence.shape[:2])
        training_mean = self._pipeline.linear_scorer.mean.cpu().numpy().reshape(dependence.shape[:2])
        for affected in np.moveaxis(dependence, 2, 0):  # (channel, feature)
            spared = (~affected).sum(axis=0)
            of_others = (cells * ~affected).sum(axis=1, keepdims=True) / np.maximum(spared, 1)
            neutral = np.where(spared > 0, of_others, training_mean)
            replaced = np.where(affected, neutral, cells).astype(np.float32)
            yield self._scored(described.embeddings, replaced.reshape(len(described), -1))

    @torch.no_grad()
    def window_embeddings(self, encoded: Tensor) -> np.ndarray:
        return unit(self._pipeline.embed(self._pipeline.standardise(encoded)).cpu().numpy())

    def features(self, encoded: Tensor) -> Tensor:
        """(batch, cell), on the CPU: each feature's mean over time, or the log size of a plain signal."""
        if self._pipeline.axes.kind == "signal":
            return (encoded.abs().mean(dim=3) + 1e-3 * self._pipeline.std[..., 0]).log().flatten(1).cpu()
        return encoded.mean(dim=3).flatten(1).cpu()

    def turned(self, features: Tensor) -> Tensor:
        """(row, cell) -> (row, turn, cell)."""
        return features[:, self._turns.sources[self._used_turns]] * self._turns.signs[self._used_turns]

    def _summaries(self, encoded: Tensor) -> np.ndarray:
        return np.hstack([self.window_embeddings(encoded), self.features(encoded).numpy()])

    def _described(self, means: np.ndarray) -> Descriptions:
        scorer, (channels, features, _) = self._pipeline.linear_scorer, self._pipeline.axes.shape
        embeddings, cells = np.split(means, [-channels * features], axis=1)
        if not scorer.fitted:
            none = np.zeros((len(means), 1, 0), np.float32)
            return Descriptions(unit(embeddings), none, none, np.zeros(len(means), np.float32))
        return self._scored(unit(embeddings), cells)

    def _scored(self, embeddings: np.ndarray, cells: np.ndarray) -> Descriptions:
        scorer = self._pipeline.linear_scorer
        parts = []
        for rows in torch.from_numpy(cells).split(256):
            patterns, shapes = scorer(self.turned(rows).to(self._pipeline.device))
            parts.append((patterns, shapes, scorer.commonness(patterns[:, 0])))
        all_patterns, all_shapes, commonness = (torch.cat(each).cpu().numpy() for each in zip(*parts, strict=True))
        return Descriptions(embeddings, all_patterns, all_shapes, commonness, cells)
