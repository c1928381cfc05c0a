"""Datasets in BIDS: labels from the names of the files, and channels, rates and events from their sidecars."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from emgbio.datasets.files.entries import Entry, relabel
from emgbio.datasets.files.pattern import one_per_recording
from emgbio.datasets.files.table import Table, TableOptions
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError, listing
from emgbio.formats import is_emg_rate
from emgbio.formats.tables.numbers import parse_number
from emgbio.formats.tables.records import read_records

_NAME = re.compile(r"((?:[a-zA-Z]+-[^_.]+_)*)([a-z]+)(\.[\w.]+)")
_NOT_RAW = ("derivatives", "sourcedata", "code", "stimuli")
_DEVICES = ("recording", "acq")  # these tell apart devices that record at the same time
_STATE_THEIR_RATE = (".edf", ".bdf", ".vhdr")
_EVENT_COLUMNS = {"onset": "start_s", "duration": "duration_s", "repetition": "repetition"}


class Bids:
    """The recordings named like sub-01_task-grip_emg.edf among `files`; failing those, the EEG with EMG channels."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self._files = files
        self._entities: dict[str, dict[str, str]] = {}
        self._by_kind: dict[tuple[PurePosixPath, str], list[str]] = defaultdict(list)
        by_suffix = defaultdict(list)
        for name in files:
            path = PurePosixPath(name)
            if (match := _NAME.fullmatch(path.name)) and not set(path.parts) & set(_NOT_RAW):
                self._entities[name] = dict(pair.split("-", 1) for pair in match[1].split("_")[:-1])
                self._by_kind[path.parent, match[2] + match[3]].append(name)
                if "sub" in self._entities[name] and match[3] != ".json":
                    by_suffix[match[2]].append(name)
        others = [name for name in by_suffix["eeg"] + by_suffix["ieeg"] if self._sidecars(name, "channels.tsv")]
        self.recordings = one_per_recording(by_suffix["emg"] or others, files)

    def entries(self, names: list[str], has_gestures: bool, notes: list[str], warnings: list[str]) -> list[Entry]:
        """An entry for each of these recordings. Unless something else `has_gestures`, the task is the gesture."""
        self._refuse_devices(names)
        found = [self._entities[name] for name in names]
        keys = [key for key in dict.fromkeys(key for each in found for key in each) if key not in ("sub", "ses")]
        further = [key for key in keys if len({each.get(key) for each in found}) > 1]
        further = [key for key in further if has_gestures or key != "task"]
        entries, bad = [], defaultdict(list)
        for name, entities in zip(names, found, strict=True):
            labels = {key: entities.get(key, "none") for key in further} | {"subject": entities["sub"]}
            labels |= {"session": entities.get("ses", "1"), "gesture": entities.get("task", "")}
            entry = relabel(Entry(self._files[name], name, sample_rate=self._rate(name)), labels)
            entry, marked = self._with_channels(entry)
            entries.append(entry)
            for channel in marked:
                bad[channel].append(name)
        warnings += [
            f"Channel {channel} is marked as bad for {listing(files, 2)}, and is read all the same. dataset.sensors "
            "can leave it out."
            for channel, files in bad.items()
        ]
        notes.append(f"Read {len(entries)} recording(s) as BIDS{'' if has_gestures else ', each task as a gesture'}.")
        return entries

    def events_of(self, name: str) -> Path | None:
        return next(iter(self._sidecars(name, "events.tsv")), None)

    def _sidecars(self, name: str, kind: str) -> list[Path]:
        """Those that apply to a recording, from its own folder upwards: any whose entities it shares."""
        own = self._entities[name].items()
        found = []
        for folder in PurePosixPath(name).parents:
            fitting = [other for other in self._by_kind.get((folder, kind), ()) if self._entities[other].items() <= own]
            found += sorted(fitting, key=lambda other: -len(self._entities[other]))
        return [self._files[other] for other in found]

    def _rate(self, name: str) -> float | None:
        if name.lower().endswith(_STATE_THEIR_RATE):
            return None
        for path in self._sidecars(name, f"{PurePosixPath(name).stem.rpartition('_')[2]}.json"):
            try:
                rate = json.loads(path.read_bytes()).get("SamplingFrequency")
            except (OSError, ValueError, AttributeError) as error:
                raise EmgbioError(f"{path} is no readable JSON object ({error}). Correct it.") from error
            if rate is not None and not (isinstance(rate, int | float) and is_emg_rate(rate)):
                raise EmgbioError(f"{path}: the SamplingFrequency is {rate!r}, which no EMG has. Write it in Hz.")
            if rate:
                return float(rate)
        return None

    def _with_channels(self, entry: Entry) -> tuple[Entry, list[str]]:
        """The entry with its EMG channels and their unit, and those of them that are marked as bad."""
        for path in self._sidecars(entry.name, "channels.tsv")[:1]:
            known = {name: name for name in ("name", "type", "units", "status")}
            rows = [cells for _, cells in read_records(path, known.get, None, [])]
            if not {"name", "type"} <= rows[0].keys():
                raise EmgbioError(f"{path} lacks the column name or type, which BIDS requires. Add it.")
            emg = [row for row in rows if row["type"].upper() == "EMG"]
            if not emg:
                raise EmgbioError(
                    f"{path} has no channel of type EMG, only {listing(distinct(row['type'] for row in rows))}. "
                    "Correct it, or choose the files with dataset.pattern and their channels with dataset.channels."
                )
            units = {row.get("units", "n/a") for row in emg}
            unit = units.pop() if len(units) == 1 and "n/a" not in units else None
            marked = [row["name"] for row in emg if row.get("status") == "bad"]
            return replace(entry, channels=tuple(row["name"] for row in emg), unit=unit), marked
        return entry, []

    def _refuse_devices(self, names: list[str]) -> None:
        first: dict[frozenset[tuple[str, str]], str] = {}
        for name in names:
            entities = self._entities[name]
            other = first.setdefault(frozenset(item for item in entities.items() if item[0] not in _DEVICES), name)
            if other != name:
                own = sorted(entities.items() - self._entities[other].items())
                choice = f"*_{own[0][0]}-{own[0][1]}_*" if own else f"*{PurePosixPath(name).suffix}"
                raise EmgbioError(
                    f"{other} and {name} record the same contractions, which must not count twice. Choose one kind "
                    f"with a pattern without fields, such as 'dataset.pattern=\"**/{choice}\"'."
                )


