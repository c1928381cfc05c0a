"""X-MyoNET's attention mask, and a random one to hold against it."""

import numpy as np

BEST_CLASSES = 10


def attention_mask(heat: np.ndarray, accuracy: np.ndarray, band_of: np.ndarray, share: float) -> np.ndarray:
    """(sensor, feature), true in each sensor's hottest bands of the ten best classes' median map.

    `heat` is (class, sensor, feature, time), `accuracy` (class,), and `band_of` each feature's band.
    """
    return _hottest(band_heat(heat, accuracy, band_of)[:, band_of], share)


def band_heat(heat: np.ndarray, accuracy: np.ndarray, band_of: np.ndarray) -> np.ndarray:
    """(sensor, band) means of the ten best classes' median map."""
    median = np.median(heat[np.argsort(-accuracy, kind="stable")[:BEST_CLASSES]], axis=0).mean(axis=2)
    return np.stack([median[:, band_of == band].mean(axis=1) for band in range(band_of.max() + 1)], axis=1)


def random_mask(sensors: int, band_of: np.ndarray, share: float, seed: int) -> np.ndarray:
    return _hottest(np.random.default_rng(seed).random((sensors, band_of.max() + 1))[:, band_of], share)


def _hottest(heat: np.ndarray, share: float) -> np.ndarray:
    ranks = np.argsort(np.argsort(-heat, axis=1, kind="stable"), axis=1)
    return ranks < max(1, round(share * heat.shape[1]))
