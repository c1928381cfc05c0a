"""dataset=files: continuous recordings, cut by labels, markers and events."""

import edfio
import numpy as np
import pytest

from emgbio.datasets import Files, NinaproDB5
from emgbio.errors import EmgbioError
from tests.datasets.labs import LABELS, RATE, column, each, load, noted, placed, record, save, signal


def order(trials):
    """Such as "01 a1 02 a2": each trial's gesture and repetition."""
    return " ".join(f"{gesture}{repetition}" for _, _, gesture, repetition in placed(trials))


@pytest.mark.parametrize(
    ("labels", "settings", "expected"),
    [
        ("0a0b0c0a0b0c", {}, "01 a1 01 b1 01 c1 02 a2 02 b2 02 c2"),
        ("0a0a0a0b0b0", {}, "01 a1 02 a2 03 a3 01 b1 02 b2"),
        ("axbxaxaxaxa", {}, "a1 x1 b1 x2 a2 x3 a3 x4 a4 x5 a5"),
        ("arbcrarbcr", {"rest": "r"}, "a1 r1 b1 c1 r2 a2 r2 b2 c2"),
        ("0a0", {}, "01 a1 01"),
        # A label that comes once a round is counted like any other.
        ("ab0ab0", {"rest": 0}, "a1 b1 01 a2 b2 02"),
        ("0a0a0a", {}, "01 a1 02 a2 03 a3"),
        ("abacbcab", {}, "a1 b1 a2 c1 b2 c2 a3 b3"),
    ],
)
def test_what_lies_between_gestures_counts_to_the_repetition_that_follows(tmp_path, labels, settings, expected):
    record(tmp_path / "ann.csv", cue=each(labels))
    assert order(load(tmp_path, label_column="cue", **settings)) == expected


def test_rest_is_suggested_and_not_assumed(tmp_path):
    record(tmp_path / "ann.csv", cue=each("0a0b0a0b0"))
    trials = load(tmp_path, label_column="cue")
    assert trials.info.rest == () and noted(trials, "dataset.rest=0") and noted(trials, "samples 401-450", "Left out")
    named = load(tmp_path, label_column="cue", rest=0)
    assert named.info.rest == ("0",) and not noted(named, "dataset.rest=0")


def test_rest_is_not_counted_on_through_the_files_of_each_gesture(tmp_path):
    for seed, (name, labels) in enumerate({"0": "0", "1": "0101", "2": "020202"}.items()):
        record(tmp_path / f"ann/{name}.csv", seed=seed, cue=each(labels))
    table = load(tmp_path, "{subject}/*.csv", label_column="cue").table
    assert table.groupby("gesture")["repetition"].apply(list).to_dict() == {
        "0": [1, 1, 1, 2, 2, 3],
        "1": [1, 2],
        "2": [1, 2, 3],
    }


def test_rest_in_an_event_list_follows_the_same_rule(tmp_path):
    record(tmp_path / "ann.csv", 400)
    save(tmp_path / "events.txt", start=np.arange(8) / 4, duration=[0.25] * 8, gesture=["rest", "a", "rest", "b"] * 2)
    assert order(load(tmp_path, events="events.txt")) == "rest1 a1 rest1 b1 rest2 a2 rest2 b2"


def test_a_column_that_only_says_when_leaves_the_gesture_to_the_file(tmp_path):
    for seed, gesture in enumerate(["fist", "open"]):
        record(tmp_path / f"{gesture}.csv", seed=seed, on=each("0101"))
    trials = load(tmp_path, "{gesture}.csv", label_column="on", unmarked=0)
    assert placed(trials) == [(50, 100, "fist", 1), (50, 100, "open", 1), (150, 200, "fist", 2), (150, 200, "open", 2)]


def pulses(idle, width):
    return column((idle, 100), *((each, size) for g in "121" for each, size in ((g, width), (idle, 300 - width))))


@pytest.mark.parametrize(("idle", "width"), [(0, 2), (0, 20), ("", 1), (255, 1)])
def test_pulses_need_the_length_of_a_trial(tmp_path, idle, width):
    record(tmp_path / "ann.csv", trigger=pulses(idle, width))
    with pytest.raises(EmgbioError, match=r"ann\.csv.*onset markers.*dataset\.trial_ms"):
        load(tmp_path, label_column="trigger")
    trials = load(tmp_path, label_column="trigger", trial_ms=1000)
    assert placed(trials) == [(100, 300, "1", 1), (400, 600, "2", 1), (700, 900, "1", 2)]
    assert noted(trials, "400 sample(s) between the trials")


