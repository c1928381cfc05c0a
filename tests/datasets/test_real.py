"""The published datasets, with the flaws that they are known to have."""

import pytest

from emgbio.datasets import MyoArmband, MyoDisCo, MyoReadings, NinaproDB5, ThreeDC

pytestmark = pytest.mark.real


def test_3dc_loses_its_two_copied_people(real_data):
    trials = ThreeDC(real_data / "3dc").load()
    assert set(map(str, range(1, 23))) - set(trials.column("subject")) == {"14", "21"}
    assert "13 of their 44 trials are identical to trials of subject 13" in " ".join(trials.notes)
    assert ThreeDC(real_data / "3dc").load(subjects=[14, 21]).table["subject"].nunique() == 2


def test_myo_armband_keeps_the_two_sets_apart_and_drops_copies(real_data):
    dataset = MyoArmband(real_data / "myo_armband")
    assert set(map(str, range(1, 41))) - set(dataset.load("all").column("subject")) == {"26", "27", "28"}
    assert len(dataset.load()) == 17 * 7 * 12


def test_myo_readings_reports_its_flaws(real_data):
    trials = MyoReadings(real_data / "myo_readings").load()
    notes = " ".join(trials.notes)
    assert notes.count("torn rows") == 5
    assert "64917-1/2.txt: torn rows are left out (line 1032, 1033)" in notes
    assert "69069-1/3.txt is labelled 2" in notes
    assert trials.table.groupby("session")["subject"].nunique().tolist() == [26, 26, 26, 1, 1]


def test_myodisco_counts_the_trial_of_both_days_once(real_data):
    trials = MyoDisCo(real_data / "myodisco").load(subjects=[7])
    assert len(trials) == 399
    assert "S7/day1/R_9_C_5_EMG.csv = S7/day2/R_9_C_5_EMG.csv" in " ".join(trials.notes)


def test_db5_goes_by_file_names(real_data):
    trials = NinaproDB5(real_data / "ninapro_db5").load()
    assert trials.table.groupby("subject").size().to_dict() == dict.fromkeys("13457", 144)
