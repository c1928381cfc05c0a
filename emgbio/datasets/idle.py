"""Finds trials in which the muscles rest for most of the time."""

import numpy as np
import scipy

from emgbio.datasets.trials import Trials

SMOOTHING_MS = 100
LEAST_CONTRAST = 3  # of a burst's amplitude to that of the rest of the trial
IDLE_TRIAL_SHARE = 0.25
_MOST_TRIALS = 400


def activity(signal: np.ndarray, sample_rate: float) -> np.ndarray:
    """(samples,) whether a (channels, samples) signal is active. One without a clear burst is so throughout."""
    rectified = np.abs(signal - np.median(signal, axis=1, keepdims=True)).mean(axis=0)
    width = max(1, round(SMOOTHING_MS * sample_rate / 1000))
    if len(rectified) < 5 * width:
        return np.ones(len(rectified), dtype=bool)
    envelope = scipy.ndimage.uniform_filter1d(rectified, width)
    low, high = np.quantile(envelope, [0.1, 0.98])
    active = envelope >= 0.75 * low + 0.25 * high
    if active.all():
        return active
    # What lies beside the burst has to be quiet: a contraction that is held less strongly than it began is not.
    beside = np.median(envelope[~active])
    clear = beside <= 2 * low and envelope[active].mean() > LEAST_CONTRAST * beside
    return active if clear else np.ones_like(active)


def check_idle(trials: Trials) -> list[str]:
    """A sentence with the remedy, if many trials are active for less than half of their length. Rest is not judged."""
    rate = trials.info.sample_rate
    gestures = np.flatnonzero(~np.isin(trials.column("gesture"), trials.info.rest))
    judged = np.sort(np.random.default_rng(0).permutation(gestures)[:_MOST_TRIALS])
    masks = {int(index): activity(trials.signal(index), rate) for index in judged}
    idle = {index: active for index, active in masks.items() if active.mean() < 0.5}
    if not idle or len(idle) < IDLE_TRIAL_SHARE * len(masks):
        return []
    length = np.median([len(active) for active in idle.values()]) / rate
    busy = np.median([active.sum() for active in idle.values()]) / rate
    reach = np.median([np.ptp(np.flatnonzero(active)) + 1 for active in idle.values()]) / rate
    finding = (
        f"Mostly idle: {len(idle)} of {len(masks)} trials{' looked at' if len(masks) < len(gestures) else ''} are "
        f"active for only about {busy:.2g} s of {length:.3g} s (see {trials.column('source')[next(iter(idle))]}), "
        "and their idle windows count as the gesture."
    )
    if reach > max(1.5 * busy, length / 2):
        return [f"{finding} They hold several bursts; cut those apart with dataset.label_column or dataset.events."]
    crop_ms = max(100, int(round(1000 * reach, -2)))
    return [f"{finding} Keep the active part with preprocess.onset=detect preprocess.crop_ms={crop_ms}."]
