"""WAV, BrainVision, MNE, Spike2, Parquet, JSON, compound HDF5 tables and C3D."""

import json
import struct
import wave

import h5py
import numpy as np
import pandas as pd
import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import Event, ReadOptions, read_recording, read_trials

COUNTS = np.random.default_rng(0).integers(-3000, 3000, (2, 400)).astype("<i2")
SIGNAL = COUNTS / 8
TIME = np.arange(400) / 500


def test_wav_is_read_in_fractions_of_full_scale(tmp_path):
    pytest.importorskip("soundfile")
    with wave.open(str(path := tmp_path / "r.wav"), "wb") as file:
        file.setparams((2, 2, 10000, 0, "NONE", ""))
        file.writeframes(COUNTS.T.tobytes())
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, COUNTS / 32768)
    assert (recording.sample_rate, recording.notes) == (10000, ())
    path.write_bytes(path.read_bytes()[:1000])
    assert "truncated" in read_recording(path).notes[0]


@pytest.fixture
def brainvision(tmp_path):
    """A recording that was renamed after it was made."""
    pytest.importorskip("mne")
    header = """Brain Vision Data Exchange Header File Version 1.0
        [Common Infos]|DataFile=old.eeg|MarkerFile=old.vmrk|DataFormat=BINARY|DataOrientation=MULTIPLEXED
        NumberOfChannels=3|SamplingInterval=2000|[Binary Infos]|BinaryFormat=INT_16
        [Channel Infos]|Ch1=FDI,,0.125,µV|Ch2=ADM,,0.000125,mV|Ch3=Grip,,1,N"""
    markers = """Brain Vision Data Exchange Marker File, Version 1.0|[Marker Infos]|Mk1=New Segment,,1,1,0
        Mk2=Stimulus,S  1,51,1,0|Mk3=New Segment,,301,1,0|Mk4=Bad Interval,,311,20,0"""
    for suffix, text in (("vhdr", header), ("vmrk", markers)):
        lines = map(str.strip, text.replace("|", "\n").splitlines())
        (tmp_path / f"r.{suffix}").write_text("\n".join(lines) + "\n", encoding="cp1252")
    np.vstack([COUNTS, COUNTS[:1]]).T.tofile(tmp_path / "r.eeg")
    return tmp_path / "r.vhdr"


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_brainvision_is_read_from_any_of_its_files(brainvision, suffix):
    recording = read_recording(brainvision.with_suffix(suffix))
    np.testing.assert_allclose(recording.signal, SIGNAL, rtol=1e-6)
    assert (recording.channels, recording.sample_rate, recording.unit) == (("FDI", "ADM"), 500, "uV")
    assert recording.events == (Event(50, 0, "Stimulus/S  1"), Event(310, 20, "Bad Interval/"))
    assert [block.signal.shape[1] for block in read_trials(brainvision)] == [300, 100]


def test_a_missing_part_of_brainvision_is_named(brainvision):
    brainvision.with_suffix(".vmrk").unlink()
    assert any("old.vmrk is missing" in note for note in read_recording(brainvision).notes)
    samples = brainvision.with_suffix(".eeg").rename(brainvision.with_name("s.eeg"))
    with pytest.raises(EmgbioError, match=r"only a header.*old\.eeg"):
        read_recording(brainvision)
    with pytest.raises(EmgbioError, match=r"s\.vhdr"):
        read_recording(samples)


def test_an_mne_recording_gives_its_emg_and_annotations(tmp_path):
    mne = pytest.importorskip("mne")
    info = mne.create_info(["left", "right", "C3", "STI"], 500, ["emg", "emg", "eeg", "stim"])
    raw = mne.io.RawArray(np.vstack([SIGNAL * 1e-6, SIGNAL[::-1, ::-1] * 1e-6]), info, verbose="error")
    raw.set_annotations(mne.Annotations([0.3], [0.1], ["fist"])).crop(0.2).save(tmp_path / "r_raw.fif", verbose="error")
    for source in (raw, tmp_path / "r_raw.fif"):
        recording = read_recording(source, ReadOptions(label_column="annotations"))
        np.testing.assert_allclose(recording.signal, SIGNAL[:, 100:] * 1e-6, rtol=1e-6)
        assert (recording.channels, recording.sample_rate, recording.unit) == (("left", "right"), 500, "V")
        assert recording.events == (Event(50, 50, "fist"),)
        assert list(np.flatnonzero(recording.labels == "fist")) == list(range(50, 100))
    (tmp_path / "r_raw.fif").write_bytes((tmp_path / "r_raw.fif").read_bytes()[:-2000])
    with pytest.raises(EmgbioError, match="damaged"):
        read_recording(tmp_path / "r_raw.fif")


