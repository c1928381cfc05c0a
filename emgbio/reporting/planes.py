"""Draws a (channel, feature, time) array with its sensors side by side and its axes labelled."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emgbio.axes import Axes

MOST_TICKS = 32


def thinned_ticks(labels: Sequence[str], most: int = MOST_TICKS) -> tuple[list[int], list[str]]:
    positions = list(range(0, len(labels), -(-len(labels) // most)))
    return positions, [labels[position] for position in positions]


def draw_planes(plot: Any, values: np.ndarray, axes: Axes, **style: Any) -> Any:
    """`values` may have a single channel that stands for all sensors. Returns the image."""
    channels, features, frames = values.shape
    names = axes.channels if channels == len(axes.channels) else ("all together",)
    gap = frames // 8 or int(frames > 1)
    padded = np.pad(values.astype(float), ((0, 0), (0, 0), (0, gap)), constant_values=np.nan)
    plane = padded.transpose(1, 0, 2).reshape(features, -1)[:, : channels * (frames + gap) - gap]
    image = plot.imshow(plane, origin="lower", aspect="auto", interpolation="nearest", **style)
    positions, labels = thinned_ticks(names, 16)
    plot.set_xticks([position * (frames + gap) + (frames - 1) / 2 for position in positions], labels)
    if axes.frequencies_hz:
        plot.set_yticks(*thinned_ticks([f"{hz:.0f}" for hz in axes.frequencies_hz], 5))
        plot.set_ylabel("Hz")
    else:
        plot.set_yticks(*thinned_ticks(axes.features, 8))
        plot.set_ylabel("feature")
    return image
