"""Labels of subjects, sessions, gestures and repetitions: their order, and how users name and read them."""

import functools
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from emgbio.errors import EmgbioError, listing

Selection = Sequence[int | str] | int | str | None
LONGEST_RANGE = 100_000


@functools.lru_cache(1 << 14)
def natural_key(text: str) -> tuple[Any, ...]:
    """Sorts "S2" before "S10"."""
    pieces = re.split(r"([0-9]+)", text)
    return tuple(int(piece) if index % 2 else piece.casefold() for index, piece in enumerate(pieces)), text


def distinct(labels: Iterable[Any]) -> list[str]:
    """The different labels as text, in natural order."""
    return sorted({str(label) for label in labels}, key=natural_key)


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def in_range(text: str) -> list[int]:
    """The numbers of a rising range such as "2-5"; none for any other text."""
    ends = re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", text)
    if not ends or int(ends[2]) - int(ends[1]) > LONGEST_RANGE:
        return []
    return list(range(int(ends[1]), int(ends[2]) + 1))


def as_labels(selection: Selection, present: Sequence[str] = ()) -> list[str]:
    """The selection as text, with its ranges written out, unless one is itself a label that is `present`."""
    items = [selection] if isinstance(selection, int | str) else selection or []
    labels = []
    for text in map(str, items):
        numbers = [] if text in present else in_range(text)
        labels += [str(number) for number in numbers] or [text]
    return labels


def choose(wanted: Selection, present: Sequence[str], key: str) -> list[str]:
    """The labels of `present` that the user's `key` names. The number 8 also finds the label "08"."""
    by_number = {str(int(label)): label for label in present if label.isdecimal()}
    chosen = [label if label in present else by_number.get(label, label) for label in as_labels(wanted, present)]
    missing = [label for label in chosen if label not in present]
    if missing or not chosen:
        fault = f"{listing(missing)}, which the data does not have" if missing else "nothing"
        raise EmgbioError(f"{key} names {fault}. Choose from {listing(present, most=40)}.")
    return list(dict.fromkeys(chosen))


def in_brief(labels: Iterable[Any], most: int = 12) -> str:
    """Labels in order, with three or more numbers in a row as a range: "1-4, 7, 8"."""
    names = distinct(labels)
    if not all(name.isdecimal() for name in names):
        return listing(names, most)
    words = []
    for _, pairs in groupby(enumerate(names), key=lambda pair: int(pair[1]) - pair[0]):
        run = [name for _, name in pairs]
        words += [f"{run[0]}-{run[-1]}"] if len(run) > 2 else run
    return listing(words, most)


def named(noun: str, labels: Iterable[Any], most: int = 12) -> str:
    """Such as "subject 3" or "repetitions 1-4"."""
    names = distinct(labels)
    return f"{noun if len(names) == 1 else noun + 's'} {in_brief(names, most)}"


def sensor_positions(sensors: Selection, channels: Sequence[str], key: str) -> tuple[int, ...]:
    """The positions in `channels` of the sensors that the user's `key` names: by name, number from 1, or range."""
    by_name = {name.casefold(): position for position, name in enumerate(channels)}
    by_number = {number: position for position, number in enumerate(numbered(len(channels)))}
    items: Iterable[Any] = sensors if isinstance(sensors, Iterable) and not isinstance(sensors, str) else [sensors]
    wanted: list[int | str] = []
    for item in items:
        wanted += [item] if str(item).casefold() in by_name else in_range(str(item)) or [item]
    positions = []
    for sensor in wanted:
        known = by_number | by_name if isinstance(sensor, str) else by_number
        if str(sensor).casefold() not in known:
            also = "" if tuple(channels) == tuple(by_number) else f", or named {listing(channels)}"
            raise EmgbioError(f"{key} names {sensor}, but the sensors are numbered from 1 to {len(channels)}{also}.")
        positions.append(known[str(sensor).casefold()])
    if not positions or len(set(positions)) < len(positions):
        raise EmgbioError(f"{key}={sensors} must name at least one sensor, and none twice.")
    return tuple(positions)
