"""Marks, repeated headers, sections, slower columns, and what headers and clocks say about the rate."""

import numpy as np
import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import Event, ReadOptions, read_recording, read_trials

SIGNAL = np.random.default_rng(0).integers(-900, 900, (2, 400)) / 8
A, B = SIGNAL
STEP = np.arange(400)
SLOW = np.round(np.sin(STEP / 30), 3)


def rows(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(lines, reader=read_recording, **options):
        (tmp_path / "r.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return reader(tmp_path / "r.txt", ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("separator", "ending", "mark"),
    [(",", "", ",{}"), (",", ",", "{}"), ("\t", "", "\t#* {} "), (" ", "", " # {}"), (",", "", " # {}")],
)
@pytest.mark.parametrize("header", [True, False])
def test_a_mark_at_the_end_of_a_row_is_an_event(read, header, separator, ending, mark):
    marks = {0: "rest", 70: "2nd try", 399: "stop"}
    lines = [row + ending for row in rows(A, B, separator=separator)]
    for row, text in marks.items():
        lines[row] += mark.format(text)
    recording = read([f"a{separator}b"] * header + lines)
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert recording.events == tuple(Event(row, 0, text) for row, text in marks.items())


def test_a_line_of_words_between_samples_is_an_event(read):
    lines = rows(A, B)
    recording = read(["a,b", *lines[:100], "Trial 2", *lines[100:]])
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert recording.events == (Event(100, 0, "Trial 2"),)


def test_a_named_column_of_marks_may_be_missing_from_most_rows(read):
    lines = rows(A, B)
    lines[50] += ",7"
    recording = read(["a,b,marker", *lines], label_column="marker")
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert {row: label for row, label in enumerate(recording.labels) if label} == {50: "7"}


def test_a_label_that_was_pushed_along_is_no_mark(read):
    lines = rows(A, B, ["fist"] * 400)
    lines[99] = "1,2,3,fist"
    with pytest.raises(EmgbioError, match="line 100: the row is torn"):
        read(lines)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (["a,b"], ["a,b"]),
        (["Rate,500", "a,b", "mV,mV"], ["", "Rate,500", "a,b", "mV,mV"]),
        (["Rate,500", "a,b"], ["a,b"]),
        (["Trial,1", "Rate,500", "a,b"], ["Trial,2", "Rate,500", "a,b"]),
        (["# started: 10:00", "# fs: 500"], ["# started: 10:05", "# fs: 500"]),
        (["Sweep 1", "500", "a,b"], ["Sweep 2", "500", "a,b"]),
    ],
)
@pytest.mark.parametrize("cut", [12, 250])
def test_a_repeated_header_begins_a_block_and_gives_no_samples(read, first, second, cut):
    lines = [*first, *rows(A, B)[:cut], *second, *rows(A, B)[cut:]]
    np.testing.assert_array_equal(read(lines).signal, SIGNAL)
    assert [block.signal.shape[1] for block in read(lines, read_trials)] == [cut, 400 - cut]


def test_blocks_share_a_unit_but_never_two_rates(read):
    lines = ["fs: 500", "a (mV),b (mV)", *rows(A, B), "fs: 500", "a (uV),b (uV)", *rows(A, B)]
    np.testing.assert_allclose(read(lines).signal, np.c_[SIGNAL, SIGNAL / 1000], rtol=1e-6)
    lines[402] = "fs: 1000"
    with pytest.raises(EmgbioError, match=r"line 3 has .* 500 Hz.*line 405 has .* 1000 Hz"):
        read(lines)


@pytest.mark.parametrize("emg_first", [True, False])
def test_of_two_sections_the_emg_is_read(read, emg_first):
    emg, markers = ["Analog", "a,b", *rows(A, B)], ["Markers", "100", "hip,knee,toe", *rows(SLOW, SLOW, -SLOW)]
    recording = read([*emg, "", *markers] if emg_first else [*markers, "", *emg])
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert any("section" in note and "hip" in note for note in recording.notes)


def test_of_two_sections_of_emg_the_user_chooses(read):
    lines = ["a,b", *rows(A, B), "b,a", *rows(B, A)]
    with pytest.raises(EmgbioError, match=r"1 \(from line 2: a, b\), 2 \(from line 403: b, a\).*--variable"):
        read(lines)
    np.testing.assert_array_equal(read(lines, variable="2").signal, [B, A])


