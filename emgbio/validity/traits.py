"""A few numbers that describe how a signal was recorded, rather than who made it or what they did."""

from dataclasses import dataclass
from statistics import median  # on a few numbers, many times faster than NumPy's

import numpy as np

PER_CHANNEL = ("level", "smoothness", "skew", "step")
COARSE = 0.005  # a step under this share of the signal's size may be mere rounding in a file
SHRINKAGE = 0.1
_TINY = 1e-30


def measure(raw: np.ndarray, filtered: np.ndarray) -> np.ndarray:
    """(channel, trait): those of `PER_CHANNEL`, then the correlation with each channel.

    `raw` and `filtered` are (channel, sample), the same stretch before and after a pipeline's filters.
    """
    centred = filtered - filtered.mean(axis=1, keepdims=True, dtype=np.float64)
    size = np.sqrt(np.square(centred).mean(axis=1, keepdims=True)) + _TINY
    unit = centred / size
    smoothness = (unit[:, 1:] * unit[:, :-1]).mean(axis=1)
    skew = (unit * unit * unit).mean(axis=1)
    return np.column_stack([np.log(size), smoothness, skew, _log_steps(raw), unit @ unit.T / unit.shape[1]])


def _log_steps(raw: np.ndarray) -> np.ndarray:
    """Per channel, the logarithm of the converter's step; NaN unless all values lie on one coarse grid."""
    gaps = np.diff(np.sort(raw[:, :2048].astype(np.float64), axis=1), axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
    on_grid = (np.abs(gaps / step - (gaps / step).round()) < 0.05).all(axis=1) & np.isfinite(step[:, 0])
    repeats = (gaps == 0).mean(axis=1) > 0.25  # else the smallest gap may span several steps
    return np.where(on_grid & repeats & (step[:, 0] > COARSE * raw.std(axis=1)), np.log(step[:, 0]), np.nan)


def coupling(correlation: np.ndarray) -> np.ndarray:
    """Partial correlations: what two channels share with no third. Neighbours stand out, whatever hums on all."""
    precision = np.linalg.inv(correlation + SHRINKAGE * np.eye(len(correlation)))
    scale = np.sqrt(np.abs(precision.diagonal()))
    return -precision / scale / scale[:, None]


@dataclass(frozen=True)
class Traits:
    """Of one recording. Sizes are natural logarithms, in the signal's unit; `step` is NaN without a grid."""

    level: float
    imbalance: float  # how far the channels' levels differ
    smoothness: float  # the correlation of neighbouring samples, which the rate and any filter decide
    skew: float
    step: float
    coupling: np.ndarray  # (channel, channel)
    difference: float  # one minus the correlation of the two channels that are most alike

    @classmethod
    def of(cls, measured: np.ndarray) -> "Traits":
        """Medians over the channels, so that one poor electrode does not decide."""
        level, smoothness, skew, steps = measured[:, : len(PER_CHANNEL)].T
        steps = steps[np.isfinite(steps)]
        correlation = measured[:, len(PER_CHANNEL) :]
        return cls(
            level=median(level.tolist()),
            imbalance=float(level.std()),
            smoothness=median(smoothness.tolist()),
            skew=median(skew.tolist()),
            step=float(steps.min()) if 2 * len(steps) >= len(level) else np.nan,
            coupling=coupling(correlation),
            difference=1 - float(np.abs(np.triu(correlation, 1)).max()),
        )
