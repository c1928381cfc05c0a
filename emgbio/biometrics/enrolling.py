"""Sorts new recordings into a person's sessions and gestures, and says how consistent they are."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from emgbio.biometrics.deciding import Thresholds
from emgbio.biometrics.grouping import same_gestures
from emgbio.biometrics.templates import UNNAMED, Descriptions, Templates
from emgbio.errors import EmgbioError, listing

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Review:
    """`consistency` is the mean cosine between repeats of a gesture, and `typical` that of the training people."""

    consistency: float | None
    typical: float | None
    repeat: dict[str, str]  # gesture -> why it should be recorded again


def _names(given: Sequence[object]) -> list[str]:
    names = [str(name).strip() for name in ([given] if isinstance(given, str) else given)]
    if not names or any(not name or name.startswith(UNNAMED) for name in names):
        raise EmgbioError(f"A gesture's name cannot be empty or start with {UNNAMED}. Give names such as fist,open.")
    return names


def gesture_names(given: Sequence[object], recordings: int) -> list[str]:
    """One for each recording. A shorter list is gone through again."""
    if recordings % len(names := _names(given)):
        raise EmgbioError(
            f"{len(names)} gesture names do not fit {recordings} recordings. Give a name for each recording, or the "
            "names of one round, which the recordings then repeat in that order."
        )
    return names * (recordings // len(names))


def extended(
    before: Templates | None, new: Descriptions, gestures: list[str] | None, session: str | None, thresholds: Thresholds
) -> tuple[Templates, list[str]]:
    """The templates with the `new` recordings in them, and the gesture that each of those went to."""
    most = thresholds.calibration.gestures
    if not new.shapes.size:  # a pipeline of format 1 has thresholds for one mean template only
        gestures, session = None, "1"
    if session is None:
        found = gestures or same_gestures(new.shapes[:, 0], np.ones(len(new)), thresholds.same_gesture, most).tolist()
        session = _session_for(before, is_partial=2 * len(set(found)) < most)
    added = Templates.of(new, [session] * len(new), gestures or [UNNAMED] * len(new))
    rows = before.plus(added) if before else added
    if not gestures:
        rows = _with_found_gestures(rows, session, thresholds.same_gesture, most)
    return rows.merged(), list(rows.gestures[-len(new) :])


def _session_for(before: Templates | None, is_partial: bool) -> str:
    """A few gestures make no session of their own: they complete the last."""
    if before is None:
        return "1"
    last = list(before.rows_by_session())[-1]
    fresh = next(str(number) for number in count(1 + len(set(before.sessions))) if str(number) not in before.sessions)
    log.info("These recordings go to session %s; --session names another.", last if is_partial else fresh)
    return last if is_partial else fresh


def _with_found_gestures(rows: Templates, session: str, least_cosine: float, most: int) -> Templates:
    """Each unnamed row of the session takes the label of the first row of its group, or a new number."""
    labels = list(rows.gestures)
    unnamed = [row for row in rows.rows_by_session()[session] if labels[row].startswith(UNNAMED)]
    free = (label for number in count(1) if (label := f"{UNNAMED}{number}") not in rows.gestures)
    groups = same_gestures(rows.shapes[unnamed], rows.counts[unnamed], least_cosine, most)
    for row, first in zip(unnamed, groups, strict=True):
        labels[row] = next(free) if labels[unnamed[first]] == UNNAMED else labels[unnamed[first]]
    return replace(rows, gestures=tuple(labels))


def with_passphrase(person: Templates, passphrase: Sequence[object], thresholds: Thresholds) -> Templates:
    phrase = tuple(_names(passphrase))
    if not thresholds.calibration.passphrases:
        raise EmgbioError(
            "This run has no thresholds for passphrases. Train it again with this release, on two or more gestures."
        )
    if len(set(phrase)) < 2:
        raise EmgbioError("A passphrase needs two or more different gestures. Give a list such as fist,open,pinch.")
    if missing := [name for name in phrase if name not in person.gestures]:
        raise EmgbioError(f"The passphrase has {listing(missing)}, of which nothing is enrolled. Check --gestures.")
    return replace(person, passphrase=phrase)


def review(person: Templates, thresholds: Thresholds) -> Review:
    consistency = person.consistency()
    repeat: dict[str, str] = {}
    if thresholds.typical_consistency is not None:
        for row in np.argsort(consistency):
            if person.counts[row] == 1:
                repeat.setdefault(person.gestures[row], "recorded once")
            elif consistency[row] < thresholds.same_gesture:
                repeat.setdefault(person.gestures[row], f"its recordings differ, consistency {consistency[row]:.2f}")
    known = np.isfinite(consistency)
    mean = float(np.average(consistency[known], weights=person.counts[known])) if known.any() else None
    return Review(mean, thresholds.typical_consistency, repeat)
