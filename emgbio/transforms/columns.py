"""The features of `transform=covariance` one by one, each with what a turned band does to it."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from emgbio.electrodes import Electrodes

UNMOVED, INVERTED = (0, 1), (0, -1)
Partners = list[int | None]  # per channel, the sensor that a feature relates it to


class Column(NamedTuple):
    """One feature of all channels."""

    name: str
    values: Tensor  # (batch, channel)
    mirror: tuple[int, int] = UNMOVED  # its entry of `Axes.mirror`
    partners: Partners | None = None


def further_on(channels: int, k: int) -> Partners:
    """Per channel, the one k further on, counting on from the last to the first."""
    return [(channel + k) % channels for channel in range(channels)]


def neighbour_pairs(electrodes: Electrodes, most: int, directed: bool = False) -> dict[int, Partners]:
    """k -> each channel's partner k places on. Where sensors have no order, no pair is nearer, so all count.

    `directed` leaves out the pairs that are as near the other way round, since neither of those comes first.
    """
    if not electrodes.rings:
        sizes = dict.fromkeys(range(electrodes.count), electrodes.count)
        by_offset = {k: further_on(electrodes.count, k) for k in range(1, 1 + electrodes.count // 2) if most}
    else:
        sizes = {channel: len(ring) for ring in electrodes.rings for channel in ring if channel is not None}
        by_offset = {k: electrodes.partners(k) for k in range(1, 1 + min(most, electrodes.reach))}
    # Round a smaller ring, k places on may be the sensor itself.
    pairs = {
        k: [None if p in (own, None) or (directed and 2 * k >= sizes[own]) else p for own, p in enumerate(partners)]
        for k, partners in by_offset.items()
    }
    return {k: partners for k, partners in pairs.items() if set(partners) != {None}}


def of_partners(values: Tensor, partners: Partners) -> Tensor:
    """(batch, channel, size), with each channel's row replaced by its partner's, or by zeros if it has none."""
    rows = values.index_select(1, torch.tensor([partner or 0 for partner in partners], device=values.device))
    return rows * values.new_tensor([[partner is not None] for partner in partners]) if None in partners else rows


def band_means(values: Tensor, edges: np.ndarray) -> Tensor:
    """The means of (..., bin) values from each of `edges` up to the next."""
    bins = np.arange(values.shape[-1])[:, None]
    members = (bins >= edges[:-1]) & (bins < edges[1:])
    return values @ torch.tensor(members / np.maximum(members.sum(axis=0), 1), dtype=values.dtype, device=values.device)
