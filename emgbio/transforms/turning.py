"""What a transform's output would have been, had the band been turned or put on upside down."""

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
        orders, self.unmirrored = axes.placement.all_turns(), len(axes.placement.turns())
        self.count = len(orders)
        moves = [_moves(axes, order, mirrored=turn >= self.unmirrored) for turn, order in enumerate(orders)]
        sources, signs = (torch.from_numpy(np.array(column)).flatten(1) for column in zip(*moves, strict=True))
        self.register_buffer("sources", sources, persistent=False)
        self.register_buffer("signs", signs.float(), persistent=False)

    def forward(self, x: Tensor, turns: Tensor) -> Tensor:
        """`x` is (batch, channel, feature, time), not yet standardised, and `turns` (batch,)."""
        cells = x.flatten(1, 2)
        return (cells.gather(1, self.sources[turns, :, None].expand_as(cells)) * self.signs[turns, :, None]).view_as(x)


def _moves(axes: Axes, order: np.ndarray, mirrored: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each (channel, feature), the cell whose value it takes when channel c reads like `order[c]`, and a sign."""
    features, electrodes = len(axes.features), axes.placement
    sources, signs = order[:, None] * features + np.arange(features), np.ones((len(order), features))
    for feature, (shift, sign) in enumerate(axes.mirror or () if mirrored else ()):
        signs[electrodes.on_ring, feature] = sign
        for channel, partner in enumerate(electrodes.partners(shift)):
            # Without a partner it stays empty, which the cell across the mirror need not be.
            sources[channel, feature] = (channel if partner is None else order[partner]) * features + feature
    position = {name: index for index, name in enumerate(axes.channels)}
    pairs = {
        (position[channel], axes.features.index(feature)): [position[name] for name in sensors]
        for (channel, feature), sensors in axes.cell_sensors.items()
    }
    # A feature of several sensors is found by who they are, among the features that differ only in their "+k".
    kinds = [re.sub(r" \+\d+$", "", name) for name in axes.features]
    home = {(kinds[feature], frozenset(sensors)): (row, feature) for (row, feature), sensors in pairs.items()}
    for (row, feature), sensors in pairs.items():
        if found := home.get((kinds[feature], frozenset(order[sensors].tolist()))):
            sources[row, feature] = found[0] * features + found[1]
        if mirrored and len(set(electrodes.on_ring[sensors])) > 1:  # only one of them changes its polarity
            signs[row, feature] = -1
    return sources, signs
