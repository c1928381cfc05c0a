"""dataset=files: from a lab's folder to trials."""

import shutil

import numpy as np
import pytest

from emgbio.datasets import Files, MyoDisCo
from emgbio.errors import EmgbioError

PATTERN = "day{session}/{subject}/{gesture}_{repetition}.csv"
LABELS = ["subject", "session", "gesture", "repetition"]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EMGBIO_CACHE", str(tmp_path / "cache"))


def noise(seed, samples=100):
    return np.random.default_rng(seed).integers(-500, 500, (2, samples))


def save(path, columns, header="a,b"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]))


def by_labels(trials):
    return {tuple(row): trials.signal(index) for index, row in enumerate(trials.table[LABELS].to_numpy())}


def assert_same(trials, expected):
    found = by_labels(trials)
    assert found.keys() == expected.keys()
    for key, signal in expected.items():
        np.testing.assert_array_equal(found[key], signal)


def noted(trials, *words):
    return any(all(word in note for word in words) for note in trials.notes)


@pytest.fixture
def lab(tmp_path):
    keys = [(s, "1", g, r) for s in ("007", "Zoë K") for g in ("rest", "wrist_up") for r in (1, 2)]
    signals = {key: noise(seed) for seed, key in enumerate(keys)}
    for (subject, _, gesture, repetition), signal in signals.items():
        save(tmp_path / f"lab/day1/{subject}/{gesture}_{repetition}.csv", signal)
    return tmp_path / "lab", signals


def test_a_pattern_labels_the_files(lab):
    root, signals = lab
    (root / "day1/notes.txt").write_text("sore arm")
    trials = Files(root, PATTERN, sample_rate=500).load()
    assert_same(trials, signals)
    assert (trials.channels, trials.info.sample_rate, trials.info.rest) == (("a", "b"), 500, ("rest",))
    assert noted(trials, "1 file(s) do not match", "day1/notes.txt")


def test_an_archive_serves_as_root(lab, tmp_path):
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "lab")
    assert_same(Files(archive, PATTERN, sample_rate=500).load(), lab[1])


def test_repetitions_are_counted_when_nothing_names_them(lab):
    assert_same(
        Files(lab[0], "**/{subject}/{gesture}_1.csv", sample_rate=500).load(),
        {key: signal for key, signal in lab[1].items() if key[3] == 1},
    )


def test_numbering_from_zero_is_shifted_and_lookalikes_are_named(tmp_path):
    for seed, subject in enumerate(["sub8", "sub08"]):
        save(tmp_path / f"lab/day0/{subject}/fist_0.csv", noise(seed))
    trials = Files(tmp_path / "lab", PATTERN, sample_rate=500).load()
    assert set(by_labels(trials)) == {("sub8", "1", "fist", 1), ("sub08", "1", "fist", 1)}
    assert noted(trials, "'sub8'", "'sub08'") and noted(trials, "repetitions", "renumbered")


def test_one_persons_session_zero_shifts_nobody(tmp_path):
    for seed, folder in enumerate(["day0/ann", "day1/ann", "day1/bob", "day1/cy"]):
        save(tmp_path / f"lab/{folder}/fist_1.csv", noise(seed))
    assert list(Files(tmp_path / "lab", PATTERN, sample_rate=500).load().column("session")) == list("0111")


def test_an_edited_file_is_read_again(lab):
    root, signals = lab
    Files(root, PATTERN, sample_rate=500).load()
    save(root / "day1/007/rest_1.csv", noise(99))
    assert_same(Files(root, PATTERN, sample_rate=500).load(), signals | {("007", "1", "rest", 1): noise(99)})


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"sample_rate": None}, r"dataset\.sample_rate"),
        ({"pattern": None}, "needs labels"),
        ({"pattern": "{person}/*.csv"}, "unknown field"),
        ({"pattern": "{subject}.csv"}, "matches none of the 8 files"),
        ({"pattern": "*/*/{gesture}_{repetition}.csv"}, "007.* and .*Zoë K.* have the same"),
        ({"rest": "pause"}, r"dataset\.rest names pause"),
        ({"repair": "guess"}, "interpolate"),
    ],
)
def test_bad_settings_name_their_cause(lab, settings, cause):
    with pytest.raises(EmgbioError, match=cause):
        Files(lab[0], **{"pattern": PATTERN, "sample_rate": 500} | settings).load()


def test_files_are_aligned_in_order_unit_and_rate(tmp_path):
    def tones(rate):
        time = np.arange(rate) / rate
        return time, np.sin(2 * np.pi * 20 * time), np.cos(2 * np.pi * 30 * time)

    save(tmp_path / "lab/ann.csv", tones(500), "time,a (mV),b (mV)")
    time, a, b = tones(1000)
    save(tmp_path / "lab/bob.csv", (time, b * 1000, a * 1000), "time,B (uV),A (uV)")
    trials = Files(tmp_path / "lab", "{subject}.csv").load()
    np.testing.assert_allclose(trials.signal(1)[:, 20:-20], np.array(tones(500)[1:])[:, 20:-20], atol=0.01)
    assert all(noted(trials, "bob.csv", word, "ann.csv") for word in ("order", "Converted", "Resampled"))


