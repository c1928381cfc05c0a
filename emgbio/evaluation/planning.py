"""Turns a task and a protocol into checked folds."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emgbio.datasets.labels import distinct
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError, listing
from emgbio.evaluation.coverage import Coverage
from emgbio.evaluation.folds import Fold, check_fold
from emgbio.evaluation.splitting import Protocol
from emgbio.evaluation.tasks import Task
from emgbio.storage import fingerprint

Split = Literal["test", "validation"]
ALTERNATIVES = {
    "cross_subject": "To identify people whom the model never saw, use protocol=unseen_people.",
    "unseen_people": "For the gestures of people whom the model never saw, use protocol=cross_subject.",
    "unseen_gesture": "A model cannot name a gesture that it was not trained on; use protocol=repetition.",
}


@dataclass(frozen=True)
class Plan:
    trials: Trials
    folds: list[Fold]


def check_pairing(task: Task, protocol: Protocol) -> None:
    if task.name not in protocol.tasks:
        hint = ALTERNATIVES.get(protocol.name, "Choose another protocol.")
        raise EmgbioError(f"protocol={protocol.name} does not suit task={task.name}. {hint}")


def plan_folds(trials: Trials, task: Task, protocol: Protocol, seed: int, validate: bool, split: Split) -> Plan:
    """`validate` holds out validation trials. With `split="validation"`, no fold holds a test trial at all."""
    check_pairing(task, protocol)
    if task.shuffle_labels:
        trials = _with_shuffled_labels(trials, task, np.random.default_rng(seed))
    notes: list[str] = []
    table = trials.table
    if task.name == "gesture" and not protocol.across_people:
        folds = _per_person(trials, task, protocol, seed, notes)
    else:
        folds = protocol.sides(table, task.label, trials.info, np.random.default_rng(seed))
    checked, coverage = [], Coverage(table, task.label, split, task.least_tested_share)
    for fold in folds:
        random = np.random.default_rng([seed, int(fingerprint(fold.name), 16)])
        if protocol.validate_on_test:
            fold = replace(fold, validation=fold.test, validates_on_test=True)
        elif split == "validation":
            fold = protocol.rehearsal(fold, table, task.label, random)
        elif validate:
            fold = protocol.with_validation(fold, table, task.label, random)
        fold = coverage.checked(fold)
        if validate and not len(fold.validation):
            notes.append("There are no validation trials, so the last epoch is kept.")
        check_fold(fold, table)
        checked.append(fold)
    enrols = any(len(fold.enrol) for fold in checked)
    caveats = coverage.caveats(people_by_design=split == "validation" and (protocol.across_people or enrols))
    if split == "test" and (unused := len(table) - len(_used(checked))):
        notes.append(f"protocol={protocol.name} leaves {unused} of the {len(table)} trials unused.")
    return Plan(trials.noting(*dict.fromkeys(notes)).warning(*caveats), checked)


def _used(folds: list[Fold]) -> np.ndarray:
    return np.unique(np.concatenate([side for f in folds for side in (f.train, f.validation, f.enrol, f.test)]))


def _per_person(trials: Trials, task: Task, protocol: Protocol, seed: int, notes: list[str]) -> list[Fold]:
    folds, faults = [], {}
    protocol = protocol.settled(trials.table)
    for person in distinct(trials.column("subject")):
        table = trials.table[trials.table["subject"] == person]
        try:
            own = protocol.sides(table, task.label, trials.info, np.random.default_rng(seed))
        except EmgbioError as error:
            faults[person] = error
            continue
        folds += [replace(fold, name=f"subject_{person}" + f"_{fold.name}" * (len(own) > 1)) for fold in own]
    if not folds:
        raise next(iter(faults.values()))
    if faults:
        notes.append(f"Subject {listing(faults)} is left out. {next(iter(faults.values()))}")
    return folds


def _with_shuffled_labels(trials: Trials, task: Task, random: np.random.Generator) -> Trials:
    """Deal the signals out again under the same table of labels; for gestures, within each person."""
    order = np.arange(len(trials))
    for rows in trials.table.groupby("subject").indices.values() if task.name == "gesture" else [order.copy()]:
        order[rows] = random.permutation(rows)
    moved = trials.take(order)
    labels = {column: trials.table[column] for column in ("subject", "session", "gesture", "repetition")}
    shuffled = replace(moved, table=moved.table.assign(**labels))
    return shuffled.noting("The labels are shuffled across trials, as a control: expect chance.")
