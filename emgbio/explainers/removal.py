"""Takes sensors, features or bands out of standardised inputs, by setting them to their training mean."""

import torch
from torch import Tensor

from emgbio.pipeline.fitted import Pipeline


def seen_items(pipeline: Pipeline, axis: str) -> list[int]:
    """The positions of the sensors, or of the bands, that reach the model: all but those dropped or masked."""
    if axis == "sensors":
        return list(range(len(pipeline.axes.channels)))
    kept = set(pipeline.layout.kept.flatten().tolist())
    return [band for band, rows in enumerate(pipeline.axes.bands().values()) if kept.intersection(rows)]


def without(pipeline: Pipeline, x: Tensor, axis: str, items: list[int]) -> Tensor:
    """`x` (batch, channel, feature, time) without the sensors, or the bands, at the positions `items`."""
    if not items:
        return x
    if axis == "sensors":
        return _without_sensors(pipeline, x, items)
    bands = list(pipeline.axes.bands().values())
    rows = [row for item in items for row in bands[item]]
    x = x.clone()
    x[:, :, rows] = 0
    return x


def _without_sensors(pipeline: Pipeline, x: Tensor, sensors: list[int]) -> Tensor:
    axes, transform = pipeline.axes, pipeline.transform
    if axes.mixes_sensors:
        # What they add to other cells is set to its value at the mean too, so the mean input stays as it is.
        spilt = transform.spillover(x * pipeline.std + pipeline.mean, axes, sensors)
        usual = transform.spillover(pipeline.mean.expand_as(x[:1]), axes, sensors)
        x = x - (spilt - usual) / pipeline.std
    theirs = torch.from_numpy(axes.dependence()[:, :, sensors].any(axis=2))
    return x.masked_fill(theirs[..., None].to(x.device), 0)
