"""What the values of a column look like: raw EMG, or something constant, stepped, one-sided or slow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

RAW = "like raw EMG"
CONSTANT = "constant"
STEPPED = "stepped"
ONE_SIDED = "one-sided"
SLOW = "slow"
UNKNOWN = "too short to judge"

ENOUGH_SAMPLES = 100
_EXCERPT_SAMPLES = 2**14
_EMG_BEGINS_HZ = 20
# Forces and angles have under 3% of their power above that; EMG under a heavy movement artefact still has 10%.
_SLOW_SHARE = 0.04


@dataclass(frozen=True)
class Waveform:
    """The character of a series.

    Attributes:
        fast_share: The part of its power that lies in the band of EMG.
        levels: The number of distinct values in an excerpt.
        signed: It is negative at times.
        held: It keeps each value for several rows, as a slower sensor does beside a faster one.
    """

    kind: str
    mean: float = 0.0
    spread: float = 0.0
    fast_share: float = 0.0
    levels: int = 0
    signed: bool = False
    held: bool = False


def all_plainly_raw(series: Sequence[np.ndarray]) -> bool:
    """Whether all swing quickly and to both sides. This glance spares most files the closer look."""
    length = min(map(len, series))
    if length < ENOUGH_SAMPLES:
        return False
    stride = length // 256 + 1
    here = np.array([values[: length - 1 : stride] for values in series], dtype=np.float64)
    steps = np.array([values[1:length:stride] for values in series], dtype=np.float64)
    extremes = np.array([(np.minimum.reduce(values), np.maximum.reduce(values)) for values in series], np.float64)
    with np.errstate(all="ignore"):
        steps -= here
        mean = here.sum(axis=1, keepdims=True) / here.shape[1]
        here -= mean
        below, above = np.abs(extremes - mean).T
        quick = np.vecdot(steps, steps) > 0.06 * np.vecdot(here, here)
        if not (quick & (above < 2.2 * below) & (below < 2.2 * above)).all():
            return False
    moves = (steps != 0).sum(axis=1)
    return bool(moves.max() - moves.min() < 0.3 * steps.shape[1])  # none is held longer than the others


def waveform_of(values: np.ndarray, rate: float | None) -> Waveform:
    """Judge (samples,) values at `rate` Hz. Missing ones are passed over."""
    values = _finite(values)
    if len(values) < ENOUGH_SAMPLES:
        return Waveform(UNKNOWN)
    lowest, highest = values.min(), values.max()
    if lowest == highest:
        return Waveform(CONSTANT, float(lowest))
    pieces = _pieces(values, round(min(max(rate or 512, 64), _EXCERPT_SAMPLES // 4)))
    levels, share = len(np.unique(pieces)), _fast_share(pieces, rate)
    moves = values[1:] != values[:-1]
    changes = int(np.count_nonzero(moves))
    if _is_stepped(values, changes, levels):
        kind = STEPPED
    elif _is_one_sided(pieces, lowest, highest):
        kind = ONE_SIDED
    else:
        kind = SLOW if share < _SLOW_SHARE else RAW
    held = np.count_nonzero(moves[1:] & moves[:-1]) < changes / 20
    signed = lowest < -0.02 * highest
    return Waveform(kind, float(values.mean()), float(values.std()), share, levels, bool(signed), bool(held))


def resembles(one: Waveform, others: Sequence[Waveform]) -> bool:
    """Whether a series could be another electrode beside `others`, by its kind, size, offset and spectrum."""
    others = [other for other in others if other.kind == one.kind]
    if not others or one.kind not in (RAW, ONE_SIDED):
        return False
    spreads, reach = [other.spread for other in others], 30 if one.kind == RAW else 5
    offset = min(abs(one.mean - other.mean) for other in others)
    return (
        min(spreads) / reach < one.spread < max(spreads) * reach
        and offset < 3 * max(one.spread, *spreads)
        and one.fast_share > min(other.fast_share for other in others) / 2
        and one.levels >= min(32, *(other.levels // 2 for other in others))
    )


def is_copy(values: np.ndarray, original: np.ndarray, least: float) -> bool:
    """Whether the steps of two series correlate by at least `least`, at the delay of any ordinary filter."""
    one, other = (_standard(np.diff(series)) for series in _common(values, original))
    size = 2 * len(one) + 2
    by_delay = np.fft.irfft(np.fft.rfft(one, size) * np.fft.rfft(other, size).conj(), size)
    return bool(np.abs(by_delay).max() >= least)


def is_envelope(values: np.ndarray, original: np.ndarray) -> bool:
    """Whether a series rises and falls with the amplitude of `original`."""
    one, other = _common(values, original)
    blocks = min(64, len(one) // 16)
    if blocks < 8:
        return False
    one, other = (series[: len(series) // blocks * blocks].reshape(blocks, -1) for series in (one, other))
    return bool(_standard(one.mean(axis=1)) @ _standard(other.std(axis=1)) > 0.8)


def _finite(values: np.ndarray) -> np.ndarray:
    values = values.astype(np.float64, copy=False)
    return values[np.abs(values) < 1e38]


def _common(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    length = min(len(one), len(other), _EXCERPT_SAMPLES)
    both = (np.abs(one[:length]) < 1e38) & (np.abs(other[:length]) < 1e38)
    return one[:length][both].astype(np.float64), other[:length][both].astype(np.float64)


def _standard(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean() if len(values) else values
    return centred / (np.linalg.norm(centred) or 1)


def _pieces(values: np.ndarray, length: int) -> np.ndarray:
    """(pieces, length): stretches from all over a series."""
    length = min(length, len(values))
    count = min(2 * len(values) // length - 1, _EXCERPT_SAMPLES // length)
    return values[np.linspace(0, len(values) - length, count).astype(int)[:, None] + np.arange(length)]


def _fast_share(pieces: np.ndarray, rate: float | None) -> float:
    """Each piece loses its own trend first, since unfiltered EMG rides on a drift far larger than itself."""
    ramp = _standard(np.arange(pieces.shape[1], dtype=np.float64))
    pieces = pieces - pieces.mean(axis=1, keepdims=True)
    pieces -= np.outer(pieces @ ramp, ramp)
    power = np.square(np.abs(np.fft.rfft(pieces * np.hanning(pieces.shape[1])))).sum(axis=0)
    edge = min(_EMG_BEGINS_HZ / (rate or 1000), 1 / 8)
    if power.sum() < 1e-18 * pieces.size:  # nothing but a trend
        return 0.0
    return float(power[np.fft.rfftfreq(pieces.shape[1]) > edge].sum() / power.sum())


def _is_stepped(values: np.ndarray, changes: int, levels: int) -> bool:
    """Whether a series seldom changes, or rests on two levels with noise that is nothing beside their distance."""
    if changes <= len(values) / 50 and levels <= 32:
        return True
    lowest, span = values.min(), np.ptp(values)
    high = values > lowest + 0.9 * span
    sizes = np.count_nonzero(high), np.count_nonzero(values < lowest + 0.1 * span)
    crossings = np.count_nonzero(high[1:] != high[:-1])
    # One glitch or dropout does not make a trigger of an electrode.
    repeated = min(sizes) >= 3 and (crossings > 2 or levels <= 64)
    return bool(repeated and len(values) - sum(sizes) <= min(sizes) / 2 and crossings < len(values) / 10)


def _is_one_sided(pieces: np.ndarray, lowest: float, highest: float) -> bool:
    """Whether a series stays near zero and leaves it to one side only. An amplifier's offset is not that."""
    if min(-lowest, highest) > 0.02 * max(-lowest, highest):
        return False
    low, middle, high = np.quantile(pieces, [0.01, 0.5, 0.99])
    if -lowest > highest:
        low, middle, high = -high, -middle, -low
    return bool(low < high / 3 and middle - low < 0.45 * (high - middle))
