"""Finds the label that lies between the others, as rest does."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

_SHARE_OF_CHANGES = 0.9  # of the steps from one stretch to the next lead to or from it
_MORE_OFTEN = 1.5  # times as many stretches as the commonest other label


def separators(sequences: Iterable[Sequence[str]], rest: Collection[str] = ()) -> set[str]:
    """The separating labels, given each recording's labels in order of time.

    A label in `rest` need only come clearly more often than the others. One that comes once a round, like any
    gesture, separates nothing.
    """
    counts: Counter[str] = Counter()
    borders: Counter[str] = Counter()
    changes = 0
    for sequence in (sequence for sequence in sequences if len(sequence) > 1):
        counts.update(sequence)
        borders.update(label for pair in pairwise(sequence) if pair[0] != pair[1] for label in pair)
        changes += len(sequence) - 1
    found = set()
    for label in {*rest, *(label for label, _ in counts.most_common(1))}:
        others = [count for other, count in counts.items() if other != label and other not in rest]
        if not others or counts[label] <= max(others):
            continue
        frequent = counts[label] >= _MORE_OFTEN * max(others)
        between = borders[label] >= _SHARE_OF_CHANGES * changes
        if label in rest and frequent and borders[label] >= counts[label]:
            found.add(label)
        if between and (len(others) > 1 or (frequent and means_nothing(label))):
            found.add(label)
    return found


def means_nothing(label: str) -> bool:
    """Whether a label is one that people write where nothing happens."""
    return bool(re.fullmatch(r"|0+|-1|false|rest|relax(ed)?|idle|pause|none|null|neutral", label, re.IGNORECASE))
