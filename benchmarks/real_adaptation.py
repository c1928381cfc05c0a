"""Accuracy on `myo_shift` after adapting without labels, when the new signal holds more than tidy gestures.

Each person's model trains on repetitions 1-3 of session 1. With the band moved, it adapts on repetitions 1-4 of
session 2 and is tested on 5-8. With the band in place, it adapts on repetition 4 of session 1 and is tested on 5.
The recordings are found through $EMGBIO_DATA.
"""

import logging
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from disturbances import daily_activity, in_pieces

import emgbio
from emgbio.datasets import MyoShift


class Mix(NamedTuple):
    """The seconds of each of the five gestures, of which the third is rest, and of daily activity."""

    gestures_s: tuple[int, ...]
    daily_s: int


MIXES = {
    "Each gesture for 3 s": Mix((3, 3, 3, 3, 3), 0),
    "The same, and 20 s of daily activity": Mix((3, 3, 3, 3, 3), 20),
    "Uneven lengths, a gesture missing, and the same activity": Mix((9, 0, 30, 6, 3), 20),
    "Rest and daily activity alone": Mix((0, 0, 10, 0, 0), 60),
}
# The session, the repetitions to adapt on, and those to test on.
SIDES = {"moved": (2, [1, 2, 3, 4], [5, 6, 7, 8]), "not moved": (1, [4], [5])}


def mixed(new: emgbio.Trials, mix: Mix, daily: Sequence[np.ndarray], random: np.random.Generator) -> np.ndarray:
    """Join pieces of 3 s of the gestures and of 5 s of each daily activity, in random order."""
    pieces = []
    for gesture, seconds in enumerate(mix.gestures_s):
        own = new.select(gestures=gesture)
        pieces += in_pieces(np.hstack([own.signal(row) for row in range(len(own))]), seconds, 3)
    for signal in daily:
        pieces += in_pieces(signal, mix.daily_s / len(daily), 5)
    return np.hstack([pieces[position] for position in random.permutation(len(pieces))])


def accuracy(pipeline: emgbio.Pipeline, test: emgbio.Trials) -> float:
    """Return the share of the test trials' windows that get their trial's gesture."""
    guesses = [pipeline.probabilities(test.signal(row)).argmax(axis=1) for row in range(len(test))]
    truths = [pipeline.classes.index(gesture) for gesture in test.column("gesture")]
    return float(np.concatenate([each == truth for each, truth in zip(guesses, truths, strict=True)]).mean())


def adaptations(data: Path, activities: Sequence[str], people: Sequence[int] | None = None) -> Iterator[dict]:
    """Yield a row for each person, side and mix. Each person gets the daily activity of another one of `myo_daily`."""
    trials = MyoShift(data / "myo_shift").load(people)
    daily = [daily_activity(data, activity) for activity in activities]
    random = np.random.default_rng(0)
    for number, person in enumerate(dict.fromkeys(trials.column("subject"))):
        own = trials.select(subjects=person)
        (pipeline,) = emgbio.evaluate(own.select(sessions=1), "gesture protocol.test=[4,5]").pipelines
        activity = [signals[number % len(signals)] for signals in daily]
        for side, (session, to_adapt, to_test) in SIDES.items():
            new = own.select(sessions=session).where(repetition=to_adapt)
            test = own.select(sessions=session).where(repetition=to_test)
            before = accuracy(pipeline, test)
            for name, mix in MIXES.items():
                adapted = emgbio.adapt(pipeline, mixed(new, mix, activity, random))
                changed = adapted.about["adaptation"]["adapted"]
                yield {
                    "side": side,
                    "mix": name,
                    "before": before,
                    "after": accuracy(adapted, test),
                    "changed": changed,
                }


def main() -> None:
    logging.disable(logging.WARNING)
    for activities in (("type", "walk"), ("write", "phone")):
        table = pd.DataFrame(adaptations(Path(os.environ["EMGBIO_DATA"]), activities))
        table["harmed"] = table["after"] < table["before"] - 0.05
        how = {"before": "mean", "after": "mean", "changed": "sum", "harmed": "sum"}
        print(f"Daily activity: {' and '.join(activities)}; {len(table)} adaptations")
        print(table.groupby(["side", "mix"], sort=False).agg(how).round(3).to_string())


if __name__ == "__main__":
    main()
