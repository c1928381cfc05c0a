"""What was stored with a release still opens, and what was written against it still works.

Each folder beside this file was recorded by `record.py` with that release, on simulated data.
"""

import importlib
import inspect
import json
import shutil
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import emgbio
from emgbio.fingerprints import own_code
from emgbio.run.record import find_runs
from tests.release import scenes, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/stored.tar.xz"))
MODELS = [*scenes.PIPELINES, "masked"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def promised(request):
    def read(name):
        return json.loads((request.param / f"{name}.json").read_text())

    read.archive = request.param / "stored.tar.xz"
    return read


@pytest.fixture
def stored(promised, cli, tmp_path):
    """The release's artefacts, in the folder where commands run."""
    shutil.unpack_archive(promised.archive, tmp_path, filter="data")
    return promised("expected")


def test_a_release_is_recorded():
    assert {"0.1.0", "0.2.0"} <= {path.name for path in RELEASES}


@pytest.mark.parametrize("model", MODELS)
def test_a_pipeline_gives_the_same_probabilities_also_once_saved_again(stored, model):
    emgbio.save_pipeline(emgbio.load_pipeline(f"pipelines/{model}.safetensors"), "again")
    for path in (f"pipelines/{model}.safetensors", "again"):
        found = emgbio.predict(emgbio.load_pipeline(path), np.load(scenes.PROBE).T).probabilities
        np.testing.assert_allclose(found, stored["pipelines"][model], atol=1e-4)


def test_a_gallery_gives_the_same_decisions_also_after_a_change(stored, cli):
    assert {match["accepted"] for match in stored["gallery"].values()} == {True, False}
    for _ in range(2):
        for claim, expected in stored["gallery"].items():
            ended = cli("verify", "run", "people.templates", *claim.split(), "--far", "0.1", "--json", status=None)
            assert {key: json.loads(ended.out)[key] for key in expected} == pytest.approx(expected, abs=1e-4)
        cli("enroll", "run", "people.templates", "cy", *scenes.recordings(6, 2), "--replace")


@pytest.mark.parametrize(("folder", "words"), [("run", scenes.RUN), ("gestures", scenes.GESTURES)])
def test_a_finished_run_is_not_trained_again(stored, cli, tmp_path, folder, words):
    pipelines = {path: path.read_bytes() for path in (tmp_path / folder).rglob("*.safetensors")}
    before = cli.read(f"{folder}/metrics.json")["test"]
    cli(*words, f"output_dir={folder}")
    assert pipelines and all(path.read_bytes() == content for path, content in pipelines.items())
    assert {key: cli.read(f"{folder}/metrics.json")["test"][key] for key in before} == pytest.approx(before, abs=1e-3)


def test_a_run_is_compared_and_explained(stored, cli):
    before = cli.read("run/explanation.json")["features"]
    by_other_code = cli.read("run/run.json").get("scored_by") != own_code()
    assert f"{cli.read('run/metrics.json')['test']['accuracy']:.4f}" in cli("compare", "run", "study").out
    cli("explain", "run", "explainer=occlusion", "explain.windows=16", "explain.random_orders=3")
    assert list(cli.read("run/explanation.json")["features"]) == list(before)
    assert not by_other_code or cli.read("run/earlier/1/explanation.json")["features"] == before


def test_a_study_goes_on_with_the_jobs_that_it_has(stored, cli, tmp_path):
    jobs = {path: path.read_bytes() for path in tmp_path.glob("study/runs/trial*/pipeline.safetensors")}
    before = [run.score("accuracy") for run in find_runs(tmp_path / "study") if run.metrics["split"] == "validation"]
    cli(*scenes.STUDY, "study.trials=3", "output_dir=study")
    after = [run.score("accuracy") for run in find_runs(tmp_path / "study") if run.metrics["split"] == "validation"]
    assert len(jobs) == 2 and all(path.read_bytes() == content for path, content in jobs.items())
    assert len(after) == 3 and after[:2] == pytest.approx(before)


def test_an_interrupted_run_ends_as_it_would_have(stored, cli):
    assert "Resuming after epoch 2" in cli(*scenes.INTERRUPTED, "output_dir=interrupted").err
    history = emgbio.load_pipeline("interrupted").about["history"]
    assert [epoch["loss"] for epoch in history] == pytest.approx(stored["losses"], rel=1e-3)


def test_a_network_is_fine_tuned_with_a_caveat_or_refused_for_what_it_has_seen(stored, cli):
    tuning = (*scenes.DATA, *scenes.QUIET, "trainer.start_from=pipelines/bilstm.safetensors", "trainer.epochs=1")
    cli(*tuning, "dataset.subjects=[5,6]", "output_dir=tuned")
    about = emgbio.load_pipeline("pipelines/bilstm.safetensors").about
    warned = any("may know test" in line for line in cli.read("tuned/metrics.json")["caveats"])
    assert warned == ("trained_samples" not in about)
    if "trained_on" in about:
        assert "trained on trials" in cli.refused(*tuning, scenes.TRAINED_ON, "protocol.test=1", "output_dir=leaky")


def test_a_mask_still_fits(stored, cli):
    cli(*scenes.DATA, *scenes.QUIET, "model=lda", "transform.mask=mask.json", "output_dir=masked")
    assert emgbio.load_pipeline("masked").model_axes.shape == (4, 2, 1)


def test_a_cache_changes_no_result(stored, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("EMGBIO_CACHE", str(tmp_path / "cache"))
    assert "damaged" not in cli(*scenes.GESTURES, "dataset.subjects=1", "output_dir=warm").err
    expected = cli.read("gestures/metrics.json")["folds"][0]["accuracy"]
    assert cli.read("warm/metrics.json")["test"]["accuracy"] == pytest.approx(expected)


def test_every_python_name_takes_its_arguments(promised):
    for suffix in surface.PACKAGES:
        importlib.import_module(f"emgbio{suffix}")
    faults = []
    for path, released in promised("python_names").items():
        *owners, name = path.split(".")[1:]
        owner = reduce(getattr, owners, emgbio)
        if not hasattr(owner, name) and name not in getattr(owner, "__dataclass_fields__", ()):
            faults.append(f"{path} is gone")
        elif released is not None and inspect.isroutine(getattr(owner, name)):
            now = surface.arguments(getattr(owner, name))
            kept = all(new[:2] == old[:2] and old[2] in (None, new[2]) for old, new in zip(released, now, strict=False))
            optional = all(default or kind.startswith("VAR") for _, kind, default in now[len(released) :])
            if len(now) < len(released) or not kept or not optional:
                faults.append(f"{path} took {released}, and now takes {now}")
    assert not faults


def test_every_command_takes_its_arguments(promised):
    now = surface.commands()
    for name, released in promised("commands").items():
        assert now[name]["positional"] == released["positional"], name
        assert set(released["options"]) <= set(now[name]["options"]), name


def test_every_option_has_its_keys(promised):
    lost = {choice: set(keys) - set(surface.config_keys(choice)) for choice, keys in promised("options").items()}
    assert not {choice: keys for choice, keys in lost.items() if keys}


def test_every_output_has_its_fields(stored, promised, tmp_path):
    for folder in ("run", "gestures", "study"):
        shutil.rmtree(tmp_path / folder)
    now = scenes.output_fields()

    def lost(output, fields):
        """A list that was empty then may hold something now."""
        return [
            field for field in fields if not any(new == field or new.startswith(f"{field}.") for new in now[output])
        ]

    assert not {output: gone for output, fields in promised("fields").items() if (gone := lost(output, fields))}
