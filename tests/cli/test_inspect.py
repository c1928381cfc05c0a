"""emgbio inspect, on a file and on a dataset."""

import argparse
import json

import numpy as np
import pytest
from matplotlib.image import imread

from emgbio.cli import inspect
from emgbio.errors import EmgbioError


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("EMGBIO_CACHE", str(tmp_path / "cache"))
    (tmp_path / "lab").mkdir()
    for seed, name in enumerate(["ann_fist", "ann_open", "bob_fist"]):
        signal = np.random.default_rng(seed).normal(size=(300, 3)) * [1, 1, 0]
        np.savetxt(tmp_path / f"lab/{name}.csv", signal, delimiter=",", header="a,$b^$,c", comments="")
    monkeypatch.chdir(tmp_path)

    def run(*words):
        inspect.add_arguments(parser := argparse.ArgumentParser())
        assert inspect.run(parser.parse_args(words)) == 0
        return capsys.readouterr().out

    return run


def test_a_file_as_json(run):
    summary = json.loads(run("lab/ann_fist.csv", "--json", "--sample-rate", "200", "--channels", "c,1"))
    assert (summary["channels"], summary["sample_rate"], summary["samples"]) == (["c", "a"], 200, 300)
    assert summary["warnings"] == ["Dead (flat): channel c."]


def test_a_file_without_a_rate_is_shown_and_drawn(run, tmp_path):
    text = run("lab/ann_fist.csv", "--plot", "plots/signal.png")
    assert "300 samples" in text and "--sample-rate" in text
    assert imread(tmp_path / "plots/signal.png").std() > 0


def test_a_dataset_shows_its_design(run):
    settings = ["dataset=files", "dataset.root=lab", "dataset.sample_rate=200"]
    settings.append('dataset.pattern="{subject}_{gesture}.csv"')
    summary = json.loads(run(*settings, "--json"))
    assert (summary["subjects"], summary["gestures"]) == ({"ann": 2, "bob": 1}, {"fist": 2, "open": 1})
    assert "subject bob session 1 gesture open" in run(*settings)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["gone.csv"], r"Cannot read gone\.csv"),
        (["lab"], "dataset=files"),
        (["lab/ann_fist.csv", "dataset.sample_rate=200"], "--sample-rate"),
        (["lab/ann_fist.csv", "--plot", "signal.doc"], r"\.png"),
    ],
)
def test_misuse_gets_a_remedy(run, words, cause):
    with pytest.raises(EmgbioError, match=cause):
        run(*words)
