"""Shortens what is said about many files."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from emgbio.errors import listing

_EXAMPLES = 5


def summarise(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """Notes by file, as one line for each that many files share."""
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, remarks in notes.items():
        for remark in dict.fromkeys(remarks):
            kinds[re.sub(r"\d[\d.]*", "", remark)][remark].append(name)
    lines = []
    for variants in kinds.values():
        lines += [f"{listing(names, 2)}: {remark}" for remark, names in list(variants.items())[:_EXAMPLES]]
        if others := [name for names in list(variants.values())[_EXAMPLES:] for name in names]:
            lines[-1] += f" Likewise in {listing(dict.fromkeys(others))}."
    return lines


def summarise_tables(notes: Iterable[str]) -> list[str]:
    """The same for notes that begin with a table's name and a colon. Others stay as they are."""
    by_table, others = defaultdict(list), []
    for note in notes:
        if match := re.fullmatch(r"([^:]+\.\w+): (.*)", note):
            by_table[match[1]].append(match[2])
        else:
            others.append(note)
    return summarise(by_table) + others