def test_marks_that_may_be_cues_are_doubted_beside_the_result(tmp_path):
    record(tmp_path / "ann.csv", trigger=pulses(0, 40))
    assert "dataset.trial_ms" in load(tmp_path, label_column="trigger").info.caveats[0]
    assert order(load(tmp_path, label_column="trigger", trial_ms=1000)) == "11 21 12"


def test_what_lies_between_onsets_is_kept_if_it_is_named_as_rest(tmp_path):
    record(tmp_path / "ann.csv", trigger=pulses(0, 2))
    rest = [row for row in placed(load(tmp_path, label_column="trigger", trial_ms=1000, rest=0)) if row[2] == "0"]
    assert rest == [(0, 100, "0", 1), (300, 400, "0", 1), (600, 700, "0", 2)]


def test_trials_from_onsets_never_share_samples(tmp_path):
    record(tmp_path / "ann.csv", trigger=pulses(0, 2))
    trials = load(tmp_path, label_column="trigger", trial_ms=1600)
    assert [row[:2] for row in placed(trials)] == [(100, 400), (400, 700), (700, 1000)]
    assert noted(trials, "shorter than dataset.trial_ms")
    for trial_ms, cause in ((4000, "next onset follows after 1500 ms"), (1.5, "in milliseconds")):
        with pytest.raises(EmgbioError, match=cause):
            load(tmp_path, label_column="trigger", trial_ms=trial_ms)


def test_a_measurement_is_no_label(tmp_path):
    record(tmp_path / "ann.csv", force=np.arange(300) % 7)
    with pytest.raises(EmgbioError, match="marks single samples"):
        load(tmp_path, label_column="force")


@pytest.mark.parametrize(
    "content",
    [
        "onset\tduration\ttrial_type\n0.1\tn/a\tn/a\n0.5\t0\ta\n2\tn/a\tb",
        "onset\tduration\ttrial_type\n0.5\t0.005\ta\n2\t0.005\tb",
        "start_sample,label\n400,b\n100,a",
    ],
)
def test_events_without_a_duration_need_the_length_of_a_trial(tmp_path, content):
    record(tmp_path / "ann.csv", 700)
    (tmp_path / "ann.tsv").write_text(content)
    with pytest.raises(EmgbioError, match=r"ann\.tsv line \d.*dataset\.trial_ms"):
        load(tmp_path, events="{stem}.tsv")
    trials = load(tmp_path, events="{stem}.tsv", trial_ms=1000)
    assert placed(trials) == [(100, 300, "a", 1), (400, 600, "b", 1)]
    assert noted(trials, "line(s) 2", "n/a") == ("n/a" in content)


def test_a_sample_shared_through_rounding_goes_to_one_trial(tmp_path):
    record(tmp_path / "ann.csv", 400)
    save(tmp_path / "events.txt", start_sample=[0, 100], end_sample=[101, 200], gesture="ab")
    assert placed(load(tmp_path, events="events.txt")) == [(0, 100, "a", 1), (100, 200, "b", 1)]


def test_two_subjects_cannot_share_samples(tmp_path):
    record(tmp_path / "both.csv", 400)
    save(tmp_path / "list.txt", file=["both.csv"] * 2, subject=["ann", "bob"], start=[0, 0.5], end=[1, 1.5])
    with pytest.raises(EmgbioError, match=r"line 2.*overlaps.*line 3"):
        load(tmp_path, None, manifest="list.txt")


def test_an_unmarked_label_is_left_out(tmp_path):
    record(tmp_path / "ann.csv", cue=each("0192801"))
    trials = load(tmp_path, label_column="cue", unmarked=[0, "8-9"])
    assert order(trials) == "11 21 12" and noted(trials, "100 sample(s) labelled 0")
    with pytest.raises(EmgbioError, match=r"dataset\.unmarked names none"):
        load(tmp_path, label_column="cue", unmarked="none")


CLEAN = [(0, 250, "a", 1), (300, 600, "a", 1), (800, 1000, "a", 3)]
EVENTS = [(0, 3, "a"), (1.25, 0.25, "BAD_cable"), (3, 1, "a"), (3.1, 0.8, "BAD_sneeze"), (4, 1, "a")]


def edf(path, events):
    rows = signal(1000) % 10_000 + np.array([[0], [10_000]])
    full = (-32768, 32767)
    signals = [edfio.EdfSignal(x, RATE, label=f"EMG{n}", physical_range=full) for n, x in enumerate(rows.astype(float))]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*event) for event in events]).write(path)


