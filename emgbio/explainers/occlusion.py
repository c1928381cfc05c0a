"""Occlusion: it needs only a model's outputs."""

import torch
from torch import Tensor

from emgbio.explainers.base import Attribution, Explainer
from emgbio.explainers.removal import without
from emgbio.pipeline.fitted import Pipeline


class Occlusion(Explainer):
    """The probability that the true class loses when a sensor, or a feature or band, is set to its mean.

    For values, it is the rise in squared error. A sensor takes with it every cell that depends on it.
    """

    @torch.no_grad()
    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        def output(inputs: Tensor) -> Tensor:
            return pipeline.readout.closeness(pipeline.classify(inputs), targets)[:, None]

        whole = output(x)

        def losses(axis: str, count: int) -> Tensor:
            return torch.cat([whole - output(without(pipeline, x, axis, [item])) for item in range(count)], dim=1)

        axes = pipeline.axes
        return Attribution(losses("sensors", len(axes.channels)), losses("features", len(axes.bands())))
