"""C3D, the format of motion labs, whose analog channels mix EMG with force plates and switches."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from emgbio.errors import EmgbioError, import_extra
from emgbio.formats.contents import Column, Contents, Mark
from emgbio.formats.names import EMG, MOTION, OTHER, names_a_muscle, role_of_name
from emgbio.formats.recording import ReadOptions
from emgbio.formats.units import canonical_unit

_DEC, _MIPS = b"\x55", b"\x56"


def read_c3d(path: Path, options: ReadOptions) -> Contents:
    ezc3d = import_extra("ezc3d", "formats", f"Reading the C3D file {path}")
    _check_header(path)
    c3d = ezc3d.c3d(str(path))
    parameters, series = c3d["parameters"], c3d["data"]["analogs"][0]
    if not series.size:
        raise EmgbioError(f"{path} holds no analog signal, only markers. Export it with the EMG device.")

    def texts(key: str) -> list[str]:
        # Past 255 channels the list goes on in LABELS2, LABELS3 and so on.
        parts = (_value(parameters, "ANALOG", f"{key}{part}") for part in ("", *range(2, 18)))
        return [str(text).strip() for part in parts for text in part] + [""] * len(series)

    columns = [
        Column(name, values, canonical_unit(unit))
        for values, name, unit in zip(series, texts("LABELS"), texts("UNITS"), strict=False)
    ]
    _assign_roles(columns, texts("DESCRIPTIONS"), parameters)
    rate = float(c3d["header"]["analogs"]["frame_rate"]) or None
    return Contents(columns, rate, only_signals=True, marks=_events(c3d), position_rate=1)


def _value(parameters: Any, group: str, name: str) -> Any:
    return parameters.get(group, {}).get(name, {}).get("value", [])


def _assign_roles(columns: list[Column], descriptions: list[str], parameters: Any) -> None:
    plates = int(np.sum(_value(parameters, "FORCE_PLATFORM", "USED")))
    of_plates = np.asarray(_value(parameters, "FORCE_PLATFORM", "CHANNEL"))
    of_plates = of_plates[:, :plates] if of_plates.ndim == 2 else of_plates if plates else np.empty(0)
    labelled = any("emg" in column.name.lower() for column in columns)
    for number, (column, description) in enumerate(zip(columns, descriptions, strict=False), 1):
        if "emg" in column.name.lower():
            continue
        # Vicon describes any analog input as "Analog EMG".
        described = role_of_name(description.removeprefix("Analog EMG::"))
        if described == EMG:
            column.role = None if labelled else EMG
        elif not names_a_muscle(column.name):
            column.role = "force plate" if number in of_plates else described if described in (MOTION, OTHER) else None


def _events(c3d: Any) -> list[Mark]:
    """Times are minutes and seconds since the capture began, which may be before the first frame that was kept."""
    parameters, points = c3d["parameters"], c3d["header"]["points"]
    times, labels = np.ravel(_value(parameters, "EVENT", "TIMES"), order="F"), _value(parameters, "EVENT", "LABELS")
    contexts = [*_value(parameters, "EVENT", "CONTEXTS"), *[""] * len(labels)]
    start = points["first_frame"] / points["frame_rate"] if points["frame_rate"] else 0
    return [
        Mark(60 * minutes + seconds - start, 0, f"{context} {label}".strip())
        for minutes, seconds, context, label in zip(times[::2], times[1::2], contexts, labels, strict=False)
    ]


def _check_header(path: Path) -> None:
    """ezc3d reads on past the end of a file that was cut short, so compare the size with the header."""
    with path.open("rb") as file:
        header = file.read(18)
        file.seek(max(0, header[0] - 1) * 512 + 3)
        processor = file.read(1)
    if header[1] != 0x50:
        raise ValueError("no C3D header")
    if processor == _MIPS:
        raise EmgbioError(
            f"{path} is a C3D file with the byte order of MIPS (SGI) computers, which emgbio does not read. "
            "Save it for Intel processors."
        )
    points, analogs, first, last, start = struct.unpack("<2x4H6xH", header)
    # A negative scale means that samples are floats. DEC swaps the halves of a float, and so has the sign elsewhere.
    word = 4 if header[13 if processor == _DEC else 15] & 0x80 else 2
    if path.stat().st_size < (start - 1) * 512 + (last - first + 1) * (4 * points + analogs) * word:
        raise ValueError("it ends before its last frame")
