"""Files that hold several trials, sweeps or blocks."""

import numpy as np
import pytest
from scipy.io import savemat

from emgbio.errors import EmgbioError
from emgbio.formats import Event, ReadOptions, read_recording, read_trials

TRIALS = np.random.default_rng(0).integers(-999, 999, (30, 2, 200)) / 8
"""(trials, channels, samples)"""


def signals(path, **options):
    return np.array([trial.signal for trial in read_trials(path, ReadOptions(**options))])


@pytest.mark.parametrize("way", ["rows", "columns"])
@pytest.mark.parametrize("name", ["r.csv", "r.npy"])
def test_a_matrix_of_trials_is_doubted_until_it_is_named(tmp_path, name, way):
    matrix = TRIALS[:, 0] if way == "rows" else TRIALS[:, 0].T
    np.savetxt(tmp_path / "r.csv", matrix, "%g", ",")
    np.save(tmp_path / "r.npy", matrix)
    (warning,) = read_recording(tmp_path / name).warnings
    assert f"--trials-in {way}" in warning
    assert not read_recording(tmp_path / name, ReadOptions(channels_in=way)).warnings
    np.testing.assert_array_equal(signals(tmp_path / name, trials_in=way), TRIALS[:, :1])


@pytest.mark.parametrize("name", ["Trial {}", "sweep{}"])
def test_columns_that_are_named_as_trials_are_no_channels(tmp_path, name):
    header = ",".join(["time", *map(name.format, range(5))])
    np.savetxt(tmp_path / "r.csv", np.c_[np.arange(200) / 500, TRIALS[:5, 0].T], "%g", ",", header=header, comments="")
    with pytest.raises(EmgbioError, match="--trials-in columns"):
        read_recording(tmp_path / "r.csv")
    trials = read_trials(tmp_path / "r.csv", ReadOptions(trials_in="columns"))
    np.testing.assert_array_equal([trial.signal for trial in trials], TRIALS[:5, :1])
    assert trials[0].sample_rate == 500


def test_a_grid_of_electrodes_is_not_doubted(tmp_path):
    noise = np.random.default_rng(1).normal(size=(65, 2000))
    np.save(tmp_path / "r.npy", noise[1:] + noise[:-1])
    assert not read_recording(tmp_path / "r.npy").warnings


def test_rows_may_have_labels_and_differ_in_length(tmp_path):
    header = ",".join(["class", *(f"s{n}" for n in range(200))])
    rows = [",".join([f"g{n % 3}", *map(str, row[: 200 - n])]) for n, row in enumerate(TRIALS[:, 0])]
    (tmp_path / "r.csv").write_text("\n".join(["# fs: 500", header, *rows]))
    trials = read_trials(tmp_path / "r.csv", ReadOptions(trials_in="rows", label_column="class"))
    assert [(set(trial.labels), trial.sample_rate) for trial in trials] == [({f"g{n % 3}"}, 500) for n in range(30)]
    np.testing.assert_array_equal(trials[29].signal, TRIALS[29, :1, :171])


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"emg": TRIALS}, {"trials_in": "rows"}),
        ({"emg": TRIALS.swapaxes(1, 2)}, {"trials_in": "rows"}),
        ({"emg": TRIALS.T}, {"trials_in": "columns"}),
        ({"a1": TRIALS[:, 0], "a2": TRIALS[:, 1], "b1": TRIALS[:, 0]}, {"trials_in": "rows", "variable": "a1,a2"}),
        ({"a1": TRIALS[:, 0], "a2": TRIALS[:, 1], "b1": TRIALS[:, 0]}, {"trials_in": "rows", "variable": "a*"}),
        ({f"take{n}": trial.T for n, trial in enumerate(TRIALS)}, {"trials_in": "sweeps"}),
    ],
)
def test_arrays_of_trials_are_refused_until_they_are_named(tmp_path, variables, options):
    savemat(tmp_path / "r.mat", variables | {"label": np.arange(30) % 3})
    with pytest.raises(EmgbioError, match="--trials-in"):
        read_recording(tmp_path / "r.mat")
    trials = read_trials(tmp_path / "r.mat", ReadOptions(label_column="label", **options))
    np.testing.assert_array_equal([trial.signal for trial in trials], TRIALS)
    assert [set(trial.labels) for trial in trials] == [{str(n % 3)} for n in range(30)]


@pytest.mark.parametrize(
    "variables", [{"sweeps": np.fromiter(TRIALS[:3, 0], object)}, {f"trial_{n}": TRIALS[n, 0] for n in range(3)}]
)
def test_vectors_that_are_named_as_trials_are_no_channels(tmp_path, variables):
    savemat(tmp_path / "r.mat", variables)
    with pytest.raises(EmgbioError, match="--trials-in sweeps"):
        read_recording(tmp_path / "r.mat")
    np.testing.assert_array_equal(signals(tmp_path / "r.mat", trials_in="sweeps"), TRIALS[:3, :1])


def test_the_sweeps_of_ced_signal_are_trials(tmp_path):
    fields = {"values": TRIALS.T, "interval": 0.0002, "points": 200, "chans": 2, "frames": 30}
    fields["chaninfo"] = np.rec.fromrecords([("FDI", "mV"), ("APB", "mV")], names="title,units")
    fields["frameinfo"] = np.rec.fromrecords([(n, n % 2) for n in range(30)], names="number,state")
    savemat(tmp_path / "r.mat", {"x_wave_data": fields})
    with pytest.raises(EmgbioError, match=r"30 sweeps of 200 samples.*FDI, APB.*--trials-in sweeps"):
        read_recording(tmp_path / "r.mat")
    trials = read_trials(tmp_path / "r.mat", ReadOptions(label_column="state"))
    np.testing.assert_array_equal([trial.signal for trial in trials], TRIALS)
    assert (trials[3].sample_rate, trials[3].unit, set(trials[3].labels)) == (5000, "mV", {"1"})


def test_the_one_vector_of_labchart_is_taken_apart(tmp_path):
    starts = np.array([[1, 401], [201, 601]])
    fields = {"data": TRIALS[:2].ravel(), "datastart": starts, "dataend": starts + 199, "titles": ["FCR", "ECU"]}
    fields |= {"samplerate": np.full((2, 2), 1000), "unittext": ["V"], "unittextmap": np.ones((2, 2))}
    savemat(tmp_path / "r.mat", fields | {"com": [[-1, 2, 50, 1, 1]], "comtext": ["go"], "tickrate": [1000, 1000]})
    np.testing.assert_array_equal(signals(tmp_path / "r.mat"), TRIALS[:2])
    assert [trial.events for trial in read_trials(tmp_path / "r.mat")] == [(), (Event(50, 0, "go"),)]
    joined = read_recording(tmp_path / "r.mat")
    assert (joined.channels, joined.sample_rate, joined.unit) == (("FCR", "ECU"), 1000, "V")
    assert joined.events == (Event(250, 0, "go"),) and "2 blocks of 200 samples" in joined.notes[-1]


def test_the_structs_of_spike2_are_channels(tmp_path):
    structs = {
        f"r_Ch{n}": {"title": title, "interval": 0.0005, "units": "mV", "values": TRIALS[0, n]}
        for n, title in enumerate(["FCR", "ECU"])
    }
    savemat(tmp_path / "r.mat", structs)
    recording = read_recording(tmp_path / "r.mat")
    assert (recording.channels, recording.sample_rate, recording.unit) == (("FCR", "ECU"), 2000, "mV")
    np.testing.assert_array_equal(recording.signal, TRIALS[0])
