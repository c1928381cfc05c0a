"""How a channel's activity comes and goes, and how it goes with the shape of its own and its neighbour's potentials.

Activity is the standardised rectified signal. Lags are in milliseconds, so they mean the same at any rate.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from torch import Tensor

from emgbio.axes import SignalSpec, to_samples
from emgbio.transforms.columns import INVERTED, Column, band_means, neighbour_pairs, of_partners
from emgbio.transforms.spectra import real_dft

LAG_MS = 5
PULSE_EDGES_HZ = (0, 2, 4, 8, 13, 20, 30)
FLOOR = 1e-3


def dynamics(unit: Tensor, signal: SignalSpec, neighbours: int) -> Iterator[Column]:
    """`unit` is (batch, channel, sample), centred and of RMS 1."""
    activity = unit.abs() - unit.abs().mean(dim=2, keepdim=True)
    activity = activity / (activity.square().mean(dim=2, keepdim=True) + FLOOR).sqrt()
    lag = max(1, to_samples(LAG_MS, signal.sample_rate))

    def lagged(first: Tensor, second: Tensor, steps: int) -> Tensor:
        """The mean product of `first` and of `second` so many lags later."""
        shift = min(abs(steps) * lag, first.shape[2] - 1)
        early, late = (first, second) if steps > 0 else (second, first)
        return (early[..., :-shift] * late[..., shift:]).mean(dim=2)

    def when(steps: int) -> str:
        return f"{1000 * abs(steps) * lag / signal.sample_rate:.3g} ms {'later' if steps > 0 else 'earlier'}"

    for steps in (1, 2, 3, 4):
        yield Column(f"activity with itself {when(steps)}", lagged(activity, activity, steps))
    for steps in (-2, -1, 1, 2):
        yield Column(f"activity with signal {when(steps)}", lagged(activity, unit, steps), INVERTED)
    for k, partners in neighbour_pairs(signal.placement, neighbours).items():
        yield Column(
            f"shared activity +{k}", (activity * of_partners(activity, partners)).mean(dim=2), (k, 1), partners
        )
    if partners := neighbour_pairs(signal.placement, min(1, neighbours), directed=True).get(1, []):
        for steps in (-1, 1):
            onwards = lagged(activity, of_partners(unit, partners), steps)
            back = lagged(of_partners(activity, partners), unit, steps)
            # A band put on upside down swaps the two and inverts both.
            yield Column(f"mutual activity with signal {when(steps)} +1", onwards + back, (1, -1), partners)
            yield Column(f"one-way activity with signal {when(steps)} +1", onwards - back, (1, 1), partners)
    yield from _pulsing(activity, signal)


def _pulsing(activity: Tensor, signal: SignalSpec) -> Iterator[Column]:
    """The log spectrum of the activity, where tremor and the firing of motor units show."""
    samples = activity.shape[2]
    real, imaginary = real_dft(activity)
    edges = 1 + np.floor(np.array(PULSE_EDGES_HZ) * samples / signal.sample_rate).astype(int)
    power = real[..., : edges[-1]].square() + imaginary[..., : edges[-1]].square()
    logs = (band_means(power, edges) / samples + FLOOR).log()
    for band, (low, high) in enumerate(pairwise(PULSE_EDGES_HZ)):
        yield Column(f"pulsing {low}-{high} Hz", logs[..., band])
