"""Cut a recording into trials, by its label column or by the spans of its entries."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from emgbio.datasets.files.entries import Entry
from emgbio.errors import EmgbioError
from emgbio.formats import Recording

Piece = tuple[Entry, np.ndarray, str]
"""The labels, the (channels, samples) signal, and where it came from."""

# A label that changes faster than this is a measurement, not a gesture.
_SHORTEST_TYPICAL_RUN = 8


def cut(recording: Recording, entries: list[Entry], stored_rate: float, notes: list[str]) -> Iterator[Piece]:
    """The trials of one file. Spans count samples at `stored_rate`, its Hz before alignment."""
    if recording.labels is not None:
        yield from _by_labels(recording, recording.labels, entries[0], notes)
    elif len(entries) == 1 and entries[0].span is None:
        yield entries[0], recording.signal, entries[0].name
    else:
        yield from _by_spans(recording, entries, stored_rate, notes)


def _by_labels(recording: Recording, labels: np.ndarray, entry: Entry, notes: list[str]) -> Iterator[Piece]:
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    runs = [(start, stop) for start, stop in pairwise(edges) if labels[start]]
    if not runs or np.median([stop - start for start, stop in runs]) < _SHORTEST_TYPICAL_RUN:
        raise EmgbioError(
            f"{recording.source}: dataset.label_column {'marks single samples' if runs else 'is empty'}. It "
            "must label every sample of a trial. Choose another column, or list the trials in "
            "dataset.events."
        )
    if unlabelled := np.count_nonzero(labels == ""):
        notes.append(f"Left out {unlabelled} sample(s) without a label.")
    for start, stop in runs:
        source = f"{entry.name} samples {start + 1}-{stop}"
        yield replace(entry, gesture=labels[start]), recording.signal[:, start:stop], source


def _by_spans(recording: Recording, entries: list[Entry], stored_rate: float, notes: list[str]) -> Iterator[Piece]:
    rate, samples = recording.sample_rate or stored_rate, recording.signal.shape[1]
    bounds = {}
    for entry in entries:
        scale = rate / stored_rate if entry.span and entry.span.in_samples else rate
        bounds[entry] = (round(entry.span.start * scale), round(entry.span.end * scale)) if entry.span else (0, samples)
    for earlier, later in pairwise(sorted(entries, key=bounds.__getitem__)):
        if bounds[later][0] < bounds[earlier][1] - 1:  # one sample may be shared through rounding
            raise EmgbioError(
                f"{earlier.place} overlaps {later.origin}. Shared samples could be both trained and tested "
                "on. Correct the times."
            )
    for entry, (start, stop) in bounds.items():
        if start >= min(stop, samples):
            raise EmgbioError(
                f"{entry.place} runs from {start / rate:g} to {stop / rate:g} s, where the recording of "
                f"{samples / rate:g} s has no samples. Times are in seconds from the first sample; for other "
                "units name the columns start_ms and end_ms, or start_sample and end_sample."
            )
        if stop > samples + 1:
            notes.append(
                f"The event in {entry.origin} is cut short by {(stop - samples) / rate:g} s, where the file ends."
            )
        yield entry, recording.signal[:, start:stop], entry.place