def test_spike2_gives_blocks_and_keys(tmp_path):
    """A waveform with a pause and a keyboard channel, in the layout of version 6 with ticks of 10 us."""
    pytest.importorskip("neo")

    def channel(first_block, blocks, title, kind, rest=b""):
        fields = struct.pack("<hiiih10x72xiih10pfBx", 0, -1, first_block, 0, blocks, 0, 200, 0, title, 500, kind)
        return (fields + rest).ljust(140, b"\0")

    def block(following, first, last, items, content):
        return (struct.pack("<4i2h", -1, following, first, last, 1, items) + content).ljust(1024, b"\0")

    head = struct.pack("<h10s8xhh6xh8xid", 6, b"(C) CED 87", 10, 1, 2, 0, 1e-6).ljust(512, b"\0")
    channels = channel(1024, 2, b"FCR", 1, struct.pack("<ff6ph", 6553.6 / 8, 0, b"mV", 1))
    channels += channel(3072, 1, b"Keyboard", 5)
    waves = block(2048, 0, 299 * 200, 300, COUNTS[0, :300].tobytes())
    waves += block(-1, 500_000, 500_000 + 99 * 200, 100, COUNTS[0, 300:].tobytes())
    keys = block(-1, 502_000, 502_000, 1, struct.pack("<ii", 502_000, ord("g")))
    (tmp_path / "r.smr").write_bytes(head + channels.ljust(512, b"\0") + waves + keys)
    recording = read_recording(tmp_path / "r.smr")
    np.testing.assert_allclose(recording.signal, SIGNAL[:1], rtol=1e-6)
    assert (recording.channels, recording.sample_rate, recording.unit) == (("FCR",), 500, "mV")
    assert [block.events for block in read_trials(tmp_path / "r.smr")] == [(), (Event(10, 0, "g"),)]


FRAME = pd.DataFrame({"time": TIME, "FCR": SIGNAL[0], "ECU": SIGNAL[1], "cue": np.repeat(["rest", "fist"], 200)})


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("r.parquet", FRAME.to_parquet),
        ("r.parquet", FRAME.assign(time=pd.to_datetime(TIME * 1000 + 1.7e12, unit="ms")).set_index("time").to_parquet),
        ("r.parquet", FRAME.astype({"cue": "category"}).set_axis(np.arange(400) ** 2).to_parquet),
        ("r.json", FRAME.to_json),
        ("r.json", lambda path: FRAME.to_json(path, orient="records")),
        ("r.json", lambda path: FRAME.to_json(path, orient="split")),
        ("r.json", lambda path: path.write_text(json.dumps({"run": FRAME.to_dict("list")}), encoding="utf-16")),
        ("r.jsonl", lambda path: FRAME.to_json(path, orient="records", lines=True)),
    ],
)
def test_a_data_frame_comes_back(tmp_path, name, write):
    write(tmp_path / name)
    recording = read_recording(tmp_path / name, ReadOptions(label_column="cue"))
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert (recording.channels, recording.sample_rate) == (("FCR", "ECU"), 500)
    assert list(recording.labels) == list(FRAME.cue)


