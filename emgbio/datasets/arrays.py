"""Checks the arrays that people bring to the Python API, and says how to mend what does not fit."""

import math
from collections import Counter
from numbers import Real
from typing import Any

import numpy as np

from emgbio.errors import EmgbioError

LEAST_SAMPLES_PER_CHANNEL = 0.25  # with fewer, the two axes are surely exchanged


def signals_of(given: Any, call: str) -> list[np.ndarray]:
    """Each trial as (channel, sample) float32. `call` shows the right use."""
    wanted = f"X must have the shape (trials, channels, samples), or be a list of (channels, samples) arrays: {call}."
    try:
        signals = [np.asarray(each, dtype=np.float32) for each in given]
    except (TypeError, ValueError):
        raise EmgbioError(f"{wanted} This {type(given).__name__} holds something else.") from None
    if not signals or any(signal.ndim != 2 for signal in signals):
        hint = " For a single channel, give X[:, None]." if signals and signals[0].ndim == 1 else ""
        raise EmgbioError(f"{wanted} This one has the shape {(len(signals), *np.shape(signals[:1])[1:])}.{hint}")
    channels, samples = signals[0].shape
    if any(len(signal) != channels for signal in signals) or samples < LEAST_SAMPLES_PER_CHANNEL * channels:
        raise EmgbioError(
            f"{wanted} Here X[0] would have {channels} channels of {samples} samples, and X[-1] {len(signals[-1])} "
            f"of {signals[-1].shape[1]}. If samples come first, give [x.T for x in X]."
        )
    return signals


def rate_of(sample_rate: Any) -> float:
    if not isinstance(sample_rate, Real) or not 0 < float(sample_rate) < math.inf:
        raise EmgbioError(f"sample_rate must be a number of Hz, as in sample_rate=1000, not {str(sample_rate)[:40]}.")
    return float(sample_rate)


def label_rows(
    count: int, subject: Any, session: Any, gesture: Any, repetition: Any
) -> list[tuple[str, str, str, int]]:
    """The subject, session, gesture and repetition of each of `count` trials."""
    named = {"subject": subject, "session": session, "gesture": gesture}
    subjects, sessions, gestures = (
        _per_trial(name, 1 if given is None else given, count) for name, given in named.items()
    )
    if repetition is None:
        seen: Counter[tuple[str, ...]] = Counter()
        repetition = []
        for cell in zip(subjects, sessions, gestures, strict=True):
            seen[cell] += 1
            repetition.append(seen[cell])
    numbers = _per_trial("repetition", repetition, count)
    if not all(number.isdecimal() for number in numbers):
        raise EmgbioError("repetition must hold whole numbers. Leave it out to have the trials counted in order.")
    return list(zip(subjects, sessions, gestures, map(int, numbers), strict=True))


def _per_trial(name: str, given: Any, count: int) -> list[str]:
    labels = np.asarray(given)
    if labels.shape not in ((), (count,), (count, 1)):
        raise EmgbioError(
            f"{name} must be one label, or one for each of the {count} trials; it has shape {labels.shape}."
        )
    values = np.broadcast_to(labels.ravel(), count).tolist()
    if missing := [index for index, value in enumerate(values) if value is None or value != value]:
        raise EmgbioError(f"{name}[{missing[0]}] is missing. Give that trial a label, or leave it out of X.")
    return [str(int(value) if isinstance(value, float) and value.is_integer() else value) for value in values]


def targets_of(given: Any, signals: list[np.ndarray]) -> list[np.ndarray]:
    """Each trial's (output, sample) target; a trial's single value holds throughout. Empty if none is given."""
    if given is None:
        return []
    try:
        rows = [
            np.atleast_1d(np.asarray(row, dtype=np.float32))
            for row in (given.to_numpy() if hasattr(given, "to_numpy") else given)
        ]
        return [
            np.broadcast_to(row[:, None] if row.ndim == 1 else row, (len(rows[0]), signal.shape[1]))
            for row, signal in zip(rows, signals, strict=True)
        ]
    except (TypeError, ValueError):
        raise EmgbioError(
            f"The target must hold numbers for each of the {len(signals)} trials: of shape (trials,), (trials, "
            "outputs) or, with a value at every sample, (trials, outputs, samples)."
        ) from None
