"""Real exports from public repositories, against the values that were established for each."""

import csv

import numpy as np
import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import ReadOptions, read_recording, read_trials

pytestmark = pytest.mark.real
NAMES = """acqknowledge.mat backyard_brains.wav brainvision.vhdr bts.emt ced_sweeps.mat dec_processor.c3d
    delsys_api.csv force_plates.c3d gait_lab.txt labchart.txt myo.json ninapro_db1.mat openbci_ganglion.txt
    spike2.smr three_rates.txt uci_gestures.txt vicon_sections.csv""".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def exports(real_data):
    return real_data / "exports"


@pytest.mark.parametrize("name", NAMES)
def test_an_export_has_its_true_values(exports, name):
    with (exports / "SOURCES.tsv").open() as file:
        truths = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}
    assert sorted(truths) == NAMES
    truth = truths[name]
    recording = read_trials(exports / name)[0] if name == "ced_sweeps.mat" else read_recording(exports / name)
    assert recording.signal.shape == (int(truth["emg_channels"]), int(truth["samples"]))
    assert not truth["rate_hz"] or recording.sample_rate == float(truth["rate_hz"])
    assert not truth["unit"] or recording.unit == truth["unit"]
    assert bool(recording.warnings) == (name == "vicon_sections.csv")  # which has six samples


@pytest.mark.parametrize(
    ("name", "first", "last", "value"),
    [
        ("gait_lab.txt", "TA_left", "BF_right", 0.103951),
        ("brainvision.vhdr", "LECR", "RFDI", 69.5),
        ("labchart.txt", "EMG", "EMG", 0.6476563),
        ("vicon_sections.csv", "VL", "ST", 0.0037236),
        ("openbci_ganglion.txt", "EXG Channel 0", "EXG Channel 3", -40.62),
        ("three_rates.txt", "1", "1", 12),
        ("myo.json", "1", "8", -2),
    ],
)
def test_the_right_columns_are_read(exports, name, first, last, value):
    recording = read_recording(exports / name)
    assert (recording.channels[0], recording.channels[-1]) == (first, last)
    assert recording.signal[0, 0] == pytest.approx(value)


@pytest.mark.parametrize(("name", "pattern"), [("acqknowledge.mat", "Stim RMS"), ("force_plates.c3d", "Px Py")])
def test_triggers_derivatives_and_force_plates_are_left_out(exports, name, pattern):
    channels = read_recording(exports / name).channels
    assert not [channel for channel in channels if any(word in channel for word in pattern.split())]


def test_sweeps_are_trials_or_refused(exports):
    assert [trial.channels for trial in read_trials(exports / "ced_sweeps.mat")] == [("FDI",)] * 46
    with pytest.raises(EmgbioError, match="46 sweeps"):
        read_recording(exports / "ced_sweeps.mat")


def test_labchart_has_two_blocks_and_its_comments(exports):
    blocks = read_trials(exports / "labchart.txt")
    assert [(block.signal.shape[1], len(block.events)) for block in blocks] == [(1000, 9), (1000, 9)]
    assert (blocks[0].events[0].onset, blocks[0].events[0].text) == (193, "INSPI")


def test_spike2_is_what_neo_reads(exports):
    segment = (
        pytest.importorskip("neo").io.Spike2IO(str(exports / "spike2.smr"), try_signal_grouping=False).read_segment()
    )
    expected = [signal.magnitude[:, 0] for signal in segment.analogsignals]
    recording = read_recording(exports / "spike2.smr")
    np.testing.assert_allclose(recording.signal, expected, rtol=1e-6)
    assert recording.channels == ("Flex", "Ext")


def test_ninapro_has_labels_repetitions_and_a_glove(exports):
    options = ReadOptions(label_column="restimulus")
    recording = read_recording(exports / "ninapro_db1.mat", options, columns=["rerepetition"], targets=["glove"])
    runs = recording.labels[np.r_[True, recording.labels[1:] != recording.labels[:-1]]]
    assert (list(runs).count("0"), len(runs), recording.targets.shape) == (121, 241, (22, 101014))
    assert set(recording.columns["rerepetition"]) == set(map(str, range(11)))


def test_short_trials_of_envelopes_keep_all_their_channels(exports, tmp_path):
    envelopes = read_recording(exports / "ninapro_db1.mat").signal
    for start in range(0, 100_000, 2000):
        np.save(tmp_path / "r.npy", envelopes[:, start : start + 400].T)
        assert len(read_recording(tmp_path / "r.npy", ReadOptions(sample_rate=100)).channels) == 10


def test_an_uneven_clock_gives_its_mean_rate(exports):
    assert read_recording(exports / "uci_gestures.txt").sample_rate == pytest.approx(57974 / 60.65, rel=1e-3)
