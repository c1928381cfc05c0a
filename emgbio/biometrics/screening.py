"""Refuses recordings that no decision should rest on. Any input lands somewhere among the embeddings."""

import numpy as np
from scipy import stats

from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording

SHORTEST_S = 1.0
FLAT_STRETCH_S = 0.25
FLAT_SHARE = 0.25  # of a channel's stretches
CLIPPED_SHARE = 0.1  # of all samples; strong contractions do touch the limits of an 8-bit armband
LEAST_KURTOSIS = -0.7  # excess; a sine has -1.5 and uniform noise -1.2, while EMG has 0 or more
NOISE_SIGMAS = 4.5


def screen(recording: Recording, window_s: float) -> None:
    """Raise unless the recording could be EMG of a contraction."""
    assert recording.sample_rate
    if fault := _fault(recording.signal.astype(np.float64), recording.sample_rate, recording.channels, window_s):
        raise EmgbioError(f"{recording.source} {fault}. Check the electrodes and the gain, and record again.")


def _fault(signal: np.ndarray, rate: float, channels: tuple[str, ...], window_s: float) -> str | None:
    if not np.isfinite(signal).all():
        return "holds values that are not finite"
    if signal.shape[1] < round((least_s := max(SHORTEST_S, window_s)) * rate):
        return f"is too short: {signal.shape[1] / rate:.3g} s, where {least_s:.3g} s are needed"
    size = max(4, round(FLAT_STRETCH_S * rate))
    stretches = signal[:, : signal.shape[1] // size * size].reshape(len(signal), -1, size)
    if (flat := (np.ptp(stretches, axis=2) == 0).mean(axis=1) >= FLAT_SHARE).any():
        return f"is flat on sensor {listing(np.array(channels)[flat])}"
    at_limit = (signal == signal.max(axis=1, keepdims=True)) | (signal == signal.min(axis=1, keepdims=True))
    if at_limit.mean() > CLIPPED_SHARE:
        return f"is clipped: {at_limit.mean():.0%} of its samples lie at a limit"
    return "looks like noise or interference, not EMG" if _is_noise(signal) else None


def _is_noise(signal: np.ndarray) -> bool:
    """EMG comes in bursts, or shows on neighbouring sensors at once. Plain noise and hum do neither."""
    steps = stats.zscore(np.diff(signal), axis=1)  # without drift, whose slow swings correlate by chance
    sensors, samples = steps.shape
    kurtosis = float(np.mean(steps**4)) - 3
    if min(kurtosis, float(stats.kurtosis(signal, axis=1).mean())) < LEAST_KURTOSIS:
        return True
    # Coloured noise has fewer independent samples, by Bartlett's formula.
    lagged = np.fft.irfft((np.abs(np.fft.rfft(steps)) ** 2).mean(axis=0))[: max(2, samples // 20)]
    independent = samples / (2 * np.square(lagged / lagged[0]).sum() - 1)
    correlation = np.abs(steps @ steps.T / samples - np.eye(sensors)).max()
    bursts = kurtosis > NOISE_SIGMAS * np.sqrt(24 / (independent * sensors))
    return sensors > 1 and not bursts and correlation < NOISE_SIGMAS / np.sqrt(independent)
