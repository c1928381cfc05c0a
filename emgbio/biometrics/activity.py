"""Tells gestures from rest and from everyday activity, which are much alike in everybody and must not be enrolled.

A recording is described by a few traits of its envelope, and held against the training trials' own. The limits were
chosen on `myo_readings` sessions 1 and 2, `myodisco` day 1, `myo_armband`, `3dc`, and `myo_daily` without its first
person. Tighter ones refuse more of writing and of tense rest, and more people whose gestures are weak.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emgbio.datasets.trials import Trials
from emgbio.pipeline.fitted import Pipeline
from emgbio.validity.envelope import frame_powers, jitters

MOST_TRIALS = 600  # of the training trials, that the usual values are taken from
# Gestures count as short bursts if the logarithm of their size has at least this standard deviation over time. Those
# of `myodisco` have 0.7, and held ones 0.1 to 0.3.
LEAST_BURST = 0.5


class Limit(NamedTuple):
    """How far a trait may lie from the training trials' median. The sign says in which direction."""

    trait: str
    of_one: float  # for one recording
    of_many: float  # for the median of very many; for n, the limit lies 1/n of the way from here to `of_one`
    spread: float  # where the training trials' standard deviation is larger, the limit widens in proportion
    objection: str


TOO_WEAK = "is too weak to tell from rest. Make each gesture firmly, and record again"
UNSTEADY = "is too unsteady for a gesture, as typing or walking is. Record one gesture at a time, and nothing else"
NO_BURST = "has no burst of activity, as the model's gestures have. Record one brisk gesture at a time"
HELD_LIMITS = (
    Limit("jitter", 0.4, 0.2, 0.13, UNSTEADY),
    Limit("firmness", -1.7, -0.8, 0.7, TOO_WEAK),
)
# A weak burst still stands out from rest, so its size may be lower.
BURST_LIMITS = (
    Limit("peak", -2.1, -1.6, 0.6, TOO_WEAK),
    Limit("jitter", 0.4, 0.2, 0.13, UNSTEADY),
    Limit("burst", -2.3, -1.4, 0.9, NO_BURST),
)


def activity_traits(filtered: np.ndarray, rate: float) -> dict[str, float]:
    """Describe the envelope of a (channel, sample) signal; empty if it is too short. Sizes are logarithms.

    `peak` is the size of the strongest quarter second, and `jitter` the typical change of the sensors' sizes from one
    frame to the next. `swell` is how much the overall size varies, and `burst` how far that exceeds its quick changes.
    `firmness` joins three signs that tell a weak gesture from tense rest: it is stronger, steadier, and shared more
    between sensors.
    """
    powers = frame_powers(filtered, rate)
    if powers.shape[1] < 4:
        return {}
    overall = powers.mean(axis=0)
    sizes = np.log((overall[1:] + overall[:-1]) / 2) / 2
    swell = np.log(sizes.std() + 1e-6)
    jitter = np.log(np.median(jitters(powers)) + 1e-6)
    overall_jitter = np.log(np.diff(np.log(overall) / 2).std() + 1e-6)
    traits = {
        "peak": sizes.max(),
        "jitter": jitter,
        "swell": swell,
        "burst": 2 * swell - jitter - overall_jitter,
        "firmness": sizes.max() - jitter + _sharing(filtered),
    }
    return {name: float(value) for name, value in traits.items()}


def _sharing(filtered: np.ndarray) -> float:
    """Return the median sensor's correlation with its closest partner, on differences, which are free of drift."""
    steps = np.diff(filtered.astype(np.float64))
    steps /= np.linalg.norm(steps, axis=1, keepdims=True) + 1e-60
    correlation = np.abs(steps @ steps.T)
    np.fill_diagonal(correlation, 0)
    return float(np.median(correlation.max(axis=1)))


def usual_activity(pipeline: Pipeline, trials: Trials) -> dict[str, list[float]]:
    """Return the median and a robust standard deviation of each trait over training trials."""
    rows = np.random.default_rng(0).permutation(len(trials))[:MOST_TRIALS]
    signals = (pipeline.preprocess.trial(trials.signal(row)) for row in rows)
    measured = list(filter(None, (activity_traits(signal, pipeline.sample_rate) for signal in signals)))
    usual = {}
    for name in measured[0] if measured else ():
        lower, median, upper = np.quantile([each[name] for each in measured], [0.25, 0.5, 0.75]).tolist()
        usual[name] = [median, (upper - lower) / 1.35]
    return usual


def why_no_gesture(pipeline: Pipeline, filtered: Sequence[np.ndarray]) -> str | None:
    """Say why these (channel, sample) signals, taken together, hold no gestures; None if they seem to."""
    usual = pipeline.about["calibration"].get("activity")
    measured = list(filter(None, (activity_traits(signal, pipeline.sample_rate) for signal in filtered)))
    if not usual or not measured:
        return None
    typical_swell, _ = usual["swell"]
    for limit in BURST_LIMITS if typical_swell > np.log(LEAST_BURST) else HELD_LIMITS:
        median, spread = usual[limit.trait]
        allowed = limit.of_many + (limit.of_one - limit.of_many) / len(measured)
        allowed *= max(1, spread / limit.spread)
        deviation = np.median([each[limit.trait] for each in measured]) - median
        if deviation / allowed > 1:
            return limit.objection
    return None
