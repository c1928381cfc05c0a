"""What a transform's output would have been, had the band been turned or put on upside down."""

import functools
import re

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import Axes


class Turns(nn.Module):
    """The turns of `axes.placement.all_turns()`, as moves of cells. Turn 0 changes nothing."""

    sources: Tensor  # (turn, cell), where cells run over channels and then features
    signs: Tensor

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        sources, signs = (torch.tensor(each).flatten(1) for each in _moves(axes))
        self.count, self.unmirrored = len(sources), len(axes.placement.turns())
        self.register_buffer("sources", sources, persistent=False)
        self.register_buffer("signs", signs.float(), persistent=False)

    def forward(self, x: Tensor, turns: Tensor) -> Tensor:
        """`x` is (batch, channel, feature, time), not yet standardised, and `turns` (batch,)."""
        cells = x.flatten(1, 2)
        return (cells.gather(1, self.sources[turns, :, None].expand_as(cells)) * self.signs[turns, :, None]).view_as(x)


@functools.lru_cache(1)  # it takes seconds on a hundred channels
def _moves(axes: Axes) -> tuple[np.ndarray, np.ndarray]:
    """For each (turn, channel, feature), the cell whose value it takes, and a sign."""
    features, electrodes = len(axes.features), axes.placement
    orders = electrodes.all_turns()
    mirrored = np.arange(len(orders)) >= len(electrodes.turns())
    sources, on_ring = orders[..., None] * features + np.arange(features), electrodes.on_ring
    signs = np.ones(sources.shape)
    for feature, (shift, sign) in enumerate(axes.mirror or ()):
        signs[mirrored[:, None] & on_ring, feature] = sign
        for channel, partner in enumerate(electrodes.partners(shift)):
            # Without a partner it stays empty, which the cell across the mirror need not be.
            source = channel if partner is None else orders[mirrored, partner]
            sources[mirrored, channel, feature] = source * features + feature
    position = {name: index for index, name in enumerate(axes.channels)}
    pairs = {
        (position[channel], axes.features.index(feature)): tuple(position[name] for name in sensors)
        for (channel, feature), sensors in axes.cell_sensors.items()
    }
    # A feature of several sensors is found by who they are, among the features that differ only in their "+k".
    kinds = [re.sub(r" \+\d+$", "", name) for name in axes.features]
    home = {(kinds[f], frozenset(sensors)): row * features + f for (row, f), sensors in pairs.items()}
    turned = {sensors: list(map(frozenset, orders[:, sensors].tolist())) for sensors in set(pairs.values())}
    for (row, feature), sensors in pairs.items():
        found = np.array([home.get((kinds[feature], each), -1) for each in turned[sensors]])
        sources[found >= 0, row, feature] = found[found >= 0]
        if len(set(on_ring[list(sensors)])) > 1:  # only one of them changes its polarity
            signs[mirrored, row, feature] = -1
    return sources, signs
