"""Measures how steady a signal's envelope is. A held gesture is steady, and typing, writing or walking is not."""

import numpy as np

# Of 125, 250 and 500 ms, this told typing and writing in `myo_daily` best from held gestures.
FRAME_S = 0.125


def frame_samples(rate: float) -> int:
    """Return the number of samples in one frame of the envelope."""
    return max(4, round(FRAME_S * rate))


def frame_powers(filtered: np.ndarray, rate: float) -> np.ndarray:
    """Return the (channel, frame) variances of a (channel, sample) signal, with a floor that allows a logarithm."""
    frame = frame_samples(rate)
    count = filtered.shape[1] // frame
    powers = filtered[:, : count * frame].reshape(len(filtered), count, frame).var(axis=2, dtype=np.float64)
    return powers + 1e-6 * powers.sum() / max(1, powers.size) + 1e-60


def jitters(powers: np.ndarray) -> np.ndarray:
    """Return how much the sensors' log RMS changes from each frame to the next, as an RMS over the sensors."""
    return np.sqrt(np.square(np.diff(np.log(powers) / 2)).mean(axis=0))
