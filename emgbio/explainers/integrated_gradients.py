"""Integrated gradients, from Captum."""

from functools import partial

import torch
from torch import Tensor

from emgbio.component import Count
from emgbio.explainers.base import Attribution, Explainer, evidence
from emgbio.models.base import Model
from emgbio.pipeline.fitted import Pipeline


class IntegratedGradients(Explainer):
    """Gradients averaged over `steps` points on the way from the training mean to the input."""

    name = "integrated_gradients"

    def __init__(self, steps: Count = 12) -> None:
        super().__init__()
        self.steps = steps

    def check(self, model: Model) -> None:
        if not model.has_gradients:
            raise self.refusal(model, "scores that change smoothly with the input")

    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        from captum.attr import IntegratedGradients as Method

        with torch.backends.cudnn.flags(enabled=False):  # cuDNN gives no gradients of an LSTM in evaluation mode
            method = Method(partial(evidence, pipeline))
            heat = method.attribute(
                x, additional_forward_args=(targets,), n_steps=self.steps, internal_batch_size=len(x)
            )
        return Attribution.from_heat(heat.detach().float(), pipeline.axes)