@pytest.mark.parametrize(
    "document",
    [
        {"emg": {"frequency": 500, "data": SIGNAL.T.tolist()}, "imu": {"frequency": 50, "data": [[1, 2, 3]] * 40}},
        [{"t": time, "emg": row, "gyro": [0, 1, 2]} for time, row in zip(TIME, SIGNAL.T.tolist(), strict=True)],
        {"fs": 500, "channels": [{"name": f"c{n}", "samples": row} for n, row in enumerate(SIGNAL.tolist())]},
    ],
)
def test_the_emg_is_found_in_nested_json(tmp_path, document):
    (tmp_path / "r.json").write_text(json.dumps(document))
    recording = read_recording(tmp_path / "r.json")
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert recording.sample_rate == 500


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"SamplingFrequency": 2000, "Muscles": ["FCR"]}', "holds no signal"),
        ('{"emg": [1,\n 2', "line 2.*not valid JSON"),
        (json.dumps({"emg": [*SIGNAL[0], None, *SIGNAL[1]]}), "sample 401.*--repair"),
        (json.dumps({"emg": [*SIGNAL.T.tolist(), [1], [2, 3]]}), "sample 401.*--repair"),
        (json.dumps({"a": SIGNAL[0].tolist(), "b": [*SIGNAL[1, 2:], "oops", 1]}), "sample 399: b is empty"),
    ],
    ids=range(5),
)
def test_json_without_a_whole_signal_is_refused(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(EmgbioError, match=message):
        read_recording(tmp_path / "r.json")


def test_a_parquet_column_of_lists_is_a_matrix(tmp_path):
    pd.DataFrame({"emg": list(SIGNAL.T), "pose": list(SIGNAL.T * 2)}).to_parquet(tmp_path / "r.parquet")
    recording = read_recording(tmp_path / "r.parquet", targets=["pose"])
    np.testing.assert_array_equal([recording.signal, recording.targets], [SIGNAL, SIGNAL * 2])


def test_a_parquet_row_of_a_whole_channel_is_refused(tmp_path):
    pd.DataFrame({"emg": list(SIGNAL)}).to_parquet(tmp_path / "r.parquet")
    with pytest.raises(EmgbioError, match="400 values in 2 row"):
        read_recording(tmp_path / "r.parquet")


def test_the_fields_of_a_compound_table_are_arrays(tmp_path):
    fields = [("emg_right", "f4", 2), ("time", "f8"), ("emg_left", "f4", 2), ("joint_angles", "f4", 3)]
    table = np.rec.fromarrays([SIGNAL.T, 1.6e9 + TIME, SIGNAL.T[::-1], np.c_[TIME, TIME, -TIME]], dtype=fields)
    with h5py.File(tmp_path / "r.hdf5", "w") as file:
        file["session/timeseries"] = table
        file["session"].attrs["user"] = "ann"
    both = read_recording(tmp_path / "r.hdf5", columns=["user"], targets=["joint_angles"])
    np.testing.assert_array_equal(both.signal, np.r_[SIGNAL, SIGNAL[:, ::-1]])
    np.testing.assert_allclose(both.targets, [TIME, TIME, -TIME], rtol=1e-6)
    assert (both.channels[1:3], both.sample_rate) == (("emg_right 2", "emg_left 1"), 500)
    assert set(both.columns["user"]) == {"ann"}
    left = read_recording(tmp_path / "r.hdf5", ReadOptions(variable="emg_left"))
    np.testing.assert_array_equal(left.signal, SIGNAL[:, ::-1])


def test_c3d_says_which_channels_are_a_force_plate(tmp_path):
    file = pytest.importorskip("ezc3d").c3d()
    point, analog = file["parameters"]["POINT"], file["parameters"]["ANALOG"]
    point["RATE"]["value"], point["LABELS"]["value"] = [100], ["wrist"]
    analog["RATE"]["value"], analog["LABELS"]["value"] = [200], [f"A{number}" for number in range(8)]
    file["data"]["points"] = np.ones((4, 1, 200))
    file["data"]["analogs"] = np.vstack([SIGNAL, np.random.default_rng(1).normal(0, 99, (6, 400))])[None]
    file.add_parameter("FORCE_PLATFORM", "USED", 1)
    file.add_parameter("FORCE_PLATFORM", "CHANNEL", [3, 4, 5, 6, 7, 8])
    file.add_event([0, 0.5], "Left", "Foot Off")
    file.write(str(path := tmp_path / "r.c3d"))
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert recording.events == (Event(100, 0, "Left Foot Off"),)
    stored = bytearray(path.read_bytes())
    stored[515] = 0x56
    path.write_bytes(stored)
    with pytest.raises(EmgbioError, match="MIPS"):
        read_recording(path)