def with_sidecars(paths: Sequence[Path]) -> tuple[dict[str, Path], list[str]]:
    """Listed recordings with the sidecars above them, by their names within the dataset; and the recordings' names."""
    files: dict[str, Path] = {}
    names = []
    for path in paths:
        top = next((folder.parent for folder in path.parents[:3] if folder.name.startswith("sub-")), path.parent)
        folders = [folder for folder in path.parents if folder.is_relative_to(top)]
        sidecars = [file for folder in folders for file in folder.iterdir() if file.suffix in (".tsv", ".json")]
        files |= {file.relative_to(top).as_posix(): file for file in [*sidecars, path]}
        names.append(path.relative_to(top).as_posix())
    return files, names


def event_table(path: Path, options: TableOptions, notes: list[str]) -> Table:
    """The gesture is the trial_type, or else the value. BIDS allows any other column, and events before the start."""
    for gesture in ("trial_type", "value"):
        remarks: list[str] = []
        table = Table(path, options, remarks, (_EVENT_COLUMNS | {gesture: "gesture"}).get)
        if any(cells.get("gesture", "n/a") != "n/a" for _, cells in table.records):
            break
    notes += remarks
    if early := {line for line, cells in table.records if (parse_number(cells.get("start_s", "")) or 0) < 0}:
        notes.append(f"{path.name}: Skipped line(s) {listing(sorted(early))}, which begin before the recording.")
        table.records = [record for record in table.records if record[0] not in early]
    return table
