"""Tables that list the events in continuous recordings."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from emgbio.datasets.files.entries import Entry
from emgbio.datasets.files.labelling import found_among
from emgbio.datasets.files.table import Table, plain_label, posix
from emgbio.errors import EmgbioError, listing
from emgbio.formats.contents import folded
from emgbio.formats.tables.records import Record


def read_events(
    recordings: list[tuple[Entry, Path | None]], read: Callable[[Path], Table], notes: list[str]
) -> list[Entry]:
    """An entry for each event of each recording, given its table."""
    tables = {path: read(path) for path in dict.fromkeys(path for _, path in recordings) if path}
    rows = {path: _by_file(table, notes) for path, table in tables.items()}
    entries: list[Entry] = []
    used: set[tuple[Path, int]] = set()
    eventless = []
    for recording, path in recordings:
        records = _records_of(recording, rows[path]) if path else []
        if path and records:
            entries += [_event(recording, tables[path], record) for record in records]
            used.update((path, line) for line, _ in records)
        else:
            eventless.append(recording.name)
    if not entries:
        raise EmgbioError(
            f"{listing((path.name for path in tables), 3)} has no event for {listing(eventless, 3)}. Check its file, "
            "subject and gesture columns, or dataset.events."
        )
    if eventless:
        notes.append(f"{len(eventless)} file(s) have no events and are left out: {listing(eventless)}.")
    for path, by_file in rows.items():
        if idle := [line for records in by_file.values() for line, _ in records if (path, line) not in used]:
            notes.append(f"{path.name}: line(s) {listing(sorted(idle))} belong to no recording and are left out.")
    return entries


def _by_file(table: Table, notes: list[str]) -> dict[str | None, list[Record]]:
    if not any(name.startswith("start_") for name in table.columns):
        raise EmgbioError(f"{table.path} has no column named start. Add one, in seconds from the first sample.")
    by_file = defaultdict(list)
    skipped = []
    for line, cells in table.records:
        if "n/a" in (cells.get("gesture"), table.start_of((line, cells))):  # as BIDS writes what does not apply
            skipped.append(line)
        else:
            by_file[folded(posix(cells["file"])) if "file" in cells else None].append((line, cells))
    if skipped:
        notes.append(f"{table.path.name}: Skipped line(s) {listing(skipped)}, where the gesture or the onset is n/a.")
    return by_file


def _records_of(recording: Entry, by_file: dict[str | None, list[Record]]) -> list[Record]:
    names = (None, recording.name, recording.path.name, recording.path.stem)
    records = next((by_file[key] for name in names if (key := name and folded(name)) in by_file), [])
    # A table for all recordings may also say whose event it is by subject, session and further labels.
    for name in ("subject", "session", *recording.fields):
        if records and name in records[0][1] and (label := recording.labels[name]):
            same = {cell for cell in {cells[name] for _, cells in records} if found_among(plain_label(cell), [label])}
            records = [(line, cells | {name: label}) for line, cells in records if cells[name] in {label, *same}]
    return records


def _event(recording: Entry, table: Table, record: Record) -> Entry:
    event = table.labelled(replace(recording, repetition=""), record)
    if event.span is None:
        raise EmgbioError(f"{table.path}, line {record[0]}: the event has no start. Fill it in, or remove the row.")
    return event
