"""Proposes the settings for a folder of recordings, from the names of its files and a look into one."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import numpy as np

from emgbio.datasets.files.bids import Bids
from emgbio.datasets.files.cuts import runs
from emgbio.datasets.files.entries import CHANNEL
from emgbio.datasets.files.folder import list_files, open_root, without_wrapper
from emgbio.datasets.files.guessing import guess_pattern
from emgbio.datasets.files.pattern import PathPattern, one_per_recording
from emgbio.datasets.files.table import Table, TableOptions
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError, listing
from emgbio.formats import ReadOptions, Recording, read_trials

_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|changes|notes?|metadata|info)(\.\w+)?|.*\.(md|pdf|docx?|png|jpe?g|py|m|ipynb|ya?ml|log|html)",
    re.IGNORECASE,
)
_SECOND_FILES = {"events": r"events?|markers?|onsets?", "label_file": r"labels?|classes"}
_TABLES, _LARGEST_TABLE, _MOST_TABLES = (".csv", ".tsv", ".txt", ".xlsx"), 2**22, 20
# The best name first: Ninapro has a refined column beside each plain one.
_COLUMNS = {
    "gesture": ("restimulus", "gesture", "labels?", "class", "movement", "stimulus", "trigger", "marker"),
    "subject": ("subject", "participant", "volunteer", "person", "user"),
    "session": ("session", "day", "visit"),
    "repetition": ("rerepetition", "repetition", "rep"),
}


@dataclass
class Proposal:
    """`settings` are keys of `dataset`, and `labels` the values that each field of the pattern takes."""

    files: int = 0
    settings: dict[str, object] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def propose(root: Path, options: ReadOptions) -> Proposal:
    files = list_files(open_root(root))
    files = without_wrapper(files) if root.is_file() else files
    if names := Bids(files).recordings:
        proposal = Proposal(len(names), notes=["The files are named as in BIDS, which needs no pattern."])
        _look_into(files[names[0]], options, proposal)
        return proposal
    names = [name for name in files if not _NO_RECORDING.fullmatch(PurePosixPath(name).name)]
    if not names:
        only = f", only {listing(files, 3)}" if files else ""
        raise EmgbioError(f"{root} holds no recordings{only}. Check the path.")
    proposal = Proposal()
    if manifest := _manifest(names, files):
        proposal.settings["manifest"] = manifest
    names, second = _apart_from_second_files([name for name in names if name != manifest] or names)
    names = _of_one_kind(one_per_recording(names, files), proposal.notes)
    proposal.files = len(names)
    sample = _look_into(files[names[0]], options, proposal)
    if manifest:
        return proposal
    # The last file, since the first is often the one that holds only rest.
    columns = _label_columns(files[names[-1]], options) if sample else {}
    if second or options.label_column is not None:
        columns.pop("gesture", None)
    elif sample and sample.events and "gesture" not in columns:
        proposal.notes.append("The files carry events. If those mark the trials, add dataset.events=annotations.")
    given = {*columns, *(["gesture"] if second or options.label_column is not None else [])}
    _add_pattern(guess_pattern(names, given), names, second, proposal)
    for label, column in columns.items():
        proposal.settings["label_column" if label == "gesture" else f"{label}_column"] = column
    hint = sample and re.search(r"dataset\.trials_in=(\w+)", " ".join(sample.warnings))
    if hint and CHANNEL in proposal.labels:  # a file of one channel holds no further channels
        proposal.settings["trials_in"] = hint[1]
    return proposal


def _apart_from_second_files(names: list[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The recordings, and the event lists or files of labels under the setting that takes them."""
    for key, words in _SECOND_FILES.items():
        found = {name for name in names if re.search(rf"(^|[\W_])({words})(/|\.\w+$|[_-](?!\d+[_.]))", name, re.I)}
        if 0 < len(found) <= len(names) / 2:
            return [name for name in names if name not in found], {key: sorted(found)}
    return names, {}