@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.parametrize("repair", [None, "drop"])
def test_slower_columns_that_end_early_cost_no_samples(read, padded, repair):
    lines = [*rows(A, B, SLOW, 0 * A + 31)[:40], *(row + ",," * padded for row in rows(A, B)[40:])]
    np.testing.assert_array_equal(read(lines, repair=repair).signal, SIGNAL)
    assert read(lines, channels=[3]).signal.shape == (1, 40)


def test_a_slower_column_that_rises_is_no_clock(read):
    recording = read(rows(A, [*STEP[:40] / 200, *[""] * 360], B))
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert recording.sample_rate is None


def test_channels_in_every_other_row_have_half_the_rate(read):
    sparse = [value if row % 2 == 0 else "" for row, value in enumerate(A)]
    recording = read(["time,EMG,sync,cue", *rows(STEP / 2000, sparse, B, STEP // 200)], label_column="cue")
    np.testing.assert_array_equal(recording.signal, [A[::2]])
    assert (recording.sample_rate, list(recording.labels[99:101])) == (1000, ["0", "1"])


def test_a_repair_looks_only_at_the_channels_and_removes_little(read):
    holed = [value if row % 7 else "" for row, value in enumerate(B)]
    lines = ["emg1,emg2", *rows(A, holed)]
    np.testing.assert_array_equal(read(lines, repair="drop", channels=[1]).signal, [A])
    for repair in (None, "drop"):
        with pytest.raises(EmgbioError, match=r"emg2 lacks 58 of 400 samples.*at most 5%.*--channels"):
            read(lines, repair=repair)
    assert "58 missing" in read(lines, repair="interpolate").warnings[0]


def test_settings_with_a_few_numbers_are_no_recording(read):
    settings = [f"option{letter}=on" for letter in "abcdefghij"]
    with pytest.raises(EmgbioError, match="mostly text"):
        read([*settings, "1 0.3 499", "2 0.3 499", "3 0.3 499"])
    assert "too few" in read(["emg1,emg2", *rows(A, B)[:9]]).warnings[0]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (["# Rate (Hz):= 1000", "# Labels:= EMG"], (("EMG",), 1000, None)),
        (["# Labels:= FCR", "# Rate:= 1000", "# Units:= mV"], (("FCR",), 1000, "mV")),
        (["Measure unit: \tV", "Sampling interval: 0.5 ms", "FCR"], (("FCR",), 2000, "V")),
        (["FCR (mVolt)"], (("FCR",), None, "mV")),
        (["EMG 1 (1925.926)"], (("EMG 1",), 1925.926, None)),
        (["EMG (uV) [2000 Hz]"], (("EMG",), 2000, "uV")),
        (["EMG (75001)"], (("EMG (75001)",), None, None)),
        (["EMG notch (50 Hz)"], (("EMG notch (50 Hz)",), None, None)),
    ],
)
def test_a_header_gives_name_rate_and_unit(read, header, expected):
    recording = read([*header, *rows(A)])
    assert (recording.channels, recording.sample_rate, recording.unit) == expected
    np.testing.assert_array_equal(recording.signal, [A])


@pytest.mark.parametrize("burst", [40, 800])
@pytest.mark.parametrize("jitter", [0, 0.0004])
def test_a_burst_at_the_start_does_not_bend_the_rate(read, burst, jitter):
    random = np.random.default_rng(1)
    times = np.r_[np.full(burst, 0.00005), np.full(4200, 0.002)].cumsum()
    times[burst:] += random.uniform(0, jitter, 4200)
    recording = read(["time,emg", *rows(times.round(6), random.normal(size=len(times)).round(3))], sample_rate=500)
    assert not any("Used the given" in note for note in recording.notes)
    assert any("burst" in note and "line 2 " in note for note in recording.notes)


def test_a_clock_that_runs_backwards_gives_no_rate(read):
    assert read(["time (s),emg", *rows(np.r_[STEP[:50], 50 - STEP[:350] / 10], A)]).sample_rate is None


@pytest.mark.parametrize("packet", [2, 7, 20, 45])
def test_packets_are_no_burst(read, packet):
    count = 4000 // packet * packet + 1
    times = np.arange(count) // packet * packet / 500 + np.arange(count) % packet / 1e5
    recording = read(["time,emg", *rows(times.round(6), np.resize(A, count))])
    assert recording.sample_rate == 500 and not any("burst" in note for note in recording.notes)
