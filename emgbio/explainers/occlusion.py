"""Occlusion, from Captum: it needs only a model's outputs."""

import torch
from torch import Tensor

from emgbio.explainers.base import Attribution, Explainer
from emgbio.pipeline import Pipeline


class Occlusion(Explainer):
    """The probability that the true class loses when a sensor, or a feature or band, is set to its mean."""

    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        from captum.attr import FeatureAblation

        method = FeatureAblation(lambda batch: pipeline.classify(batch).softmax(dim=1))
        bands = list(pipeline.axes.bands().values())
        band_of = torch.empty(x.shape[2], dtype=torch.long, device=x.device)
        for band, rows in enumerate(bands):
            band_of[rows] = band
        sensor_of = torch.arange(x.shape[1], device=x.device)
        sensors = method.attribute(x, target=targets, feature_mask=sensor_of.view(1, -1, 1, 1))
        features = method.attribute(x, target=targets, feature_mask=band_of.view(1, 1, -1, 1))
        return Attribution(sensors[:, :, 0, 0], features[:, 0, [rows[0] for rows in bands], 0])
