"""What the text exports of particular devices say above their data.

Noraxon and Myo need nothing here: their exports are ordinary tables with a rate or a time column.
"""

import json
import re
from collections.abc import Callable

from emgbio.errors import EmgbioError
from emgbio.formats.contents import Column, Contents, folded
from emgbio.formats.roles import COUNTER, EMG, OTHER
from emgbio.formats.tables.header import NUMBER
from emgbio.formats.tables.layout import Layout
from emgbio.formats.units import canonical_unit

Device = Callable[[str, Contents, Layout, list[str]], None]
"""Completes the columns, given the path, the layout and the first lines of the file."""

_EMGWORKS_LABEL = re.compile(rf"Label: (.*?)\s+Sampling frequency: ({NUMBER}).*?\bUnit: (\S+)")


def find_device(lines: list[str]) -> Device | None:
    start = "\n".join(lines[:4])
    if "%OpenBCI" in start:
        return _openbci
    if "OpenSignals Text File Format" in start:
        return _opensignals
    if "Trigno Discover" in start or "Collection Length (seconds)" in start:
        return _trigno_discover
    if re.match(r"Devices\W*\n\d+", start):
        return _vicon
    return _emgworks if _EMGWORKS_LABEL.search(start) else None


def _openbci(source: str, contents: Contents, layout: Layout, lines: list[str]) -> None:
    """Up to version 4 the GUI names no columns: a counter, the channels, the accelerometer, then times."""
    columns = contents.columns
    if not any("channel" in column.name.lower() for column in columns):
        stated = re.search(r"Number of channels = (\d+)", "\n".join(lines[:10]))
        count = int(stated[1]) if stated else next((n for n in (16, 8, 4) if n < len(columns)), len(columns) - 1)
        columns[:] = [Column("", role=OTHER) for _ in columns]
        columns[0] = Column("Sample Index", role=COUNTER)
        for index, column in enumerate(columns[1 : count + 1]):
            column.name, column.role = f"EXG Channel {index}", EMG
    for column in columns:
        if re.match("E[XEM]G Channel", column.name, re.IGNORECASE):
            column.unit, column.role = "uV", EMG


def _opensignals(source: str, contents: Contents, layout: Layout, lines: list[str]) -> None:
    """One line of JSON describes each device. Their columns follow each other in order of position."""
    description = next((line for line in lines[:4] if "{" in line), "{}")
    devices = json.loads(description[description.index("{") : description.rindex("}") + 1])
    columns = []
    for address, device in sorted(devices.items(), key=lambda item: item[1].get("position", 0)):
        names, sensors = device["column"], device["sensor"]
        first_sensor = len(names) - len(sensors)
        columns += [Column(name, role=COUNTER if name == "nSeq" else OTHER) for name in names[:first_sensor]]
        for name, sensor in zip(names[first_sensor:], sensors, strict=True):
            role = EMG if "EMG" in sensor.upper() else None if sensor.upper().startswith(("RAW", "CUSTOM")) else OTHER
            unit = "counts" if not device.get("convertedValues") else "mV" if role == EMG else None
            columns.append(Column(f"{address} {name}" if len(devices) > 1 else name, unit=unit, role=role))
        contents.rate = float(device["sampling rate"])
    if not 0 < len(columns) <= layout.width:
        raise EmgbioError(
            f"{source}: the header describes {len(columns)} columns, but line {layout.first_line} has "
            f"{layout.width}. Export it from OpenSignals again."
        )
    contents.columns = columns + [Column("", role=OTHER) for _ in range(layout.width - len(columns))]


def _emgworks(source: str, contents: Contents, layout: Layout, lines: list[str]) -> None:
    """A "Label:" line gives the rate and the unit of each channel."""
    contents.ragged, contents.rate = True, None
    labels = {folded(match[1]): match for match in map(_EMGWORKS_LABEL.search, lines) if match}
    # With one time column for all, the export has already resampled the channels to its rate.
    resampled = sum(column.unit == "s" for column in contents.columns) == 1 < len(labels)
    for column in contents.columns:
        if match := labels.get(folded(column.name)):
            column.rate = None if resampled else float(match[2].replace(",", "."))
            column.unit = column.unit or canonical_unit(match[3])


def _vicon(source: str, contents: Contents, layout: Layout, lines: list[str]) -> None:
    """The second line is the rate."""
    contents.rate = float(re.split(r"[^\d.]", lines[1])[0])


def _trigno_discover(source: str, contents: Contents, layout: Layout, lines: list[str]) -> None:
    """Every sensor calls its channel "EMG 1". The sensor's name stands above its first column."""
    contents.ragged = True
    rows = [cells for _, cells in layout.preamble]
    length = next((index for index, cells in enumerate(rows) if cells[0].startswith("Collection Length")), None)
    if length is None or length + 1 == len(rows):
        return
    sensors = rows[length + 1]
    # The serial number changes when a sensor is swapped, so it is kept only where it tells two apart.
    short = [re.sub(r"\s*\(\d+\)$", "", sensor) for sensor in sensors]
    if len(set(short)) == len(set(sensors)):
        sensors = short
    sensor = ""
    for index, column in enumerate(contents.columns):
        sensor = sensors[index] if index < len(sensors) and sensors[index] else sensor
        if match := re.fullmatch(rf"(.*) \(({NUMBER}) ?Hz\)", column.name):  # version 1.4, which names no unit
            column.name, column.rate = match[1], float(match[2].replace(",", "."))
        column.role = EMG if re.fullmatch(r"EMG( \w+)?", column.name) else None if column.unit == "s" else OTHER
        if column.name and sensor:
            column.name = f"{sensor}: {column.name}"
