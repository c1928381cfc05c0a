"""Records what a release promises, from simulated data: `python -m tests.release.record` in its checkout.

The new folder beside this file is then never changed, and `test_release.py` holds every later commit to it.
"""

import contextlib
import json
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import emgbio
from emgbio.datasets import Demo
from emgbio.transforms.layout import save_mask
from tests.release import scenes, surface
from tests.release.surface import run


def write_recordings():
    """As whole numbers, since a simulation's last digits differ between processors."""
    trials = Demo(6, 2, 3, 3, n_sensors=14, sample_rate=200, trial_ms=1250, shift=0.05).load(sensors=[1, 2, 3, 4])
    for index, row in trials.table.iterrows():
        (path := Path(f"lab/{row.subject}/{row.session}_{row.gesture}_{row.repetition}.npy")).parent.mkdir(
            parents=True, exist_ok=True
        )
        np.save(path, (trials.signal(index).T / 4).round().astype(np.int16))


def write_pipelines():
    save_mask(Path("mask.json"), {"1": ["MAV", "ZC"], "2": ["WL", "ZC"], "3": ["MAV", "WL"], "4": ["WL", "SSC"]})
    masked = ("model=mlp", "model.hidden=8", "transform.mask=mask.json", "transform.layout=side_by_side")
    Path("pipelines").mkdir()
    expected = {}
    for name, words in (scenes.PIPELINES | {"masked": masked}).items():
        run(*scenes.DATA, *scenes.QUIET, scenes.TRAINED_ON, "trainer.epochs=2", *words, f"output_dir=scratch/{name}")
        pipeline, path = emgbio.load_pipeline(f"scratch/{name}"), f"pipelines/{name}.safetensors"
        for weights in (each.data for each in pipeline.parameters() if each.numel() > 5000):
            weights.copy_(weights.sign() * weights.abs().mean())  # so that the archive stays small
        emgbio.save_pipeline(pipeline, path)
        expected[name] = emgbio.predict(emgbio.load_pipeline(path), np.load(scenes.PROBE).T).probabilities.tolist()
    return expected


def write_gallery():
    for name, subject in scenes.NEWCOMERS.items():
        run("enroll", "run", "people.templates", name, *scenes.recordings(subject, 1))
    return {
        f"{name} {probe}": json.loads(run("verify", "run", "people.templates", name, probe, "--far", "0.1", "--json"))
        for name in scenes.NEWCOMERS
        for subject in scenes.NEWCOMERS.values()
        for probe in scenes.recordings(subject, 2)[::4]
    }


def write_interrupted_run():
    def stop_halfway(self, fold, record):
        if record["epoch"] == 2:
            raise KeyboardInterrupt

    with (
        mock.patch("emgbio.training.loop.CHECKPOINT_EVERY_S", -1),
        mock.patch("emgbio.reporting.tracking.Session.epoch", stop_halfway),
        contextlib.suppress(AssertionError),
    ):
        run(*scenes.INTERRUPTED, "output_dir=interrupted")
    run(*scenes.INTERRUPTED, "output_dir=scratch/unbroken")
    return [epoch["loss"] for epoch in emgbio.load_pipeline("scratch/unbroken").about["history"]]


def keep(work, home):
    """Without what is spent or only drawn, and without the paths of this machine."""
    spent = shutil.ignore_patterns(".*", "*.lock", "scratch*", "*.png", "report.html", "digests")
    shutil.copytree(work, home / "stored", ignore=spent)
    for config in home.rglob("config.yaml"):
        config.write_text(config.read_text().replace(f"{work}/", ""))
    shutil.make_archive(str(home / "stored"), "xztar", home / "stored", owner="root", group="root")
    shutil.rmtree(home / "stored")


def write_json(path, content):
    """A line per entry, to keep the file short."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(home):
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        os.environ["EMGBIO_CACHE"] = f"{work}/scratch/cache"
        write_recordings()
        fields = scenes.output_fields()
        expected = {"pipelines": write_pipelines(), "gallery": write_gallery(), "losses": write_interrupted_run()}
        os.environ["EMGBIO_CACHE"] = f"{work}/cache"
        run(*scenes.GESTURES, "dataset.subjects=1", "output_dir=scratch/cached")
        home.mkdir()
        keep(work, home)
    write_json(home / "expected.json", expected)
    write_json(home / "fields.json", fields)
    for name in ("python_names", "commands", "options"):
        write_json(home / f"{name}.json", getattr(surface, name)())


if __name__ == "__main__":
    record(Path(__file__).absolute().with_name(emgbio.__version__))
