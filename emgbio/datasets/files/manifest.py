"""Labels from tables: a manifest of files, or lists of the events in continuous recordings."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from emgbio.datasets.files.entries import FIELDS, Entry, Span
from emgbio.errors import EmgbioError, listing
from emgbio.formats.contents import folded
from emgbio.formats.tables.numbers import parse_number
from emgbio.formats.tables.records import Record, read_records

_HEADINGS = {
    "file": r"file(name|path)?|path|recording",
    "subject": r"(subject|participant|person|user)(id|name)?",
    "session": r"(session|day|visit)(id)?",
    "gesture": r"(gesture|movement|class)(id|name)?|label|trialtype|event",
    "repetition": r"repetition|rep|trial",
    "sample_rate": r"(sampl(e|ing)(rate|frequency)|rate|fs)(hz)?",
}
_TIMES = {"start": "start|onset|begin", "end": "end|stop|offset", "duration": "duration"}
_TIME_UNITS = {"s": "(time)?(s|sec|seconds)?", "ms": "(time)?ms", "samples": "samples?|index"}
_HEADINGS |= {
    f"{field}_{unit}": f"({words})({suffix})" for field, words in _TIMES.items() for unit, suffix in _TIME_UNITS.items()
}


def read_manifest(manifest: Path, files: Mapping[str, Path], encoding: str | None, notes: list[str]) -> list[Entry]:
    """An entry for each row. Files are looked up among `files`, and then beside the manifest."""
    records = read_records(manifest, _field_of, encoding, notes)
    if "file" not in records[0][1]:
        raise EmgbioError(f"{manifest} has no column named file. Add one, with each path below dataset.root.")
    by_folded = defaultdict(list)
    for name in files:
        by_folded[folded(name)].append(name)
    by_path = {path.absolute(): name for name, path in files.items()}
    entries = []
    for line, cells in records:
        name = _posix(cells["file"])
        found = [name] if name in files else by_folded.get(folded(name), [])
        found = found or list(filter(None, [by_path.get((manifest.parent / name).absolute())]))
        if len(found) != 1:
            raise EmgbioError(
                f"{manifest}, line {line}: there is no file {cells['file']!r} below dataset.root. Paths "
                f"there look like {listing(files, 3)}. Correct the row, or the root."
            )
        entries.append(_labelled(Entry(files[found[0]], found[0]), manifest, (line, cells)))
    return entries


def read_events(
    events: str, recordings: list[Entry], root: Path, encoding: str | None, notes: list[str]
) -> tuple[list[Entry], set[Path]]:
    """An entry for each event of each recording, and the tables that were used.

    `events` is a path, beside the recording or below `root`, that may hold labels and {stem} in braces.
    """
    tables: dict[Path, dict[str | None, list[Record]]] = {}
    entries: list[Entry] = []
    used: set[tuple[Path, int]] = set()
    eventless = []
    for recording in recordings:
        table = _event_table(events, recording, root)
        if table not in tables:
            tables[table] = _events_by_file(table, encoding, notes)
        names = (None, recording.name, recording.path.name, recording.path.stem)
        records = next((tables[table][key] for name in names if (key := name and folded(name)) in tables[table]), [])
        # A table for all recordings may also say whose event it is by subject and session.
        records = [
            (line, cells)
            for line, cells in records
            if all(getattr(recording, key) in ("", cells.get(key)) for key in FIELDS[:2] if key in cells)
        ]
        entries += [_labelled(replace(recording, repetition=""), table, record) for record in records]
        used.update((table, line) for line, _ in records)
        if not records:
            eventless.append(recording.name)
    if not entries:
        raise EmgbioError(f"dataset.events={events} names none of {listing(eventless, 3)}. Check its file column.")
    if eventless:
        notes.append(f"{len(eventless)} file(s) have no events and are left out: {listing(eventless)}.")
    for table, by_file in tables.items():
        if idle := [line for records in by_file.values() for line, _ in records if (table, line) not in used]:
            notes.append(f"{table.name}: line(s) {listing(sorted(idle))} belong to no recording and are left out.")
    return entries, set(tables)


def _event_table(events: str, recording: Entry, root: Path) -> Path:
    values = {field: getattr(recording, field) for field in FIELDS} | {"stem": recording.path.stem}
    name = re.sub(r"\{(\w+)\}", lambda field: values.get(field[1]) or field[0], events)
    for folder in (recording.path.parent, root, Path()):
        if (table := folder / Path(name).expanduser()).is_file():
            return table
    raise EmgbioError(
        f"{recording.name} has no event list: {name} is neither beside it nor in dataset.root. "
        "Add the list, or correct dataset.events."
    )


def _events_by_file(table: Path, encoding: str | None, notes: list[str]) -> dict[str | None, list[Record]]:
    by_file: dict[str | None, list[Record]] = {}
    for line, cells in read_records(table, _field_of, encoding, notes):
        if not any(field.startswith("start") for field in cells):
            raise EmgbioError(f"{table} has no column named start. Add one, in seconds from the first sample.")
        by_file.setdefault(folded(_posix(cells["file"])) if "file" in cells else None, []).append((line, cells))
    return by_file


def _field_of(heading: str) -> str | None:
    key = re.sub(r"[\W_]", "", folded(heading[:100]))
    return next((field for field, pattern in _HEADINGS.items() if re.fullmatch(pattern, key)), None)


def _posix(name: str) -> str:
    return str(PurePosixPath(name.replace("\\", "/")))


def _labelled(entry: Entry, table: Path, record: Record) -> Entry:
    line, cells = record
    place = f"{table}, line {line}"
    labels = {field: cells[field] for field in FIELDS if field in cells}
    for field, label in labels.items():
        if not label or re.fullmatch(r"#[A-Z/0]+[!?]|#?N/A|n/a|NaN|-?[Ii]nf(inity)?", label):
            raise EmgbioError(f"{place}: the {field} is {label or 'empty'}. Fill it in, or remove the row.")
    if "repetition" in labels:
        number = _number(place, cells, "repetition")
        if not number.is_integer():
            raise EmgbioError(f"{place}: the repetition is {cells['repetition']}. Make it a whole number.")
        labels["repetition"] = str(int(number))
    labels = {field: _plain_label(label) for field, label in labels.items()}
    rate = _number(place, cells, "sample_rate") if cells.get("sample_rate") else entry.sample_rate
    origin = f"{table.name} line {line}"
    return replace(entry, span=_span(place, cells), sample_rate=rate, origin=origin, **labels)  # type: ignore[arg-type]


def _plain_label(label: str) -> str:
    """Spreadsheets and data frames write the label 3 as 3.0 or 3.00E+00."""
    if re.fullmatch(r"\d+\.0+|\d(\.\d+)?[eE]\+\d\d?", label) and float(label).is_integer():
        return str(int(float(label)))
    return folded(label) if label.isdecimal() else label


def _span(place: str, cells: dict[str, str]) -> Span | None:
    fields = {field.partition("_")[0]: field for field in cells if field.partition("_")[0] in _TIMES}
    if "start" not in fields or not any(cells[field] for field in fields.values()):
        return None
    closing = fields.get("end") or fields.get("duration")
    in_samples = fields["start"].endswith("samples")
    if closing is None or closing.endswith("samples") != in_samples:
        raise EmgbioError(f"{place}: the start has no end. Add a column end or duration, in the same unit.")
    start, end = (
        _number(place, cells, key) / (1000 if key.endswith("_ms") else 1) for key in (fields["start"], closing)
    )
    end += start if closing.startswith("duration") else 0
    if end <= start:
        raise EmgbioError(f"{place}: the event ends before it begins, or has no length. Correct or remove the row.")
    return Span(start, end, in_samples)


def _number(place: str, cells: dict[str, str], field: str) -> float:
    value = parse_number(cells[field])
    if value is None and field.endswith("_s"):  # nobody counts seconds in thousands
        value = parse_number(cells[field], ",")
    if value is None or not 0 <= value < math.inf:
        raise EmgbioError(
            f"{place}: the {field.removesuffix('_s')} is {cells[field]!r}. Write a plain number, 0 or more."
        )
    return value
