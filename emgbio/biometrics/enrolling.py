"""Sorts new recordings into a person's sessions and gestures, and says how consistent they are."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from emgbio.biometrics.deciding import Thresholds
from emgbio.biometrics.grouping import same_gestures
from emgbio.biometrics.scoring import Likeness
from emgbio.biometrics.templates import UNNAMED, Descriptions, Templates
from emgbio.errors import EmgbioError, listing

# Added recordings must match their person at these FARs. They are laxer than for verifying, since a day that matches
# poorly is the one most worth adding. Chosen on `myo_readings` sessions 1 and 2; lower ones need --force more often.
ADDING_FAR = 0.1
ONE_GESTURE_FAR = 0.01  # for the one gesture, among unnamed ones, that may be all that is enrolled already
# Anybody scores far lower with gestures that are not enrolled. About 96% of owners reach this, and 22% of impostors.
OTHER_GESTURES_FAR = 0.5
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


def require_same_person(
    name: str, person: Templates, new: Descriptions, gestures: list[str] | None, thresholds: Thresholds
) -> None:
    """Raise unless the `new` recordings match `person`, as far as their gestures are enrolled."""
    every = np.arange(len(new))
    if gestures and not any(each.startswith(UNNAMED) for each in person.gestures):
        enrolled = np.flatnonzero(np.isin(gestures, person.gestures))
        chances = [(enrolled, ADDING_FAR) if len(enrolled) else (every, OTHER_GESTURES_FAR)]
    else:
        groups = same_gestures(new.shapes[:, 0], np.ones(len(new)), thresholds.same_gesture)
        chances = [(every, ADDING_FAR), *((every[groups == group], ONE_GESTURE_FAR) for group in set(groups))]
    likeness = Likeness(new, person)
    for rows, far in chances:
        bar = thresholds.bar(far, person, thresholds.gestures_in(new.shapes[rows, 0]))
        if likeness.scores(rows[None])[0] >= bar.threshold:
            return
    raise EmgbioError(
        f"These recordings do not match what is enrolled of {name}, so they may be somebody else's. Nothing is "
        f"changed. If they are {name}'s, add them with --force."
    )


def extended(
    before: Templates | None, new: Descriptions, gestures: list[str] | None, session: str | None, thresholds: Thresholds
) -> tuple[Templates, list[str]]:
    """The templates with the `new` recordings in them, and the gesture that each of those went to."""
    most = thresholds.calibration.gestures
    if not new.shapes.size:  # a pipeline of format 1 has thresholds for one mean template only
        gestures, session = None, "1"
    if session is None:
        found = gestures or same_gestures(new.shapes[:, 0], np.ones(len(new)), thresholds.same_gesture, most).tolist()
        session = _session_for(before, len(set(found)), gestures)
    added = Templates.of(new, [session] * len(new), gestures or [UNNAMED] * len(new))
    rows = before.plus(added) if before else added
    if not gestures:
        rows = _with_found_gestures(rows, session, thresholds.same_gesture, most)
    return rows.merged(), list(rows.gestures[-len(new) :])


def _session_for(before: Templates | None, count_of_gestures: int, names: list[str] | None) -> str:
    """Choose the session for new recordings: the last one if they only complete it, and else a new one."""
    if before is None:
        return "1"
    last, rows = list(before.rows_by_session().items())[-1]
    held = {before.gestures[row] for row in rows}
    both_are_named = names is not None and not any(each.startswith(UNNAMED) for each in held)
    are_other_gestures = both_are_named and held.isdisjoint(names or ())
    if are_other_gestures or 2 * count_of_gestures < len(held):
        reason = "other gestures than it has" if are_other_gestures else f"under half of its {len(held)} gestures"
        log.warning(
            "These recordings join session %s, since they hold %s. If the band was put on again in between, "
            "name a new session with --session.",
            last,
            reason,
        )
        return last
    fresh = next(str(number) for number in count(1 + len(set(before.sessions))) if str(number) not in before.sessions)
    log.info("These recordings go to session %s; --session names another.", fresh)
    return fresh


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