def test_a_file_with_other_channels_is_refused_with_both_names(lab):
    save(lab[0] / "day1/007/rest_2.csv", noise(99), "a,c")
    with pytest.raises(EmgbioError, match=r"007/rest_2\.csv lacks.* b, which day1/.*_1\.csv has"):
        Files(lab[0], PATTERN, sample_rate=500).load()


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16")])
def test_a_manifest_labels_the_files(lab, separator, encoding):
    root, signals = lab
    rows = [["Forearm study"], [], ["Participant", "File Name", "Label", "Rep", "Mood"]]
    rows += [[s, f"day1\\{s}\\{g}_{r}.csv", f" {g}", f"{r}.0", "ok"] for s, _, g, r in signals]
    (root / "trials.csv").write_text("\r\n".join(separator.join(row) for row in rows), encoding)
    assert_same(Files(root, manifest="trials.csv", sample_rate=500).load(), signals)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("gone.csv,ann,fist", "line 3: there is no file 'gone.csv'"),
        ("day1/007/rest_2.csv,,fist", "line 3: the subject is empty"),
        ("day1/007/rest_2.csv,ann", "line 3: the row has 2"),
        ("day1/007/rest_1.csv,bob,fist", "listed twice"),
    ],
)
def test_a_flawed_manifest_names_the_line(lab, row, cause):
    (lab[0] / "trials.csv").write_text(f"file,subject,gesture\nday1/007/rest_1.csv,ann,fist\n{row}\n")
    with pytest.raises(EmgbioError, match=cause):
        Files(manifest=lab[0] / "trials.csv", sample_rate=500).load()


LONG = noise(0, 400)
PIECES = {
    ("ann", "1", "fist", 1): LONG[:, :100],
    ("ann", "1", "0", 1): LONG[:, 100:200],
    ("ann", "1", "fist", 2): LONG[:, 300:],
}


def test_a_label_column_cuts_a_recording(tmp_path):
    save(tmp_path / "lab/ann.csv", (*LONG, np.repeat(["fist", "0", "", "fist"], 100)), "a,b,cue")
    trials = Files(tmp_path / "lab", "{subject}.csv", label_column="cue", rest=0, sample_rate=200).load()
    assert_same(trials, PIECES)
    assert trials.info.rest == ("0",) and noted(trials, "100 sample(s) without a label")


@pytest.mark.parametrize(
    ("events", "name", "content"),
    [
        ("{stem}_events.tsv", "ann_events.tsv", "onset\tduration\ttrial_type\n1.5\t.5\tfist\n0\t.5\tfist\n.5\t.5\t0"),
        ("all.txt", "all.txt", "file;start (ms);end (ms);gesture\nann;0;500;fist\nann;500;1000;0\nann;1500;2000;fist"),
        ("all.txt", "all.txt", "start_sample,end_sample,label\n0,100,fist\n100,200,0\n300,400,fist"),
    ],
)
def test_an_event_list_cuts_a_recording(tmp_path, events, name, content):
    save(tmp_path / "lab/ann.csv", LONG)
    (tmp_path / "lab" / name).write_text(content)
    trials = Files(tmp_path / "lab", "{subject}.csv", events=events, sample_rate=200).load()
    assert_same(trials, PIECES)
    assert not noted(trials, name)


@pytest.mark.parametrize(("row", "cause"), [("0.5,1.5,open", "overlaps"), ("1500,2000,open", "start_ms")])
def test_events_that_overlap_or_lie_outside_are_refused(tmp_path, row, cause):
    save(tmp_path / "lab/ann.csv", LONG)
    (tmp_path / "lab/events.txt").write_text(f"start,end,gesture\n0,1,fist\n{row}")
    with pytest.raises(EmgbioError, match=cause) as refusal:
        Files(tmp_path / "lab", "{subject}.csv", events="events.txt", sample_rate=200).load()
    assert "line 3" in str(refusal.value)


@pytest.mark.real
def test_myodisco_gives_the_same_trials_as_its_own_reader(real_data):
    pattern = "S{subject}/day{session}/R_{repetition}_C_{gesture}_EMG.csv"
    ours = Files(real_data / "myodisco", pattern, sample_rate=200, rest=9).load(subjects=[4, 7])
    theirs = MyoDisCo(real_data / "myodisco").load(subjects=[4, 7])
    assert ours.table[[*LABELS, "digest"]].equals(theirs.table[[*LABELS, "digest"]])
    assert (ours.channels, ours.info.rest) == (theirs.channels, theirs.info.rest)
