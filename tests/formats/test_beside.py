"""Labels, targets and events beside the signal, and files that hold only labels."""

import edfio
import h5py
import numpy as np
import pytest
from scipy.io import savemat

from emgbio.errors import EmgbioError
from emgbio.formats import Event, ReadOptions, align, companions, is_emg_rate, read_labels, read_recording

SIGNAL = np.random.default_rng(0).normal(size=(2, 400)).astype(np.float32)
STEP = np.arange(400)
ANGLES = np.array([STEP / 10, 90 - STEP / 5])


def save(path, header, *columns):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n")
    return path


def test_further_columns_and_targets_are_never_channels(tmp_path):
    who = np.repeat(["01", "02"], 200)
    path = save(tmp_path / "r.csv", "a,b,who,take,u1,u2", *SIGNAL, who, STEP // 100, *SIGNAL * 2)
    recording = read_recording(path, columns=["WHO", 4], targets=["u*"])
    assert (recording.channels, recording.target_names) == (("a", "b"), ("u1", "u2"))
    assert list(recording.columns["WHO"]) == list(who)
    assert list(recording.columns[4][::100]) == ["0", "1", "2", "3"]
    np.testing.assert_array_equal(recording.targets, SIGNAL * 2)
    with pytest.raises(EmgbioError, match="u1 would be both"):
        read_recording(path, ReadOptions(channels=["a", "u1"]), targets=["u1"])
    with pytest.raises(EmgbioError, match=r"no column 'whom'.*Did you mean who"):
        read_recording(path, columns=["whom"])


def test_a_dropped_row_leaves_labels_and_targets_in_step(tmp_path):
    path = save(tmp_path / "r.csv", "a,b,n,angle", np.where(STEP == 7, np.nan, SIGNAL[0]), SIGNAL[1], STEP, ANGLES[0])
    recording = read_recording(path, ReadOptions(repair="drop"), columns=["n"], targets=["angle"])
    assert list(recording.columns["n"][6:8]) == ["6", "8"]
    np.testing.assert_allclose(recording.targets[0], np.delete(ANGLES[0], 7), rtol=1e-6)


def test_vectors_matrices_and_single_values_come_from_a_mat_file(tmp_path):
    savemat(tmp_path / "r.mat", {"data": SIGNAL.T, "hand": ANGLES.T, "rerepetition": STEP // 200, "subject": 7})
    recording = read_recording(tmp_path / "r.mat", columns=["rerepetition", "subject"], targets=["hand"])
    assert [list(labels[::200]) for labels in recording.columns.values()] == [["0", "1"], ["7", "7"]]
    assert recording.target_names == ("hand 1", "hand 2")
    np.testing.assert_allclose(recording.targets, ANGLES, rtol=1e-6)
    np.testing.assert_array_equal(recording.signal, SIGNAL)


@pytest.mark.parametrize("stated", [True, False])
def test_a_slower_target_is_interpolated_at_the_signal(tmp_path, stated):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file.create_dataset("emg", data=SIGNAL.T).attrs["fs"] = 200
        file.create_dataset("glove", data=ANGLES.T[::10]).attrs.update({"fs": 20} if stated else {})
    recording = read_recording(tmp_path / "r.h5", targets=["glove"])
    np.testing.assert_allclose(recording.targets[:, :391], ANGLES[:, :391], rtol=1e-6)
    assert any("same time" in warning for warning in recording.warnings) != stated


def test_a_target_in_every_tenth_row_is_interpolated(tmp_path):
    sparse = [value if row % 10 == 0 else "" for row, value in enumerate(ANGLES[0])]
    recording = read_recording(save(tmp_path / "r.csv", "a,b,angle", *SIGNAL, sparse), targets=["angle"])
    np.testing.assert_allclose(recording.targets[0, :391], ANGLES[0, :391], rtol=1e-6)


def test_annotations_are_events_and_follow_resampling(tmp_path):
    signals = [edfio.EdfSignal(SIGNAL[0], 200, label="EMG"), edfio.EdfSignal(ANGLES[0, ::4], 50, label="knee")]
    marks = [edfio.EdfAnnotation(1.5, None, "go"), edfio.EdfAnnotation(0.5, 0.25, "BAD_cable")]
    edfio.Edf(signals, annotations=marks).write(tmp_path / "r.edf")
    recording = read_recording(tmp_path / "r.edf", columns=["annotations"], targets=["knee"])
    assert recording.events == (Event(100, 50, "BAD_cable"), Event(300, 0, "go"))
    slower = align(recording, channels=["EMG"], named=True, sample_rate=100, unit=None, target="the model")
    assert slower.events == (Event(50, 25, "BAD_cable"), Event(150, 0, "go"))
    assert list(np.flatnonzero(slower.columns["annotations"] == "BAD_cable")) == list(range(50, 75))
    np.testing.assert_allclose(slower.targets[0, :198], ANGLES[0, :396:2], atol=1e-3)


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("label\n0\n0\n1.0\n", None, ["0", "0", "1"]),
        ("0\n0\n1\n", None, ["0", "0", "1"]),
        ("hand open\nhand open\n\nfist\n", None, ["hand open", "hand open", "", "fist"]),
        ("cue\nrest\nrest\nfist\n", None, ["rest", "rest", "fist"]),
        ("# cues\n0,0,1,1\n", None, ["0", "0", "1", "1"]),
        ("0 0 1 1\n", None, ["0", "0", "1", "1"]),
        ("time;cue\n0,0;a\n0,1;a\n0,2;b\n", None, ["a", "a", "b"]),
        (",0\n0,4\n1,4\n", 2, ["4", "4"]),
        ("class,rep\n3,1\n3,1\n", "rep", ["1", "1"]),
    ],
)
def test_a_text_file_of_labels_is_read(tmp_path, text, column, expected):
    (tmp_path / "labels.csv").write_text(text)
    assert list(read_labels(tmp_path / "labels.csv", ReadOptions(label_column=column))) == expected


def test_labels_come_from_arrays_and_a_choice_is_asked_for(tmp_path):
    np.save(tmp_path / "l.npy", np.array([[2.0], [2.0], [np.nan]]))
    assert list(read_labels(tmp_path / "l.npy")) == ["2", "2", ""]
    savemat(tmp_path / "l.mat", {"stimulus": [1, 1, 2], "repetition": [5, 5, 6]})
    assert list(read_labels(tmp_path / "l.mat", ReadOptions(label_column="repetition"))) == ["5", "5", "6"]
    with pytest.raises(EmgbioError, match=r"stimulus, repetition.*--label-column"):
        read_labels(tmp_path / "l.mat")


def test_any_part_of_a_recording_leads_to_all_of_them(tmp_path):
    (tmp_path / "a.vhdr").write_text("[Common Infos]\nDataFile=old name.eeg\nMarkerFile=a.vmrk\n")
    (tmp_path / "b.hea").write_text("b 2 200 9\n# two files\nb.dat 16\nb_2.dat 16\n")
    for name in ("a.eeg", "a.vmrk", "b.dat", "b_2.dat", "c.dat"):
        (tmp_path / name).touch()
    found = {name: [path.name for path in companions(tmp_path / name)] for name in ("a.vmrk", "b.dat", "c.dat")}
    assert list(found.values()) == [["a.vhdr", "a.eeg", "a.vmrk"], ["b.hea", "b.dat", "b_2.dat"], ["c.dat"]]


def test_a_rate_that_no_emg_has_is_refused(tmp_path):
    assert [is_emg_rate(rate) for rate in (1, 1.926, 100, 44100, 2e6)] == [False, False, True, True, False]
    np.savez(tmp_path / "r.npz", emg=SIGNAL, fs=2)
    with pytest.raises(EmgbioError, match=r"header gives 2 Hz.*--sample-rate"):
        read_recording(tmp_path / "r.npz")
    assert read_recording(tmp_path / "r.npz", ReadOptions(sample_rate=2000, force_rate=True)).sample_rate == 2000
