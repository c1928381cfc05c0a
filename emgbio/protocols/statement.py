"""Puts a run's split into words, from the folds themselves, so that it is true of any protocol."""

from collections import defaultdict

import numpy as np
import pandas as pd

from emgbio.datasets.labels import distinct, named
from emgbio.datasets.trials import Trials
from emgbio.errors import listing
from emgbio.protocols.folds import SIDES, Fold

VERBS = {
    "train": "trained on",
    "validation": "validated on",
    "enrol": "enrolled with",
    "adapt": "set aside to adapt on:",
    "test": "tested on",
}
MOST_GROUPS = 3


def split_statement(trials: Trials, folds: list[Fold], split: str, unit: str) -> str:
    """Such as "Trained on 96 trials (repetitions 1-4), tested on 48 trials (repetitions 5, 6)."

    `unit` is what the rows of `trials` are: trials, or windows.
    """
    column, parts = _separating_column(trials, folds), []
    for side in SIDES:
        counts = [len(getattr(fold, side)) for fold in folds]
        if max(counts) and not (side == "validation" and folds[0].validates_on_test):
            verb = "scored on validation:" if (side, split) == ("test", "validation") else VERBS[side]
            size = str(counts[0]) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"
            which = _labels(trials.table, folds, side, column)
            parts.append(f"{verb} {size} {unit}" + (f" ({which})" if which else ""))
    sentence = ", ".join(parts)
    if column is None:
        sentence += f", drawn from the same {'trials' if unit == 'windows' else 'sessions'}"
    return f"{sentence[0].upper()}{sentence[1:]}." if len(folds) == 1 else f"{len(folds)} folds, each {sentence}."


def _separating_column(trials: Trials, folds: list[Fold]) -> str | None:
    """The coarsest label in which every test trial differs from those that its person is known from."""
    table, several_per_person = trials.table, _people_recur(trials.table, folds)
    cells = [["subject"], *(["subject", name] for name in ("session", *trials.info.fields, "gesture"))]
    cells += [["subject", "repetition"]] if several_per_person else [["subject", "session", "gesture", "repetition"]]
    for cell in cells:
        keys = list(zip(*(table[column].tolist() for column in cell), strict=True))
        if all({keys[row] for row in fold.test}.isdisjoint(keys[row] for row in fold.known) for fold in folds):
            return cell[-1]
    return None


def _people_recur(table: pd.DataFrame, folds: list[Fold]) -> bool:
    people = table["subject"].to_numpy()
    tested = [person for fold in folds for person in set(people[fold.test])]
    return len(tested) > len(set(tested))


def _labels(table: pd.DataFrame, folds: list[Fold], side: str, column: str | None) -> str:
    """The side's labels in `column`: as one list if that is true of everybody, else by person."""
    if side == "train" and len(folds[0].enrol):
        return "other people"
    if column is None or side in ("validation", "adapt"):
        return ""
    labels, subjects = table[column].to_numpy(), table["subject"].to_numpy()
    own = np.concatenate([getattr(fold, side) for fold in folds])
    other = np.concatenate([fold.known if side == "test" else fold.test for fold in folds])
    if set(labels[own]).isdisjoint(labels[other]):
        return named(column, labels[own])
    if side != "test":
        return ""
    if column == "subject" or _people_recur(table, folds):
        return f"other {column}s"
    people = defaultdict(list)
    for person in distinct(subjects[own]):
        people[named(column, labels[own[subjects[own] == person]])].append(person)
    if len(people) == 1:
        return f"{next(iter(people))}, as each gesture has them"
    return listing((f"{labels} of {named('subject', who, 4)}" for labels, who in people.items()), MOST_GROUPS, "; ")
