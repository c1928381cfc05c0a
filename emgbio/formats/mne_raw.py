"""MNE's `Raw` objects, and the formats that are read through them: BrainVision and FIF."""

import re
import sys
import warnings
from pathlib import Path
from typing import Any

from emgbio.errors import EmgbioError, import_extra
from emgbio.formats.contents import Column, Contents, Mark
from emgbio.formats.headers import brainvision_part, header_text
from emgbio.formats.limits import check_channels, check_size
from emgbio.formats.names import EMG, LABEL, OTHER
from emgbio.formats.recording import ReadOptions
from emgbio.formats.units import VOLTS, canonical_unit

RAW_SOURCE = "The MNE recording"
_NEW_SEGMENT = "New Segment/"
_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}


def is_raw(given: object) -> bool:
    """Whether this is an MNE recording. MNE is not imported to find out."""
    return "mne.io" in sys.modules and isinstance(given, sys.modules["mne.io"].BaseRaw)


def contents_of_raw(raw: Any) -> Contents:
    """MNE keeps volts, and calls every electrode EEG unless it is told otherwise."""
    check_channels(RAW_SOURCE, len(raw.ch_names))
    check_size(RAW_SOURCE, 8 * len(raw.ch_names) * int(raw.n_times))
    kinds = raw.get_channel_types()
    contents = Contents([], float(raw.info["sfreq"]), only_signals=True, position_rate=1)
    for name, kind, values in zip(raw.ch_names, kinds, raw.get_data(verbose="error"), strict=True):
        unsure = kind in ("eeg", "misc", "bio") and "emg" not in kinds
        role = EMG if kind == "emg" else LABEL if kind == "stim" else None if unsure else OTHER
        contents.columns.append(Column(name, values, None if kind in ("misc", "stim") else "V", role=role))
    if bad := [name for name in raw.info["bads"] if contents.columns[raw.ch_names.index(name)].role in (None, EMG)]:
        contents.warnings.append(f"The recording marks {', '.join(bad)} as bad. Nothing is left out for that.")
    marks = zip(raw.annotations.onset, raw.annotations.duration, raw.annotations.description, strict=True)
    contents.marks = [Mark(onset - raw.first_time, duration, str(text)) for onset, duration, text in marks]
    return contents


def read_fif(path: Path, options: ReadOptions) -> Contents:
    mne = import_extra("mne", "formats", f"Reading the FIF file {path}")
    with warnings.catch_warnings(record=True, action="always") as complaints:
        contents = contents_of_raw(mne.io.read_raw_fif(path, verbose="warning"))
    if any("Invalid tag" in str(complaint.message) for complaint in complaints or ()):
        raise ValueError("it ends within its samples")
    return contents


def read_brainvision(path: Path, options: ReadOptions) -> Contents:
    """Values are in the header's units. A "New Segment" marker begins a block."""
    mne = import_extra("mne", "formats", f"Reading the BrainVision recording {path}")
    header = header_text(path)
    samples, markers = (brainvision_part(path, header, key) for key in ("DataFile", "MarkerFile"))
    if samples is None:
        raise ValueError("it names no DataFile")
    if not samples.is_file():
        raise EmgbioError(f"{path} is only a header, and its samples, {samples.name}, are not beside it. Add them.")
    marked = markers is not None and markers.is_file()
    files = {"data_fname": samples.absolute(), "marker_fname": markers.absolute() if markers and marked else False}
    # MNE warns about filter settings and electrode positions, which have no bearing on the values.
    with warnings.catch_warnings(action="ignore"):
        raw = mne.io.read_raw_brainvision(path, eog=(), overrides=files, verbose="error")
        contents = contents_of_raw(raw)
    units = dict(re.findall(r"^Ch(\d+)=(?:[^,\n]*,){3}([^,\r\n]*)", header.partition("[Coordinates]")[0], re.M | re.I))
    for number, (column, kind) in enumerate(zip(contents.columns, raw.get_channel_types(), strict=True), 1):
        column.unit = canonical_unit(units.get(str(number))) or "uV"
        if kind == "eeg":  # which MNE has turned into volts
            column.values = column.values / VOLTS[column.unit]
    contents.starts = [mark.onset for mark in contents.marks if mark.text.startswith(_NEW_SEGMENT)]
    contents.sweeps = bool(re.search(r"^SegmentationType=(MARKERBASED|FIXTIME)", header, re.MULTILINE))
    sample = 1.5 / raw.info["sfreq"]  # a marker without a duration is stored as one sample long
    contents.marks = [
        Mark(onset, duration if duration > sample else 0, text)
        for onset, duration, text in contents.marks
        if not text.startswith(_NEW_SEGMENT)
    ]
    if markers and not marked:
        contents.notes.append(f"The marker file {markers.name} is missing, so the recording has no marks.")
    if "DataFormat=BINARY" in header and samples.stat().st_size % (_SAMPLE_BYTES[raw.orig_format] * len(raw.ch_names)):
        contents.notes.append(f"{samples.name} is truncated within a sample, which is left out.")
    return contents
