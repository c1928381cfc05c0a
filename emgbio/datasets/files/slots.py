"""Lines up the paths of many files, to find the places at which they differ."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from emgbio.datasets.chronology import WHOLE_DATE

_DATE = re.compile(WHOLE_DATE)
_TOKEN = re.compile(rf"{WHOLE_DATE}|\d+|[^\W\d_]+|[\W_]+")


@dataclass(eq=False)
class Slot:
    """A place in the paths, with each path's text there. `after` is the word before it, as "day" is in day2.

    `height` is 0 in the file's name, 1 in its folder's, and so on.
    """

    values: list[str]
    after: str = ""
    height: int = 0

    @property
    def varies(self) -> bool:
        return len({value.casefold() for value in self.values}) > 1

    @property
    def numeric(self) -> bool:
        return all(value.isdecimal() for value in self.values)

    @property
    def is_date(self) -> bool:
        return all(map(_DATE.fullmatch, self.values))

    @property
    def is_punctuation(self) -> bool:
        return not any(value[0].isalnum() for value in self.values)


def line_up(paths: Sequence[str]) -> list[Slot]:
    """Slots whose values, joined, are the paths. All paths have the same number of folders."""
    levels = list(zip(*(path.split("/") for path in paths), strict=True))
    slots = []
    for depth, names in enumerate(levels, 1):
        word = ""
        for values in _columns([_TOKEN.findall(name) for name in names]):
            slots.append(slot := Slot(values, word, len(levels) - depth))
            if not slot.is_punctuation:
                word = "" if slot.varies or slot.numeric else values[0].casefold()
        slots += [Slot(["/"] * len(paths))] if depth < len(levels) else []
    return slots


def _columns(names: list[list[str]]) -> list[list[str]]:
    """Tokens are peeled off both ends while all names have the same kind there. What is left is one column."""
    left: list[list[str]] = []
    right: list[list[str]] = []
    # From the right only what is sure, since a name of several words, such as wrist_up, has to stay whole.
    while _alike(ends := [name[-1] for name in names], names) and (ends[0][0].isdecimal() or len(set(ends)) == 1):
        right.insert(0, [name.pop() for name in names])
    while _alike([name[0] for name in names], names):
        left.append([name.pop(0) for name in names])
    middle = ["".join(name) for name in names]
    if len(left) > 1 and min(map(len, names)) < max(map(len, names)) and len(set(left[-1])) > 1:
        middle = [first + second for first, second in zip(left.pop(), middle, strict=True)]
    return [*left, middle, *right]


def _alike(tokens: list[str], names: list[list[str]]) -> bool:
    """Whether the tokens are of one kind, and no name would be left empty without its own."""
    return len(set(map(_kind, tokens))) == 1 and all(len(name) > 1 for name in names)


def _kind(token: str) -> str:
    if token.isalnum():
        return "number" if token.isdecimal() else "word"
    return "date" if _DATE.fullmatch(token) else token
