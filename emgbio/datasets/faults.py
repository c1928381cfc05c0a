"""Finds what looks wrong in one signal."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

REVISION = 1  # raise it when other faults are found, since the cache keeps them
DEAD_AMPLITUDE = 1e-3  # of the median channel's standard deviation
CLIPPED_SHARE = 0.002  # of the samples, at the very top or bottom
COPY_CORRELATION = 0.999
HUM_SHARE = 0.1  # of the power above 10 Hz
HUM_PROMINENCE = 10  # times the spectrum around it
PADDING_SHARE, PADDING_S, LEAST_PADDING = 0.05, 0.25, 16  # either of the first two, and that many samples
HELD_SHARE = 0.1  # of the rows, beyond what coarse values explain
_EXCERPT_SAMPLES = 2**15

DEAD, CLIPPED, COPIED, PADDED, HELD = "Dead (flat)", "Clipped", "Copied", "Padded", "Held samples"
HUMS = {50: "Mains hum at 50 Hz", 60: "Mains hum at 60 Hz"}


class Fault(NamedTuple):
    """`channels` are positions: one, a copy and its original, or none for a fault of whole rows."""

    kind: str
    channels: tuple[int, ...] = ()

    def place(self, names: Sequence[str]) -> str:
        first, *original = (names[position] for position in self.channels)
        return f"{first} (of {original[0]})" if original else first


def find_faults(signal: np.ndarray, sample_rate: float | None) -> tuple[Fault, ...]:
    """Of a (channels, samples) signal. Hum needs the rate, in Hz."""
    before, after = padding(signal, sample_rate)
    recorded = signal[:, before : signal.shape[1] - after]
    of_rows = [kind for kind, found in ((PADDED, before or after), (HELD, held_share(recorded))) if found]
    return (*_channel_faults(recorded, sample_rate), *map(Fault, of_rows))


def padding(signal: np.ndarray, sample_rate: float | None) -> tuple[int, int]:
    """The samples at the start and at the end in which no channel changes, where they are more than a few."""
    changes = np.flatnonzero((signal[:, 1:] != signal[:, :-1]).any(axis=0))
    if len(changes) < 2:
        return 0, 0
    samples = signal.shape[1]
    typical_hold = float(np.median(np.diff(changes)))
    least = max(LEAST_PADDING, 4 * typical_hold, min(PADDING_SHARE * samples, PADDING_S * (sample_rate or np.inf)))
    before, after = int(changes[0] + 1), int(samples - changes[-1] - 1)
    return before if before >= least else 0, after if after >= least else 0


def held_share(signal: np.ndarray) -> float:
    """The share of rows that repeat the one before; 0 if they are few, or the values so coarse that they would."""
    steps = np.abs(np.diff(_excerpt(signal)))
    moving = steps.any(axis=0)
    if moving.sum() < 16 or (share := 1 - moving.mean()) < HELD_SHARE:
        return 0.0
    steps = steps[steps.any(axis=1)][:, moving]
    smallest = np.where(steps > 0, steps, np.inf).min(axis=1, keepdims=True)
    by_chance = (steps < 1.5 * smallest).mean(axis=1).prod()
    return float(share) if share >= by_chance + HELD_SHARE else 0.0


def _excerpt(signal: np.ndarray) -> np.ndarray:
    start = max(0, (signal.shape[1] - _EXCERPT_SAMPLES) // 2)
    return signal[:, start : start + _EXCERPT_SAMPLES].astype(np.float64)


def _channel_faults(signal: np.ndarray, sample_rate: float | None) -> Iterator[Fault]:
    spread = np.array([row.std(dtype=np.float64) if row.max() > row.min() else 0.0 for row in signal])
    alive = spread > DEAD_AMPLITUDE * np.median(spread)
    yield from (Fault(DEAD, (index,)) for index in np.flatnonzero(~alive).tolist())
    living = np.flatnonzero(alive).tolist()
    yield from (Fault(CLIPPED, (index,)) for index in living if _is_clipped(signal[index]))
    if not living or signal.shape[1] < 32:
        return
    excerpt = _excerpt(signal)[living]
    yield from (Fault(COPIED, (living[copy], living[original])) for copy, original in _copies(excerpt))
    if sample_rate:
        yield from (Fault(HUMS[mains], (living[index],)) for mains, index in _hums(excerpt, sample_rate))


def _is_clipped(values: np.ndarray) -> bool:
    """Whether samples pile up at an extreme, which a coarse or periodic signal must not be mistaken for."""
    piles = [np.count_nonzero(values == extreme) for extreme in (values.min(), values.max())]
    if max(piles) < max(5, CLIPPED_SHARE * len(values)):
        return False
    _, counts = np.unique(values, return_counts=True)
    return len(counts) >= 16 and max(counts[0] / counts[1:4].max(), counts[-1] / counts[-4:-1].max()) > 3


def _copies(signal: np.ndarray) -> Iterator[tuple[int, int]]:
    """(copy, original) pairs, under any gain or sign. Differencing removes a drift that all share."""
    steps = np.diff(signal)
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), np.finfo(float).tiny)
    alike = np.tril(np.abs(steps @ steps.T) > COPY_CORRELATION, -1)
    return ((int(copy), int(np.argmax(alike[copy]))) for copy in np.flatnonzero(alike.any(axis=1)))


def _hums(signal: np.ndarray, sample_rate: float) -> Iterator[tuple[int, int]]:
    """(mains Hz, channel) wherever there is a strong, narrow peak."""
    samples = signal.shape[1]
    if (reach := max(0.5, 1.5 * sample_rate / samples)) > 4:
        return
    frequencies = scipy.fft.rfftfreq(samples, 1 / sample_rate)
    power = np.abs(scipy.fft.rfft((signal - signal.mean(axis=1, keepdims=True)) * np.hanning(samples))) ** 2
    for mains in (hz for hz in HUMS if sample_rate > 2.4 * hz):
        distance = np.abs(frequencies - mains)
        peak, around = distance <= reach, (distance > 2 * reach) & (distance <= max(8, 6 * reach))
        strong = power[:, peak].sum(axis=1) > HUM_SHARE * power[:, frequencies > 10].sum(axis=1)
        for index in np.flatnonzero(strong).tolist():
            if power[index, peak].mean() > HUM_PROMINENCE * np.median(power[index, around]):
                yield mains, index
