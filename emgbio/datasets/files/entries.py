"""A file with its labels, and the rules for labels that all ways of giving them share."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from emgbio.datasets.labels import distinct, natural_key
from emgbio.errors import EmgbioError, listing
from emgbio.formats.contents import folded

FIELDS = ("subject", "session", "gesture", "repetition")


@dataclass(frozen=True)
class Span:
    """A stretch of a recording, counted from its first sample: in seconds, or in samples if `in_samples`."""

    start: float
    end: float
    in_samples: bool


@dataclass(frozen=True)
class Entry:
    """A file, or a span of one, with the labels that were given for it. A label not given is empty.

    `name` is the path below the root; `origin` is the table and line that the entry came from.
    """

    path: Path
    name: str
    subject: str = ""
    session: str = ""
    gesture: str = ""
    repetition: str = ""
    span: Span | None = None
    sample_rate: float | None = None
    origin: str = ""

    @property
    def place(self) -> str:
        return f"{self.name} ({self.origin})" if self.origin else self.name


def complete(entries: list[Entry], label_column: bool, notes: list[str]) -> list[Entry]:
    """Fill in labels that nothing gave, count sessions and repetitions from 1, and put entries in order."""
    for field in ("subject", "session", *(() if label_column else ("gesture",))):
        if not any(getattr(entry, field) for entry in entries):
            entries = [replace(entry, **{field: "1"}) for entry in entries]  # type: ignore[arg-type]
            if field != "session":
                notes.append(f"Nothing names the {field}, so all trials have {field} 1.")
    for field in ("session", "repetition"):
        if _starts_at_zero(entries, field):
            entries = [replace(entry, **{field: str(int(getattr(entry, field)) + 1)}) for entry in entries]  # type: ignore[arg-type]
            notes.append(f"The {field}s start at 0; they are renumbered from 1.")
    named = distinct(entry.repetition for entry in entries)
    if not all(label.isdecimal() for label in named) and named != [""]:
        numbers = {label: str(number) for number, label in enumerate(named, 1)}
        entries = [replace(entry, repetition=numbers[entry.repetition]) for entry in entries]
        notes.append(f"The repetitions {listing(named)} are numbered from 1 in that order.")
    return sorted(entries, key=_order)


def refuse_twins(entries: list[Entry]) -> None:
    """Two entries must not claim the same trial, nor the same samples: those could end up on both sides."""
    trials: dict[tuple[str, str, str, int], Entry] = {}
    files: dict[Path, Entry] = {}
    for entry in entries:
        if entry.span is None and (other := files.setdefault(entry.path, entry)) is not entry:
            raise EmgbioError(
                f"{entry.name} is listed twice ({other.origin}; {entry.origin}). Remove one row, or give "
                "each a start and an end."
            )
        if entry.repetition and entry.gesture:
            key = (entry.subject, entry.session, entry.gesture, int(entry.repetition))
            if (other := trials.setdefault(key, entry)) is not entry:
                raise EmgbioError(
                    f"{other.place} and {entry.place} have the same subject, session, gesture and "
                    "repetition. Label what tells them apart as the session, or give no repetition to have "
                    "them counted."
                )


def lookalikes(kind: str, labels: Iterable[str]) -> list[str]:
    """A note for each set of labels that differ only in leading zeros, letter case or punctuation."""
    groups = defaultdict(list)
    for label in distinct(labels):
        words = re.findall(r"[^\W\d_]+|\d+", folded(label))
        key = "".join(f"<{int(word)}>" if word.isdecimal() else word for word in words)
        groups[key or label].append(label)
    return [
        f"The {kind}s {' and '.join(map(repr, group))} look alike but count as different. If they are the "
        "same, give them one spelling."
        for group in groups.values()
        if len(group) > 1
    ]


def _starts_at_zero(entries: list[Entry], field: str) -> bool:
    if not all(getattr(entry, field).isdecimal() for entry in entries):
        return False
    from_zero = {entry.subject for entry in entries if int(getattr(entry, field)) == 0}
    # One person's extra session 0 must not shift everybody else's.
    needed = len({entry.subject for entry in entries}) / 2 if field == "session" else 1
    return len(from_zero) >= needed


def _order(entry: Entry) -> tuple[object, ...]:
    return int(entry.repetition or 0), natural_key(entry.name), entry.span.start if entry.span else 0
