"""What every explainer does."""

from dataclasses import dataclass

import torch
from torch import Tensor

from emgbio.axes import Axes
from emgbio.component import Component
from emgbio.errors import EmgbioError
from emgbio.models.base import Model
from emgbio.pipeline.fitted import Pipeline

AXES = ("sensors", "features")


@dataclass(frozen=True)
class Attribution:
    """A batch's importance. An axis that the method cannot resolve is None, and integrated gradients fill it.

    `heat` is (batch, channel, feature, time), with one channel if the sensors share a map. Where cells
    depend on several sensors, heat on every channel decides `sensors`.
    """

    sensors: Tensor | None  # (batch, channel)
    features: Tensor | None  # (batch, band), as in `Axes.bands`
    heat: Tensor | None = None

    @classmethod
    def from_heat(cls, heat: Tensor, axes: Axes) -> "Attribution":
        sensors = by_sensor(heat.sum(dim=3), axes) if heat.shape[1] == len(axes.channels) else None
        return cls(sensors, by_band(heat.sum(dim=(1, 3)), axes), heat)


def by_sensor(per_cell: Tensor, axes: Axes) -> Tensor:
    """(batch, channel, feature) -> (batch, sensor). The sensors that a cell depends on share it equally."""
    dependence = torch.from_numpy(axes.dependence()).to(per_cell)
    return torch.einsum("bcf,cfs->bs", per_cell, dependence / dependence.sum(dim=2, keepdim=True))


def by_band(per_feature: Tensor, axes: Axes) -> Tensor:
    """(batch, feature) -> (batch, band)."""
    return torch.stack([per_feature[:, rows].sum(dim=1) for rows in axes.bands().values()], dim=1)


def band_means(per_feature: Tensor, axes: Axes) -> Tensor:
    """As `by_band`, for scores that are never negative, whose sums would favour the wider bands."""
    return by_band(per_feature, axes) / by_band(torch.ones_like(per_feature), axes)


def evidence(pipeline: Pipeline, x: Tensor, targets: Tensor) -> Tensor:
    """(batch,): the quantity that gradient methods explain."""
    return pipeline.readout.evidence(pipeline.classify(x), targets)


class Explainer(Component):
    group = "explainer"

    def check(self, model: Model) -> None:
        """Raise, before any training, if `model` cannot be explained this way."""

    def check_input(self, pipeline: Pipeline) -> None:
        """Raise, before any training, if the model cannot be explained this way on what `pipeline` feeds it."""

    def caveats(self, pipeline: Pipeline) -> list[str]:
        """What a reader of this explanation of `pipeline` has to know."""
        return []

    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        """Why the standardised inputs `x` give their `targets`: class numbers, or standardised values.

        Zero in `x` is the training mean.
        """
        raise NotImplementedError

    def refusal(self, model: Model, needs: str) -> EmgbioError:
        return EmgbioError(
            f"explainer={self.name} needs {needs}, not model={model.name}. explainer=occlusion works with any model."
        )
