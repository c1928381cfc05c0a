"""What every explainer does."""

from dataclasses import dataclass

import torch
from torch import Tensor

from emgbio.axes import Axes
from emgbio.component import Component
from emgbio.errors import EmgbioError
from emgbio.models.base import Model
from emgbio.pipeline import Pipeline


@dataclass(frozen=True)
class Attribution:
    """A batch's importance. An axis that the method cannot resolve is None, and integrated gradients fill it.

    `heat` is (batch, channel, feature, time), with one channel if the sensors share a map.
    """

    sensors: Tensor | None  # (batch, channel)
    features: Tensor | None  # (batch, band), as in `Axes.bands`
    heat: Tensor | None = None

    @classmethod
    def from_heat(cls, heat: Tensor, axes: Axes) -> "Attribution":
        sensors = heat.sum(dim=(2, 3)) if heat.shape[1] == len(axes.channels) else None
        return cls(sensors, by_band(heat.sum(dim=(1, 3)), axes), heat)


def by_band(per_feature: Tensor, axes: Axes) -> Tensor:
    """(batch, feature) -> (batch, band)."""
    return torch.stack([per_feature[:, rows].sum(dim=1) for rows in axes.bands().values()], dim=1)


def evidence(pipeline: Pipeline, x: Tensor) -> Tensor:
    """Logits less their mean, since what raises all classes alike decides nothing."""
    logits = pipeline.classify(x)
    return logits - logits.mean(dim=1, keepdim=True)


class Explainer(Component):
    group = "explainer"

    def check(self, model: Model) -> None:
        """Raise, before any training, if `model` cannot be explained this way."""

    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        """Why the standardised inputs `x` look like the classes `targets`. Zero in `x` is the training mean."""
        raise NotImplementedError

    def refusal(self, model: Model, needs: str) -> EmgbioError:
        return EmgbioError(
            f"explainer={self.name} needs {needs}, not model={model.name}. explainer=occlusion works with any model."
        )
