"""Change the sampling rate of a signal and of its labels."""

from fractions import Fraction

import numpy as np


def resample(signal: np.ndarray, rate: float, new_rate: float) -> np.ndarray:
    """Resample (..., samples) along time, low-pass filtered against aliasing."""
    from scipy.signal import resample_poly

    slower, faster = sorted((rate, new_rate))
    ratio = Fraction(faster / slower).limit_denominator(1000)
    up, down = ratio.as_integer_ratio() if new_rate > rate else ratio.as_integer_ratio()[::-1]
    if up == down:
        return signal
    # The filter's ripple would turn a large offset into a tone.
    offset = signal.mean(axis=-1, keepdims=True, dtype=np.float64)
    return resample_poly(signal - offset, up, down, axis=-1, padtype="edge") + offset


def stretch(labels: np.ndarray, samples: int) -> np.ndarray:
    """The labels of the same stretch of time, at `samples` points."""
    return labels[np.arange(samples) * len(labels) // samples]


def interpolate(values: np.ndarray, step: float, samples: int) -> np.ndarray:
    """(samples,) float32 along straight lines between `values`, `step` of which pass with each sample."""
    return np.interp(np.arange(samples) * step, np.arange(len(values)), values).astype(np.float32)