def _of_one_kind(names: list[str], notes: list[str]) -> list[str]:
    """Those of the commonest depth and suffix."""

    def kind(name: str) -> tuple[int, str]:
        return name.count("/"), PurePosixPath(name).suffix.lower()

    usual = Counter(map(kind, names)).most_common(1)[0][0]
    if others := [name for name in names if kind(name) != usual]:
        notes.append(f"{len(others)} file(s) are of another kind or depth, and left out: {listing(others, 4)}.")
    return [name for name in names if kind(name) == usual]


def _manifest(names: list[str], files: Mapping[str, Path]) -> str | None:
    tables = [name for name in names if "/" not in name and name.lower().endswith(_TABLES)]
    sizes = {name: files[name].stat().st_size for name in tables}
    for name in sorted(tables, key=sizes.__getitem__)[:_MOST_TABLES]:
        with suppress(EmgbioError):
            if sizes[name] < _LARGEST_TABLE and "file" in Table(files[name], TableOptions(), []).columns:
                return name
    return None


def _look_into(path: Path, options: ReadOptions, proposal: Proposal) -> Recording | None:
    """Read one recording, to tell what else has to be set."""
    try:
        sweeps = read_trials(path, options)
    except EmgbioError as error:
        proposal.notes.append(f"The first file needs more settings: {error}")
        return None
    if len(sweeps) > 1 and not options.trials_in:
        proposal.settings["trials_in"] = "sweeps"
    if sweeps[0].sample_rate is None:
        proposal.notes.append(f"{path.name} states no rate. Add yours in Hz, as in dataset.sample_rate=1000.")
    if others := re.search(r"(?:Left out|;) ([^;]+) \(not EMG\)", " ".join(sweeps[0].notes)):
        proposal.notes.append(
            f"Not EMG: {others[1]}. To predict such columns, name them in dataset.target, with experiment=regression."
        )
    proposal.notes += [f"{path.name}: {warning}" for warning in sweeps[0].warnings]
    return sweeps[0]


def _add_pattern(pattern: str, names: list[str], second: Mapping[str, list[str]], proposal: Proposal) -> None:
    matches = PathPattern(pattern).matches(names, [])
    first = next(iter(matches), names[0])
    labels = matches.get(first, {})
    proposal.labels = {name: distinct(each[name] for each in matches.values()) for name in labels}
    proposal.settings["pattern"] = pattern
    proposal.settings |= {key: _template(found, first, labels) for key, found in second.items()}
    if labels:
        proposal.notes.append("Which part of a name is which label is a guess. Swap the fields where it is wrong.")


def _label_columns(path: Path, options: ReadOptions) -> dict[str, int | str]:
    """The columns or variables that are named like a label, and that change within the file."""
    try:
        left_out = " ".join(read_trials(path, options)[0].notes)  # they name all that is no channel
    except EmgbioError:
        return {}
    columns: dict[str, int | str] = {}
    for label, words in _COLUMNS.items():
        found = (re.search(rf"(?:out|,|;) ((?:{word})(?:[ _]?id)?)(?=[,.]| \()", left_out, re.I) for word in words)
        names: list[int | str] = [match[1] for match in found if match]
        names += map(int, re.findall(r"column (\d+) \(label\)", left_out) if label == "gesture" else ())
        for name in names[:1]:
            with suppress(EmgbioError):
                sweeps = read_trials(path, replace(options, label_column=None), columns=[name])
                if len(runs(np.concatenate([sweep.columns[name] for sweep in sweeps]))) > 1:
                    columns[label] = name
    return columns


def _template(found: list[str], recording: str, labels: Mapping[str, str]) -> str:
    """The name of the second file that goes with `recording`, with what they share in braces."""
    if len(found) == 1:
        return found[0]
    own = PurePosixPath(recording)
    words = set(re.split(r"[\W_]", recording))
    best = PurePosixPath(max(found, key=lambda name: len(words.intersection(re.split(r"[\W_]", name)))))
    name = best.name if best.parent == own.parent else str(best)
    for label, value in {"stem": own.stem, **labels}.items():
        edge = r"\d" if value.isdecimal() else r"[^\W_]"
        name = re.sub(rf"(?<!{edge}){re.escape(value)}(?!{edge})", f"{{{label}}}", name)
    return name
