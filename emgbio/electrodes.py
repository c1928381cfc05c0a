"""Where a signal's electrodes lie: round one or more rings, or in no order at all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Ring = tuple[int | None, ...]


@dataclass(frozen=True)
class Electrodes:
    """Each of `rings` has a channel's position for every place round it, and None where that sensor is not used.

    The places are evenly spaced. Of the `count` channels, those in no ring have no neighbours and never move.
    """

    count: int
    rings: tuple[Ring, ...] = ()

    @classmethod
    def ring(cls, count: int) -> "Electrodes":
        """All channels, in order, round one ring."""
        return cls(count, (tuple(range(count)),))

    @property
    def is_plain_ring(self) -> bool:
        return self == Electrodes.ring(self.count)

    @property
    def on_ring(self) -> np.ndarray:
        """(channel,) mask."""
        return np.isin(np.arange(self.count), [each for ring in self.rings for each in ring if each is not None])

    @property
    def reach(self) -> int:
        """The most places that two sensors of a ring can be apart."""
        return max((len(ring) // 2 for ring in self.rings), default=0)

    def subset(self, channels: Sequence[int]) -> "Electrodes":
        """Of these channels only, in this order. Every second sensor of a ring is again a whole ring."""
        position = {channel: new for new, channel in enumerate(channels)}
        rings = []
        for ring in self.rings:
            if places := [place for place, channel in enumerate(ring) if channel in position]:
                spacing = math.gcd(len(ring), *(place - places[0] for place in places))
                kept = (*ring[places[0] :], *ring[: places[0]])[::spacing]
                rings.append(tuple(None if channel is None else position.get(channel) for channel in kept))
        return Electrodes(len(channels), tuple(rings))

    def partners(self, offset: int) -> list[int | None]:
        """For each channel, the one `offset` places on round its ring, if that is used."""
        partners: list[int | None] = [None] * self.count
        for ring in self.rings:
            for place, channel in enumerate(ring):
                if channel is not None:
                    partners[channel] = ring[(place + offset) % len(ring)]
        return partners

    def turns(self, mirrored: bool = False) -> np.ndarray:
        """(turn, channel): which channel each one reads like once the band is turned, or also put on upside down.

        All rings turn together, and only so far that used sensors land on used ones. Unmirrored, the first is no turn.
        """
        steps = math.gcd(*map(len, self.rings)) or 1
        orders = [self._turned(step / steps, mirrored) for step in range(steps if self.rings or not mirrored else 0)]
        return np.array([order for order in orders if None not in order], dtype=int).reshape(-1, self.count)

    def all_turns(self) -> np.ndarray:
        """Those of `turns`, then the mirrored ones."""
        return np.concatenate([self.turns(), self.turns(mirrored=True)])

    def _turned(self, share: float, mirrored: bool) -> list[int | None]:
        order: list[int | None] = list(range(self.count))
        for ring in self.rings:
            sources = ring[::-1] if mirrored else ring
            for place, channel in enumerate(ring):
                if channel is not None:
                    order[channel] = sources[(place + round(share * len(ring))) % len(ring)]
        return order
