"""Columns, rates, flaws and ambiguities of text tables and worksheets."""

import numpy as np
import openpyxl
import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import ReadOptions, limits, read_recording

SIGNAL = np.random.default_rng(0).integers(-900, 900, (2, 200))
A, B = SIGNAL
STEP = np.arange(200)


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        (tmp_path / "r.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_recording(tmp_path / "r.csv", ReadOptions(**options))

    return read


def table(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return [header, *rows] if header else rows


@pytest.mark.parametrize(
    ("header", "columns", "channels"),
    [
        ("Sample,biceps,triceps,AccX,Gesture", (STEP, A, B, B, STEP // 100), ("biceps", "triceps")),
        (",FCR,ECU", (STEP, A, B), ("FCR", "ECU")),
        ("EMG index finger,Biceps,Goniometer", (A, B, A), ("EMG index finger", "Biceps")),
        ("ch1,ch2,load", (A, B, A), ("ch1", "ch2")),
        ("a (mV),b [mV],grip (N)", (A, B, A), ("a", "b")),
        ("a,b,comment", (A, B, ["fine"] * 200), ("a", "b")),
        ("thumb,index", (A, B), ("thumb", "index")),
        ("a,b,x,y,z", (A, B, A, B, A), ("a", "b")),
        (None, (A, STEP / 1000, B), ("1", "2")),
        ("# a,b", (A, B), ("a", "b")),
        ("EMG,EMG", (A, B), ("EMG", "EMG #2")),
        ("time,1,2", (STEP / 500, A, B), ("1", "2")),
        (",0,1", (STEP, A, B), ("1", "2")),
        (None, (STEP % 128, A, B, STEP // 100), ("1", "2")),
        (None, (A, B, 1.7e9 + STEP / 200), ("1", "2")),
    ],
)
def test_only_the_emg_columns_are_read(read, header, columns, channels):
    recording = read(table(header, *columns))
    assert recording.channels == channels
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert any("Left out" in note for note in recording.notes) == (len(columns) > 2)


def test_the_header_of_a_data_frame_without_names_is_not_a_sample(read):
    np.testing.assert_array_equal(read(table("0,1", A / 8, B / 8)).signal, SIGNAL / 8)


def test_a_dead_channel_stays_a_channel(read):
    assert len(read(table(None, A, B, 0 * A)).channels) == 3


@pytest.mark.parametrize(("channels", "rows"), [(["B", "accx"], [1, 2]), ([3, 1], [2, 0]), (["1-2"], [0, 1])])
def test_the_user_can_choose_the_channels(read, channels, rows):
    recording = read(table("a,b,AccX", A, B, A + B), channels=channels)
    np.testing.assert_array_equal(recording.signal, np.array([A, B, A + B])[rows])


def test_an_unknown_channel_gets_a_suggestion(read):
    with pytest.raises(EmgbioError, match="Did you mean biceps"):
        read(table("biceps,triceps", A, B), channels=["bizeps"])


@pytest.mark.parametrize(
    ("heading", "times", "rate"),
    [
        ("time", STEP / 1000, 1000),
        ("t", np.round(STEP / 1926, 6), 1926),
        ("Time (ms)", STEP, 1000),
        ("time", STEP * 5, 200),
        ("timestamp", 1_700_000_000_000_000 + STEP * 500, 2000),
        ("timestamp", 1.7e9 + STEP / 250, 250),
        ("time", [f"2024-03-01T10:00:00.{4 * step:03}" for step in STEP], 250),
        ("", [f"10:00:00.{2 * step:03}" for step in STEP], 500),
        ("sample_rate", [2000] * 200, 2000),
        ("time", STEP, None),
        ("index", STEP, None),
    ],
)
def test_the_rate_comes_from_the_time_column_or_is_unknown(read, heading, times, rate):
    assert read(table(f"{heading},a,b", times, A, B)).sample_rate == rate


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("# fs=512", 512),
        ("Sampling rate (Hz),512", 512),
        ("Sample Rate: 2 kHz", 2000),
        ('Frequency,"1,925.5"', 1925.5),
        ("Notch frequency: 50", None),
    ],
)
def test_the_rate_comes_from_a_title_row(read, title, rate):
    recording = read([title, *table("a,b", A, B)])
    assert recording.sample_rate == rate
    np.testing.assert_array_equal(recording.signal, SIGNAL)


def test_a_pause_is_reported_and_does_not_bend_the_rate(read):
    recording = read(table("time,a,b", STEP / 1000 + 3 * (STEP >= 50), A, B))
    assert recording.sample_rate == 1000
    assert any("jumps" in note and "line 52" in note for note in recording.notes)


def test_a_rate_that_the_file_contradicts_needs_force(read):
    lines = table("time,a,b", STEP / 1000, A, B)
    with pytest.raises(EmgbioError, match=r"1000 Hz.*500 Hz"):
        read(lines, sample_rate=500)
    assert read(lines, sample_rate=500, force_rate=True).sample_rate == 500


def test_units_are_kept_and_made_one(read):
    recording = read(["a,b", *table("mV,µV", A, B)])
    assert recording.unit == "mV"
    np.testing.assert_allclose(recording.signal, [A, B / 1000], rtol=1e-6)


def test_a_huge_offset_does_not_drown_the_signal(read):
    recording = read(table("a,b", 1e9 + A / 1000, B))
    np.testing.assert_allclose(recording.signal[0], (A - A.mean()) / 1000, atol=1e-6)
    assert any("offset" in note for note in recording.notes)


@pytest.mark.parametrize("spoilt", ["5,", "5", "5,6,7", "5,n/a", "5,six", "five,six"])
def test_a_flawed_row_is_refused_with_its_line_or_repaired_by_rule(read, spoilt):
    lines = table("a,b", A, B)
    lines[151] = spoilt
    lines.insert(20, "")
    with pytest.raises(EmgbioError, match=r"r\.csv, line 153.*--repair"):
        read(lines)
    filled, dropped = read(lines, repair="interpolate"), read(lines, repair="drop")
    np.testing.assert_array_equal(filled.signal[1], [*B[:150], (B[149] + B[151]) / 2, *B[151:]])
    np.testing.assert_array_equal(dropped.signal, np.delete(SIGNAL, 150, axis=1))
    assert all("line 153" in recording.notes[-1] for recording in (filled, dropped))


def test_a_flawed_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(EmgbioError, match="line 2"):
        read(["a,b", "about 3,4", *table(None, A, B)])


@pytest.mark.parametrize("wrapped", ["{} mV", "[{}", "12:00:00.000 -> {}"])
def test_a_channel_of_wrapped_numbers_is_not_dropped_as_text(read, wrapped):
    with pytest.raises(EmgbioError, match=r"line 1: column 1 .* not a number"):
        read(table(None, map(wrapped.format, A), B))


def test_a_long_gap_is_not_interpolated(read):
    with pytest.raises(EmgbioError, match="lacks 30 samples"):
        read(table("a,b", A, [*B[:100], *[""] * 30, *B[130:]]), repair="interpolate")


@pytest.mark.parametrize("last", ["17", "End of export", "Total,12"])
def test_an_unfinished_last_line_is_left_out_with_a_note(read, last):
    recording = read([*table("a,b", A, B), last])
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert "202" in recording.notes[0]


@pytest.mark.parametrize(("mark", "other"), [",.", ".,"])
def test_a_mark_that_could_group_thousands_is_asked_about(read, mark, other):
    lines = table("a;b", [f"{value:,}".replace(",", mark) for value in [*A[:-1], 1234]], B, separator=";")
    with pytest.raises(EmgbioError, match=r"line 201.*decimals or thousands"):
        read(lines)
    assert read(lines, decimal=other).signal[0, -1] == 1234


def test_one_column_with_decimal_commas_is_not_split_in_two(read):
    lines = [f"{value / 1000:.3f}".replace(".", ",") for value in A]
    with pytest.raises(EmgbioError, match="--decimal"):
        read(lines)
    np.testing.assert_allclose(read(lines, decimal=",").signal, [A / 1000], rtol=1e-6)


def test_a_nearly_square_table_needs_its_orientation(read):
    matrix = np.random.default_rng(1).integers(-99, 99, (40, 60))
    with pytest.raises(EmgbioError, match="--channels-in"):
        read(table(None, *matrix.T))
    np.testing.assert_array_equal(read(table(None, *matrix.T), channels_in="rows").signal, matrix)


def test_labels_stay_text(read):
    labels = ["01"] * 50 + [""] * 50 + ["2.0"] * 50 + ["NA"] * 50
    recording = read(table("a,b,what", A, B, labels), label_column="What")
    assert list(recording.labels[::50]) == ["01", "", "2", "NA"]
    assert recording.channels == ("a", "b")


def test_a_large_table_reads_like_numpy(tmp_path):
    np.savetxt(tmp_path / "r.csv", np.random.default_rng(2).normal(size=(600, 512)), "%.5f", ",")
    expected = np.loadtxt(tmp_path / "r.csv", delimiter=",").T.astype(np.float32)
    np.testing.assert_array_equal(read_recording(tmp_path / "r.csv").signal, expected)


def test_too_many_channels_are_refused(read):
    count = limits.MAX_CHANNELS + 1
    with pytest.raises(EmgbioError, match=f"{count} channels; the limit"):
        read([",".join(f"ch{n}" for n in range(count)), *[",".join(["1.5"] * count)] * 3])


def test_too_large_a_file_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(EmgbioError, match="the limit is"):
        read(table("a,b", A, B))


def test_the_worksheet_with_the_recording_is_found(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Recorded by", "Ann"])
    sheet = workbook.create_sheet("Trial")
    for row in [["Forearm study"], [], ["Time (s)", "a (mV)", "b (mV)"], *np.c_[STEP / 500, A, B].tolist()]:
        sheet.append(row)
    workbook.save(tmp_path / "r.xlsx")
    recording = read_recording(tmp_path / "r.xlsx")
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert (recording.channels, recording.sample_rate, recording.unit) == (("a", "b"), 500, "mV")
