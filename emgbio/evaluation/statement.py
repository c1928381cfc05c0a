"""Puts a run's split into words, from the folds themselves, so that it is true of any protocol."""

from collections import defaultdict

import pandas as pd

from emgbio.datasets.labels import distinct, named
from emgbio.datasets.trials import Trials
from emgbio.errors import listing
from emgbio.evaluation.folds import SIDES, Fold

VERBS = {"train": "trained on", "validation": "validated on", "enrol": "enrolled with", "test": "tested on"}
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
        keys = pd.MultiIndex.from_frame(table[cell])
        if not any(keys[fold.test].isin(keys[fold.known]).any() for fold in folds):
            return cell[-1]
    return None


def _people_recur(table: pd.DataFrame, folds: list[Fold]) -> bool:
    tested = [person for fold in folds for person in set(table["subject"].iloc[fold.test])]
    return len(tested) > len(set(tested))


def _labels(table: pd.DataFrame, folds: list[Fold], side: str, column: str | None) -> str:
    """The side's labels in `column`: as one list if that is true of everybody, else by person."""
    if side == "train" and len(folds[0].enrol):
        return "other people"
    if column is None or side == "validation":
        return ""
    own = pd.concat([table.iloc[getattr(fold, side)] for fold in folds])
    other = pd.concat([table.iloc[fold.known if side == "test" else fold.test] for fold in folds])
    if not set(own[column]) & set(other[column]):
        return named(column, own[column])
    if side != "test":
        return ""
    if column == "subject" or _people_recur(table, folds):
        return f"other {column}s"
    people = defaultdict(list)
    for person in distinct(own["subject"]):
        people[named(column, own.loc[own["subject"] == person, column])].append(person)
    if len(people) == 1:
        return f"{next(iter(people))}, as each gesture has them"
    return listing((f"{labels} of {named('subject', who, 4)}" for labels, who in people.items()), MOST_GROUPS, "; ")
