"""A random signal, written in a random dialect, comes back."""

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from emgbio.errors import EmgbioError
from emgbio.formats import read_recording

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=250,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
NAMES = ["Biceps", "Trizeps längs", "FCR", "m. flexor 2", "Daumen", "left", "right"]


@st.composite
def signals(draw):
    shape = draw(st.integers(1, len(NAMES))), draw(st.integers(40, 90))
    values = np.random.default_rng(draw(st.integers(0, 2**32))).normal(size=shape)
    notation, scale = draw(st.sampled_from([("%.4f", 30), ("%d", 500), ("%.6e", 1e-4), ("%.2f", 4000)]))
    return [[notation % value for value in row] for row in values * scale]


@st.composite
def dialects(draw):
    separator = draw(st.sampled_from([",", ";", "\t", "|", ", ", " ", "   "]))
    quoted = draw(st.booleans())
    return {
        "separator": separator,
        "quoted": quoted,
        "decimal": draw(st.sampled_from(".,")) if quoted or "," not in separator else ".",
        "encoding": draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])),
        "newline": draw(st.sampled_from(["\n", "\r\n", "\r"])),
        "titles": draw(st.sampled_from([[], ["# exported by the lab"], ["Subject: 12", "Date: 2024-03-01", ""]])),
        "header": draw(st.booleans()),
        "case": draw(st.sampled_from([str, str.upper, str.lower])),
        "rate": draw(st.sampled_from([None, 200, 1000, 2048])),
        "blank_row": draw(st.none() | st.integers(1, 30)),
        "trailing": draw(st.booleans()),
        "in_rows": draw(st.sampled_from([False, False, False, True])),
    }


def write(path, cells, dialect):
    """Save (channels, samples) cells, and return the names that the file holds."""
    names = [dialect["case"](name) for name in NAMES[: len(cells)]]
    if dialect["separator"].isspace() and not dialect["quoted"]:
        names = [name.replace(" ", "_") for name in names]
    series, headings = list(cells), list(names)
    if dialect["rate"]:
        series.insert(0, [f"{index / dialect['rate']:.7f}" for index in range(len(cells[0]))])
        headings.insert(0, dialect["case"]("Time"))
    series = [[cell.replace(".", dialect["decimal"]) for cell in row] for row in series]
    if dialect["header"]:
        series = [[heading, *row] for heading, row in zip(headings, series, strict=True)]
    rows = series if dialect["in_rows"] else zip(*series, strict=True)
    quote, end = '"' * dialect["quoted"], dialect["separator"] * dialect["trailing"]
    lines = [dialect["separator"].join(f"{quote}{cell}{quote}" for cell in row) + end for row in rows]
    if dialect["blank_row"]:
        lines.insert(dialect["blank_row"], "")
    text = dialect["newline"].join([*dialect["titles"], *lines, ""])
    path.write_bytes(text.encode(dialect["encoding"]))
    return names if dialect["header"] else [str(number) for number in range(1, len(cells) + 1)]


@seeded
@given(signals(), dialects())
def test_a_signal_survives_any_dialect(tmp_path, cells, dialect):
    names = write(tmp_path / "signal.csv", cells, dialect)
    lone_column = len(cells) == 1 and not dialect["rate"] and not dialect["in_rows"]
    assume(not lone_column or dialect["decimal"] == ".")  # else it looks like two columns
    recording = read_recording(tmp_path / "signal.csv")
    np.testing.assert_array_equal(recording.signal, np.array(cells, dtype=float).astype(np.float32))
    assert list(recording.channels) == names
    assert recording.sample_rate == dialect["rate"]


@seeded
@given(signals(), dialects(), st.data())
def test_a_spoilt_cell_is_never_read_as_a_number(tmp_path, cells, dialect, data):
    if len(cells) < 2:
        cells = [cells[0], cells[0][::-1]]
    channel, sample = data.draw(st.integers(0, len(cells) - 1)), data.draw(st.integers(1, len(cells[0]) - 2))
    cells[channel][sample] = data.draw(st.sampled_from(["NaN", "oops", "1.2.3", "#VALUE!", "inf"]))
    write(tmp_path / "signal.csv", cells, dialect)
    with pytest.raises(EmgbioError, match=r"signal\.csv.*line"):
        read_recording(tmp_path / "signal.csv")
