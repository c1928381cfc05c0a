"""dataset=files: continuous targets."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from emgbio.datasets import Files
from emgbio.errors import EmgbioError
from tests.datasets.labs import each, load, noted, placed, record, save, signal


def test_recordings_without_gestures_are_one_trial_each(tmp_path):
    for number, samples in ((1, 300), (2, 200)):
        record(tmp_path / f"ann_{number}.csv", seed=number, wrist=np.arange(samples) * number, grip=[7] * samples)
    trials = load(tmp_path, "{subject}_*.csv", target=["wrist", "grip"])
    assert (trials.info.outputs, trials.channels) == (("wrist", "grip"), ("emg1", "emg2"))
    assert placed(trials) == [(0, 200, "1", 2), (0, 300, "1", 1)]
    np.testing.assert_array_equal(trials.target(1), [np.arange(200) * 2, [7] * 200])


def test_a_target_is_cut_with_its_signal_and_matched_by_name(tmp_path):
    ramp = np.arange(200)
    record(tmp_path / "ann.csv", cue=each("abab"), angle1=ramp, angle2=-ramp)
    record(tmp_path / "bob.csv", seed=1, cue=each("abab"), angle2=-ramp, angle1=ramp)
    trials = load(tmp_path, label_column="cue", target="angle*")
    assert len(trials) == 8
    for index in range(8):
        positions = trials.signal(index)[0] % 10_000
        np.testing.assert_array_equal(trials.target(index), [positions, -positions])
    record(tmp_path / "bob.csv", seed=1, cue=each("abab"), angle1=ramp)
    with pytest.raises(EmgbioError, match=r"bob\.csv has the target\(s\) angle1, but ann\.csv"):
        load(tmp_path, label_column="cue", target="angle*")


def test_a_slow_target_looks_at_most_one_of_its_samples_ahead(tmp_path):
    for name, rate in (("ann", 200), ("bob", 300)):
        time = np.arange(80) / 20
        glove = np.column_stack([time, time >= 2])
        savemat(tmp_path / f"{name}.mat", {"emg": signal(4 * rate).T, "fs": rate, "glove": glove, "glove_fs": 20})
    trials = load(tmp_path, "{subject}.mat", target="glove", sample_rate=None)
    assert trials.info.outputs == ("glove 1", "glove 2")
    for clock, step in map(trials.target, (0, 1)):
        np.testing.assert_allclose(clock[:790], np.arange(790) / 200, atol=1e-5)
        assert not step[:391].any() and (step[400:] == 1).all()


def test_samples_without_a_target_are_left_out(tmp_path):
    record(tmp_path / "ann.csv", force=["" if n < 10 or 400 <= n < 420 else n for n in range(800)])
    trials = load(tmp_path, target="force")
    assert placed(trials) == [(10, 400, "1", 1), (420, 800, "1", 1)] and noted(trials, "30 sample(s) without a target")
    np.testing.assert_array_equal(trials.target(1), [np.arange(420, 800)])


def test_a_gap_in_the_target_survives_resampling(tmp_path):
    for name, rate in (("ann", 200), ("bob", 270)):
        time = np.arange(4 * rate) / rate
        force = np.where((time > 2) & (time < 2.1), np.nan, time)
        save(tmp_path / f"{name}.csv", time=time, emg=signal(len(time))[0], force=force)
    trials = load(tmp_path, target="force", sample_rate=None)
    ends = [trials.target(index)[0, [0, -1]] for index in range(len(trials))]
    np.testing.assert_allclose(ends, [[0, 2], [2.1, 4]] * 2, atol=0.011)


def test_a_repetition_column_alone_cuts_a_recording_with_a_target(tmp_path):
    record(tmp_path / "ann.csv", rep=each("0102030"), force=np.arange(350))
    assert placed(load(tmp_path, repetition_column="rep", target="force"), "repetition") == [
        (0, 100, 1),
        (100, 200, 2),
        (200, 300, 3),
    ]


def test_a_target_that_is_not_there_is_named(tmp_path):
    record(tmp_path / "ann.csv", force=np.arange(100))
    with pytest.raises(EmgbioError, match=r"ann\.csv has no column 'froce'.*Did you mean force"):
        load(tmp_path, target="froce")


@pytest.mark.real
def test_the_glove_of_db5_lies_on_the_rows_of_its_trials(real_data):
    trials = Files(real_data / "ninapro_db5", "s{subject}/*.mat", label_column="restimulus", target="glove").load(1)
    stored = loadmat(real_data / "ninapro_db5/s1/S1_E1_A1.mat")
    rows = ((stored["restimulus"] == 7) & (stored["rerepetition"] == 4)).ravel()
    (index,) = trials.table.query("gesture == '7' and repetition == 4").index
    np.testing.assert_array_equal(trials.signal(index), stored["emg"][rows].T)
    np.testing.assert_array_equal(trials.target(index), stored["glove"][rows].T.astype(np.float32))
