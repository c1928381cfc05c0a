"""The binary formats of amplifiers and motion labs: EDF, BDF, WFDB, C3D and Biopac ACQ."""

import struct
import warnings
from pathlib import Path

from emgbio.errors import EmgbioError, import_extra
from emgbio.formats.contents import Column, Contents, Mark
from emgbio.formats.guard import logged_damage
from emgbio.formats.limits import check_channels, check_size
from emgbio.formats.recording import ReadOptions
from emgbio.formats.roles import EMG
from emgbio.formats.units import canonical_unit


def read_edf(path: Path, options: ReadOptions) -> Contents:
    """EDF and BDF."""
    import edfio

    with path.open("rb") as file:
        header = file.read(256)
    check_channels(path, int(header[252:256]))
    read = edfio.read_bdf if header.startswith(b"\xff") else edfio.read_edf
    with warnings.catch_warnings(record=True, action="always") as complaints:
        edf = read(path, header_encoding=options.encoding or "latin-1")
        columns = [
            Column(
                signal.label.strip(),
                signal.data,
                canonical_unit(signal.physical_dimension),
                signal.sampling_frequency,
                EMG if "emg" in signal.transducer_type.lower() else None,
            )
            for signal in edf.signals
        ]
    notes = [str(complaint.message) for complaint in complaints or ()]
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        notes.append("The recording has pauses. The samples on both sides are joined as they are.")
    marks = [Mark(onset, duration or 0, text) for onset, duration, text in edf.annotations]
    return Contents(columns, notes=notes, only_signals=True, marks=marks, position_rate=1)


def read_wfdb(path: Path, options: ReadOptions) -> Contents:
    wfdb = import_extra("wfdb", "formats", f"Reading the WFDB record {path}")
    name = str(path.absolute().with_suffix(""))  # an absolute path is never taken for an address
    header = wfdb.rdheader(name)
    check_channels(path, header.n_sig)
    check_size(path, 4 * header.n_sig * (header.sig_len or 0))
    record = wfdb.rdrecord(name, smooth_frames=False)
    signals = zip(record.sig_name, record.e_p_signal, record.units, record.samps_per_frame, strict=True)
    columns = [
        Column(title or "", values, canonical_unit(unit), float(record.fs * per_frame))
        for title, values, unit, per_frame in signals
    ]
    return Contents(columns, only_signals=True)


def read_c3d(path: Path, options: ReadOptions) -> Contents:
    ezc3d = import_extra("ezc3d", "formats", f"Reading the C3D file {path}")
    _check_c3d(path)
    c3d = ezc3d.c3d(str(path))
    analog, series = c3d["parameters"]["ANALOG"], c3d["data"]["analogs"][0]
    if not series.size:
        raise EmgbioError(f"{path} holds no analog signal, only markers. Export it with the EMG device.")

    def texts(key: str) -> list[str]:
        # Past 255 channels the list goes on in LABELS2, LABELS3 and so on.
        parts = (analog.get(f"{key}{part}", {}).get("value", []) for part in ("", *range(2, 18)))
        return [str(text).strip() for part in parts for text in part] + [""] * len(series)

    columns = [
        Column(name, values, canonical_unit(unit))
        for values, name, unit in zip(series, texts("LABELS"), texts("UNITS"), strict=False)
    ]
    if not any("emg" in column.name.lower() for column in columns):
        for column, description in zip(columns, texts("DESCRIPTIONS"), strict=False):
            column.role = EMG if "emg" in description.lower() else None
    return Contents(columns, float(c3d["header"]["analogs"]["frame_rate"]) or None, only_signals=True)


def _check_c3d(path: Path) -> None:
    """ezc3d reads on past the end of a file that was cut short, so compare the size with the header."""
    with path.open("rb") as file:
        header = file.read(18)
        file.seek(max(0, header[0] - 1) * 512 + 3)
        order = ">" if file.read(1) == b"\x56" else "<"
    _, magic, points, analogs, first, last, _, scale, start = struct.unpack(f"{order}BB5HfH", header)
    if magic != 0x50:
        raise ValueError("no C3D header")
    word = 4 if scale < 0 and order == "<" else 2
    if path.stat().st_size < (start - 1) * 512 + (last - first + 1) * (4 * points + analogs) * word:
        raise ValueError("it ends before its last frame")


def read_acq(path: Path, options: ReadOptions) -> Contents:
    bioread = import_extra("bioread", "formats", f"Reading the Biopac file {path}")
    with path.open("rb") as file, logged_damage("bioread") as notes:
        channels = bioread.read_file(file).channels
    # Samples that bioread could not read stay in its arrays as zeros.
    if any("reading data" in note for note in notes) or any(channel.data is None for channel in channels):
        raise ValueError("its samples are incomplete")
    columns = [
        Column(channel.name.strip(), channel.data, canonical_unit(channel.units), channel.samples_per_second)
        for channel in channels
    ]
    return Contents(columns, notes=notes, only_signals=True)
