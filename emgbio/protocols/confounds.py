"""Finds the faults of signals that can bias a result: those that go with a class, or with a side of the split."""

from collections.abc import Collection, Iterator

import numpy as np
from scipy.special import bdtrc

from emgbio.datasets.faults import HELD, PADDED, Fault
from emgbio.datasets.labels import distinct, named
from emgbio.datasets.quality import by_kind, fault_phrase, fault_sentence, faulty_trials
from emgbio.datasets.trials import Trials
from emgbio.protocols.folds import Fold

# By how much the share of faulty trials has to differ between a group and the rest: plainly, or beyond chance.
PLAIN_GAP, LEAST_GAP, CHANCE = 0.5, 0.15, 1e-3
ALWAYS = {
    PADDED: "Its windows are trained on and scored as if they were signal.",
    HELD: "The signal's true rate is lower than the stated one.",
}


def fault_remarks(
    trials: Trials, folds: list[Fold], label: str | None, filtered_out: Collection[str]
) -> tuple[list[str], list[str]]:
    """Caveats on the faults that can bias the result, and notes on the others.

    `label` is the column of the classes, if there are any. Faults of the kinds `filtered_out` reach no model.
    """
    masks, caveats, notes = faulty_trials(trials), [], []
    for faults in by_kind(masks):
        affected, kind = np.any([masks[fault] for fault in faults], axis=0), faults[0].kind
        found = [] if kind in filtered_out else list(_biases(trials, folds, label, {f: masks[f] for f in faults}))
        if found:
            caveats += found
        elif kind in ALWAYS:
            caveats.append(f"{fault_sentence(trials, faults, affected)} {ALWAYS[kind]}")
        else:
            notes.append(fault_sentence(trials, faults, affected))
    return caveats, notes


def _biases(trials: Trials, folds: list[Fold], label: str | None, masks: dict[Fault, np.ndarray]) -> Iterator[str]:
    """For faults of one kind."""
    labels = trials.column(label) if label else np.zeros(len(trials))
    people = trials.column("subject")
    classes: set[str] = set()
    of_classes: dict[Fault, None] = {}
    of_sides: dict[Fault, None] = {}
    whose: set[str] = set()
    for fold in folds:
        used = np.concatenate([fold.known, fold.test])
        for fault, mask in masks.items():
            if marked := _marked_groups(mask[used], labels[used]):
                classes |= marked
                of_classes[fault] = None
                whose |= set(people[used[mask[used]]])
            elif _marked_groups(mask[used], np.isin(used, fold.test)):
                of_sides[fault] = None
    if of_classes:
        among = "" if label == "subject" else f" (of {named('subject', whose, 6)})"
        yield (
            f"{fault_phrase(list(of_classes), trials.info.channels)}. This goes with {named(str(label), classes)}"
            f"{among}, so a model can go by the fault in place of the muscles. See `emgbio inspect`."
        )
    if of_sides:
        yield (
            f"{fault_phrase(list(of_sides), trials.info.channels)}. This is much commoner on one side of the split "
            "than on the other, which can lower the result. See `emgbio inspect`."
        )


def _marked_groups(faulty: np.ndarray, groups: np.ndarray) -> set[str]:
    """The groups in which the fault is much commoner than in some other."""
    if faulty.sum() < 2 or faulty.all():
        return set()
    names, members = np.unique(groups.astype(str), return_inverse=True)
    sizes, counts = np.bincount(members), np.bincount(members, faulty)
    shares = counts / sizes
    # Against the trials of the groups that have less of it, since a fault may go with most classes but not all.
    below = shares[None] < shares[:, None]
    elsewhere = (below @ counts) / np.maximum(below @ sizes, 1)
    gaps = np.where(below.any(axis=1), shares - elsewhere, 0)
    unlikely = bdtrc(counts - 1, sizes, (below @ counts + 1) / (below @ sizes + 2)) < CHANCE
    return set(distinct(names[(counts >= 2) & ((gaps > PLAIN_GAP) | ((gaps >= LEAST_GAP) & unlikely))]))
