"""Finds trials with identical signals, and people who are copies of others."""

from collections import Counter
from itertools import combinations

import numpy as np

from emgbio.datasets.labels import natural_key
from emgbio.datasets.trials import Trials
from emgbio.errors import listing

# Sharing this much of one's trials with somebody else is no slip: the two cannot be told apart.
COPIED_SHARE = 0.1


def without_duplicates(trials: Trials) -> Trials:
    """Leave out copied people, then repeated trials, and note each."""
    if not trials.table["digest"].duplicated().any():
        return trials
    return _without_repeats(_without_copied_people(trials))


def _without_copied_people(trials: Trials) -> Trials:
    table = trials.table
    shared: Counter[tuple[str, str]] = Counter()
    for _, twins in table[table["digest"].duplicated(keep=False)].groupby("digest"):
        shared.update(combinations(sorted(set(twins["subject"]), key=natural_key), 2))
    sizes = Counter(table["subject"])
    copies: dict[str, str] = {}
    for pair in sorted(shared, key=lambda pair: tuple(map(natural_key, pair))):
        # Of the two, the one with fewer trials goes; on a tie, the later one.
        kept, copy = sorted(pair, key=lambda subject: -sizes[subject])
        if shared[pair] >= max(2, COPIED_SHARE * sizes[copy]) and not copies.keys() & set(pair):
            theirs = table["digest"].isin(table.loc[table["subject"] == kept, "digest"])
            example = table.loc[theirs & (table["subject"] == copy), "source"].iloc[0]
            copies[copy] = (
                f"Subject {copy} is left out as a copy: {shared[pair]} of their {sizes[copy]} trials "
                f"are identical to trials of subject {kept} (such as {example})."
            )
    return trials.take(~table["subject"].isin(list(copies)).to_numpy()).noting(*copies.values())


def _without_repeats(trials: Trials) -> Trials:
    table = trials.table
    keep = np.ones(len(table), dtype=bool)
    repeats: list[str] = []
    conflicts: list[str] = []
    for _, twins in table[table["digest"].duplicated(keep=False)].groupby("digest", sort=False):
        agree = twins["subject"].nunique() == twins["gesture"].nunique() == 1
        keep[twins.index[1:] if agree else twins.index] = False
        (repeats if agree else conflicts).append(" = ".join(twins["source"]))
    notes = []
    if repeats:
        notes.append(f"Identical trials are counted once, as the first of each: {listing(repeats, 4)}.")
    if conflicts:
        notes.append(f"Identical trials with different labels are all left out: {listing(conflicts, 4)}.")
    return trials.take(keep).noting(*notes)