def test_bad_spans_in_an_event_list_are_cut_out_and_make_no_new_repetition(tmp_path):
    record(tmp_path / "ann.csv", 1000)
    save(tmp_path / "events.txt", **dict(zip(["onset", "duration", "label"], zip(*EVENTS, strict=True), strict=True)))
    trials = load(tmp_path, events="events.txt")
    assert placed(trials) == CLEAN
    assert noted(trials, "210 sample(s) marked BAD_") and noted(trials, "1 trial(s)", "too little")


@pytest.mark.parametrize("settings", [{"events": "annotations"}, {"label_column": "annotations"}])
def test_a_file_is_cut_by_its_own_events(tmp_path, settings):
    edf(tmp_path / "ann.edf", EVENTS)
    assert placed(load(tmp_path, "{subject}.edf", **settings)) == CLEAN
    edf(tmp_path / "ann.edf", [(0, None, "start"), (0.1, None, "a"), (2, None, "b")])
    with pytest.raises(EmgbioError, match=r"dataset\.trial_ms"):
        load(tmp_path, "{subject}.edf", **settings)
    trials = load(tmp_path, "{subject}.edf", trial_ms=1000, unmarked="start", **settings)
    assert placed(trials) == [(20, 220, "a", 1), (400, 600, "b", 1)]


def test_a_files_own_bad_spans_hold_however_it_is_labelled(tmp_path):
    edf(tmp_path / "fist.edf", [(2, 1, "bad_blink")])
    assert placed(load(tmp_path, "{gesture}.edf")) == [(0, 400, "fist", 1), (600, 1000, "fist", 1)]


def test_bad_labels_within_a_gesture_make_no_new_repetition(tmp_path):
    record(tmp_path / "ann.csv", cue=column(("a", 250), ("BAD_", 50), ("a", 300), ("bad_form", 100), ("a", 100)))
    assert placed(load(tmp_path, label_column="cue")) == [*CLEAN[:2], (600, 700, "bad_form", 1), (700, 800, "a", 2)]


@pytest.mark.parametrize("slip", ["", "b", "#REF!"])
def test_a_stray_label_makes_neither_a_trial_nor_a_repetition(tmp_path, slip):
    record(tmp_path / "ann.csv", cue=column(("a", 250), (slip, 1), ("a", 249), ("b", 300), ("a", 300)))
    trials = load(tmp_path, label_column="cue")
    assert placed(trials) == [(0, 250, "a", 1), (251, 500, "a", 1), (500, 800, "b", 1), (800, 1100, "a", 2)]
    assert noted(trials, "1 sample(s) with a stray label")


def test_cuts_follow_a_file_that_is_resampled(tmp_path):
    for name, rate in (("ann", 200), ("bob", 300)):
        time = np.arange(3 * rate) / rate
        save(tmp_path / f"{name}.csv", time=time, emg=np.sin(40 * time + rate), cue=each("abc", rate))
    trials = load(tmp_path, label_column="cue", sample_rate=None, channels="emg")
    assert list(trials.column("samples")) == [200] * 6
    np.testing.assert_allclose(trials.signal(4)[0], np.sin(40 * (1 + np.arange(200) / 200) + 300), atol=0.01)


@pytest.mark.real
@pytest.mark.parametrize("repetitions", [None, "rerepetition"])
def test_db5_gives_the_same_trials_as_its_own_reader(real_data, repetitions):
    root = real_data / "ninapro_db5"
    ours = Files(root, "s{subject}/*_E1_A1.mat", label_column="restimulus", repetition_column=repetitions).load(3)
    assert ours.table[[*LABELS, "digest"]].equals(NinaproDB5(root).load(3).table[[*LABELS, "digest"]])


@pytest.mark.real
@pytest.mark.parametrize("repetitions", [None, "rerepetition"])
def test_db1_has_twelve_gestures_ten_times_with_a_rest_before_each(real_data, repetitions):
    settings = {"label_column": "restimulus", "repetition_column": repetitions, "target": "glove"}
    trials = load(real_data / "exports", "ninapro_{subject}.mat", sample_rate=100, **settings)
    counts = trials.table.groupby(["gesture", "repetition"]).size().to_dict()
    assert counts == {(str(g), r): 1 if g else 12 for g in range(13) for r in range(1, 11)}
    assert (len(trials.channels), trials.target(0).shape) == (10, (22, 440))


@pytest.mark.real
def test_the_unmarked_class_of_the_uci_gestures_is_left_out(real_data):
    trials = load(real_data / "exports", "uci_*.txt", label_column="class", unmarked=0, sample_rate=None)
    found = trials.table[["gesture", "repetition"]].to_numpy().tolist()
    assert found == [[gesture, repetition] for gesture in "123456" for repetition in (1, 2)]
    assert (len(trials.channels), trials.column("samples")[0]) == (8, 1934)
