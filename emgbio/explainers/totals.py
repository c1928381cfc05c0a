"""An explainer's totals over samples of windows: summed maps, and small scores per window."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from emgbio.explainers.base import AXES, Attribution, Explainer, by_sensor
from emgbio.explainers.integrated_gradients import IntegratedGradients
from emgbio.explainers.occlusion import Occlusion
from emgbio.explainers.sampling import Sample
from emgbio.pipeline.fitted import Pipeline

Group = tuple[str, str, int]  # class, session, and which half of the class's trials
Scores = dict[str, np.ndarray]  # axis -> (window, sensor or band)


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
class Totals:
    """Gathers one explainer's results, batch by batch."""

    explainer: Explainer
    inputs: Maps = field(default_factory=Maps)
    heat: Maps = field(default_factory=Maps)
    sensor_heat: Maps = field(default_factory=Maps)  # only where `heat` is shared by the sensors
    borrowed: dict[str, str] = field(default_factory=dict)  # axis -> the method that filled it
    recredited: bool = False  # the explainer's scores of sensors gave way to its heat

    def add(self, sample: Sample) -> Scores:
        pipeline = sample.pipeline
        stand_in = IntegratedGradients() if pipeline.model.has_gradients else Occlusion()
        scores: dict[str, list[Tensor]] = {axis: [] for axis in AXES}
        for rows in sample.batches():
            x, targets, table = sample.x[rows], sample.targets[rows], sample.table.iloc[rows]
            own = self._credited(self.explainer.attribute(pipeline, x, targets), pipeline)
            missing = [axis for axis in AXES if getattr(own, axis) is None]
            filled = stand_in.attribute(pipeline, x, targets) if missing else own
            self.borrowed |= dict.fromkeys(missing, stand_in.name)
            for axis in AXES:
                scores[axis].append(getattr(filled if axis in missing else own, axis).detach().cpu())
            if own.heat is not None:
                self.inputs.add(table, x * pipeline.std + pipeline.mean)
                self.heat.add(table, own.heat)
                if "sensors" in missing and filled.heat is not None:
                    self.sensor_heat.add(table, filled.heat)
        return {axis: torch.cat(parts).numpy() for axis, parts in scores.items()}

    def _credited(self, found: Attribution, pipeline: Pipeline) -> Attribution:
        """A user's explainer may have summed its heat by channel, which is wrong where cells have several sensors."""
        axes = pipeline.axes
        if found.heat is None or found.heat.shape[1] != len(axes.channels) or not axes.mixes_sensors:
            return found
        sensors = by_sensor(found.heat.sum(dim=3), axes)
        if found.sensors is not None and not torch.allclose(found.sensors.to(sensors), sensors):
            self.recredited = True
        return replace(found, sensors=sensors)

    @property
    def heat_by_sensor(self) -> Maps:
        return self.sensor_heat if self.sensor_heat.sums else self.heat


def importance(scores: np.ndarray) -> np.ndarray:
    """The mean over windows, scaled so that its magnitudes sum to 1."""
    mean = scores.mean(axis=0, dtype=np.float64)
    return mean / (np.abs(mean).sum() or 1)


def mean_importance(folds: list[Scores]) -> dict[str, np.ndarray]:
    """Axis -> (sensor or band,) importance, in which every fold weighs the same."""
    return {axis: importance(np.array([importance(scores[axis]) for scores in folds])) for axis in AXES}
