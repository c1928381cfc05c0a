"""Read the recording of an entry, from however many files, with its labels and targets."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from emgbio.datasets.files.channel_files import side_by_side
from emgbio.datasets.files.entries import Entry
from emgbio.datasets.files.labelling import Labelling
from emgbio.datasets.files.variables import labelled_variables
from emgbio.errors import EmgbioError, listing
from emgbio.formats import ReadOptions, Recording, read_labels, read_recording, read_trials


def read_sweeps(entry: Entry, options: ReadOptions, labelling: Labelling) -> list[Recording]:
    """One recording, or one for each trial that the file keeps apart. `columns` are named for what they label."""
    options = replace(
        options,
        sample_rate=entry.sample_rate or options.sample_rate,
        channels=options.channels or entry.channels or None,
        unit=options.unit or entry.unit,
    )
    apart: dict[str, np.ndarray] = {}
    if entry.label_file:
        apart = _read_label_file(entry.label_file, options, labelling)
        options = replace(options, label_column=None)
    inside = replace(labelling, columns={name: each for name, each in labelling.columns.items() if name not in apart})
    files = {
        channel: _read(path, options, inside) for channel, path in (entry.channel_files or {"": entry.path}).items()
    }
    sweeps = side_by_side(files) if entry.channel_files else files[""]
    for name, labels in apart.items():
        sweeps = _with_labels(sweeps, name, labels, entry, options)
    return sweeps


def _read(path: Path, options: ReadOptions, labelling: Labelling) -> list[Recording]:
    if "{" not in (options.variable or ""):
        return _read_variable(path, options, labelling)
    sweeps = []
    for labels, by_channel in labelled_variables(path, options.variable or ""):
        parts = {
            channel: _read_variable(path, replace(options, variable=name), labelling)
            for channel, name in by_channel.items()
        }
        for sweep in parts[""] if "" in parts else side_by_side(parts):
            for name, label in labels.items():
                sweep = _labelled(sweep, name, np.full(sweep.signal.shape[1], label, dtype=object))
            # The reader's remarks on the other variables are beside the point, since all of them are read.
            sweeps.append(replace(sweep, notes=tuple(note for note in sweep.notes if ", and left out " not in note)))
    return sweeps


def _read_variable(path: Path, options: ReadOptions, labelling: Labelling) -> list[Recording]:
    columns, targets = list(dict.fromkeys(labelling.columns.values())), labelling.target
    if options.trials_in:
        sweeps = read_trials(path, options, columns=columns, targets=targets)
    else:
        sweeps = [read_recording(path, options, columns=columns, targets=targets)]
    return [
        replace(sweep, columns={name: sweep.columns[column] for name, column in labelling.columns.items()})
        for sweep in sweeps
    ]


def _read_label_file(path: Path, options: ReadOptions, labelling: Labelling) -> dict[str, np.ndarray]:
    """The gestures, and those of the further columns that the file has."""
    found = {"gesture": read_labels(path, options)}
    for name, column in labelling.columns.items():
        with suppress(EmgbioError):  # then the recording has to have it
            labels = read_labels(path, replace(options, label_column=column))
            if not np.array_equal(labels, found["gesture"]):  # a file's only column answers to any name
                found[name] = labels
    return found


def _with_labels(
    sweeps: list[Recording], name: str, labels: np.ndarray, entry: Entry, options: ReadOptions
) -> list[Recording]:
    """`labels` has a value for each sample, or for each sweep."""
    lengths = [sweep.signal.shape[1] for sweep in sweeps]
    samples, notes = sum(lengths), []
    if len(labels) == len(sweeps):
        labels = np.repeat(labels, lengths)
    if (surplus := len(labels) - samples) > 0:
        if len(set(labels[:surplus]) - set(labels[surplus:])) == surplus:
            notes.append(f"Took {listing(filter(None, labels[:surplus]), 4)} above the labels for a heading.")
            labels = labels[surplus:]
        elif np.count_nonzero(labels == "") == surplus:
            notes.append(f"Skipped {surplus} empty line(s) among the labels.")
            labels = labels[labels != ""]
    if len(labels) != samples:
        # Dropped rows, or a difference among sweeps, would shift every label after them.
        slack = 0 if len(sweeps) > 1 or options.repair == "drop" else max(2, samples // 1000)
        if abs(len(labels) - samples) > slack:
            trials = f" in {len(sweeps)} trials" if len(sweeps) > 1 else ""
            repair = ", and use dataset.repair=interpolate, which keeps every row" if options.repair == "drop" else ""
            raise EmgbioError(
                f"{entry.label_file} has {len(labels)} labels, but {entry.name} has {samples} samples{trials}. Give "
                f"dataset.label_file a label for each{repair}. A table of times belongs in dataset.events."
            )
        notes.append(f"There are {len(labels)} labels for {samples} samples; matched from the start.")
        labels = np.concatenate([labels[:samples], np.full(max(0, samples - len(labels)), "", dtype=object)])
    return [
        _labelled(replace(sweep, notes=(*sweep.notes, *notes)), name, own)
        for sweep, own in zip(sweeps, np.split(labels, np.cumsum(lengths)[:-1]), strict=True)
    ]


def _labelled(recording: Recording, name: str, labels: np.ndarray) -> Recording:
    if name == "gesture":
        return replace(recording, labels=labels)
    return replace(recording, columns={**recording.columns, name: labels})
