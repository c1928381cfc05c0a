"""Applies an explainer to a sample of windows, batch by batch, and keeps only sums and small scores."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from emgbio.datasets.trials import Trials
from emgbio.explainers.base import Explainer
from emgbio.explainers.integrated_gradients import IntegratedGradients
from emgbio.pipeline import Pipeline
from emgbio.training.examples import Examples

AXES = ("sensors", "features")
BATCH_VALUES = 1 << 21
SAMPLE_VALUES = 1 << 26
Group = tuple[str, str, int]  # class, session, and which half of the class's trials


@dataclass(frozen=True)
class Sample:
    """Standardised windows `x` with their class numbers, and a table of their class, subject, session and half."""

    pipeline: Pipeline
    x: Tensor
    targets: Tensor
    table: pd.DataFrame

    @classmethod
    def draw(cls, pipeline: Pipeline, trials: Trials, label: str, count: int, seed: int) -> "Sample":
        """At most `count` windows, as evenly as can be from each class and each of its trials."""
        examples = Examples(pipeline, trials, budget_bytes=0)
        count = min(count, max(len(pipeline.classes), SAMPLE_VALUES // math.prod(pipeline.axes.shape)))
        table = trials.table.assign(label=trials.table[label])
        table["half"] = table.sort_values("repetition", kind="stable").groupby("label").cumcount()
        table["half"] = 2 * table["half"] // table.groupby("label")["label"].transform("size")
        windows = table.iloc[examples.owner].reset_index(drop=True).sample(frac=1, random_state=seed % 2**32)
        for column in ("digest", "label"):
            windows = windows.loc[windows.groupby(column).cumcount().sort_values(kind="stable").index]
        windows = windows.head(count)
        x = pipeline.standardise(examples.take(windows.index.to_numpy()).to(pipeline.device))
        targets = torch.tensor([pipeline.classes.index(name) for name in windows["label"]], device=x.device)
        return cls(pipeline, x, targets, windows[["label", "subject", "session", "half"]].reset_index(drop=True))

    def head(self, count: int) -> "Sample":
        """Any head of a sample is as even as the whole."""
        return Sample(self.pipeline, self.x[:count], self.targets[:count], self.table.head(count))

    def batches(self) -> Iterator[slice]:
        size = int(np.clip(BATCH_VALUES // self.x[0].numel(), 1, 256))
        return (slice(start, start + size) for start in range(0, len(self.x), size))

    @torch.no_grad()
    def correct(self, keep: Tensor | float = 1.0) -> np.ndarray:
        """Per window, whether it is classified rightly with its input multiplied by `keep`."""
        predicted = [self.pipeline.classify(self.x[rows] * keep).argmax(dim=1) for rows in self.batches()]
        return (torch.cat(predicted) == self.targets).cpu().numpy()


@dataclass
class Maps:
    """Sums of (channel, feature, time) maps by group."""

    sums: dict[Group, np.ndarray] = field(default_factory=dict)
    counts: dict[Group, int] = field(default_factory=dict)

    def add(self, table: pd.DataFrame, maps: Tensor) -> None:
        groups = zip(table["label"], table["session"], table["half"], strict=True)
        for group, single in zip(groups, maps.cpu().numpy(), strict=True):
            self.sums[group] = self.sums.get(group, 0) + single
            self.counts[group] = self.counts.get(group, 0) + 1

    def mean(self, label: str, session: str | None = None, half: int | None = None) -> np.ndarray | None:
        groups = [g for g in self.sums if g[0] == label and session in (None, g[1]) and half in (None, g[2])]
        return np.sum([self.sums[g] for g in groups], axis=0) / sum(self.counts[g] for g in groups) if groups else None


@dataclass
class Survey:
    """Gathers one explainer's results over samples. `borrowed` are the axes that integrated gradients filled."""

    explainer: Explainer
    inputs: Maps = field(default_factory=Maps)
    heat: Maps = field(default_factory=Maps)
    sensor_heat: Maps = field(default_factory=Maps)  # only where `heat` is shared by the sensors
    borrowed: set[str] = field(default_factory=set)

    def add(self, sample: Sample) -> dict[str, np.ndarray]:
        """Axis -> (window, sensor or band) scores."""
        pipeline = sample.pipeline
        scores: dict[str, list[Tensor]] = {axis: [] for axis in AXES}
        for rows in sample.batches():
            x, targets, table = sample.x[rows], sample.targets[rows], sample.table.iloc[rows]
            own = self.explainer.attribute(pipeline, x, targets)
            missing = {axis for axis in AXES if getattr(own, axis) is None}
            stand_in = IntegratedGradients().attribute(pipeline, x, targets) if missing else own
            self.borrowed |= missing
            for axis in AXES:
                scores[axis].append(getattr(stand_in if axis in missing else own, axis).detach().cpu())
            if own.heat is not None:
                self.inputs.add(table, x * pipeline.std + pipeline.mean)
                self.heat.add(table, own.heat)
                if "sensors" in missing and stand_in.heat is not None:
                    self.sensor_heat.add(table, stand_in.heat)
        return {axis: torch.cat(parts).numpy() for axis, parts in scores.items()}

    @property
    def heat_by_sensor(self) -> Maps:
        return self.sensor_heat if self.sensor_heat.sums else self.heat


def importance(scores: np.ndarray) -> np.ndarray:
    """The mean over windows, scaled so that its magnitudes sum to 1."""
    mean = scores.mean(axis=0, dtype=np.float64)
    return mean / (np.abs(mean).sum() or 1)
