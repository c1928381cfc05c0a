"""A user's components, added without touching ours."""

import json
import os
import subprocess
import sys

import numpy as np

MODULE = """
from torch import nn
from emgbio.models import Model
from emgbio.transforms import register_feature

register_feature("PEAK", lambda x, sample_rate: x.abs().amax(-1))

class Tiny(Model):
    def __init__(self, hidden: int = 8):
        super().__init__()
        self.hidden = hidden

    def build(self, axes, classes):
        self.body = nn.Linear(axes.shape[0] * axes.shape[1], self.hidden)
        self.head = nn.Linear(self.hidden, classes)

    def embed(self, x):
        return self.body(x.mean(-1).flatten(1))
"""
YAML = "# My own model.\n_target_: mine.Tiny\nhidden: 5\n"
TRAIN = ["model=tiny", "transform=features", "transform.names=[peak]", "trainer.epochs=1", "output_dir=run"]


def called(command, folder, **environment):
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)


def test_from_an_installed_package(tmp_path, small_command):
    site = tmp_path / "site"
    (site / "mine/conf/model").mkdir(parents=True)
    (site / "mine/__init__.py").write_text(MODULE)
    (site / "mine/conf/model/tiny.yaml").write_text(YAML)
    (site / "mine-1.dist-info").mkdir()
    (site / "mine-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (site / "mine-1.dist-info/entry_points.txt").write_text("[emgbio.plugins]\nmine = mine\n")
    assert "My own model." in called([sys.executable, "-m", "emgbio", "list"], tmp_path, PYTHONPATH=str(site)).stdout
    ended = called([*small_command, *TRAIN], tmp_path, PYTHONPATH=str(site))
    assert ended.returncode == 0, ended.stderr
    assert json.loads((tmp_path / "run/metrics.json").read_text())["parameters"] == 4 * 5 + 5 + 5 * 4 + 4


def test_from_a_module_and_a_yaml(cli, tmp_path, small_command):
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "my_conf/model").mkdir(parents=True)
    (tmp_path / "my_conf/model/tiny.yaml").write_text(YAML)
    ended = called([*small_command, *TRAIN, "--config-dir", "my_conf"], tmp_path, EMGBIO_PLUGINS="mine")
    assert ended.returncode == 0, ended.stderr
    np.save(tmp_path / "new.npy", np.random.default_rng(0).normal(size=(900, 4)))
    assert "EMGBIO_PLUGINS" in cli.refused("predict", "run", "new.npy")
    ended = called([sys.executable, "-m", "emgbio", "predict", "run", "new.npy"], tmp_path, EMGBIO_PLUGINS="mine")
    assert ended.returncode == 0, ended.stderr


OUTSIDE = """
import numpy as np
from emgbio.augmentations import Augmentation
from emgbio.protocols import Fold, Protocol
from emgbio.tasks import Classification, Identity

class Mine(Identity):
    pass

class Day(Classification):
    label = "session"

    def figures(self, outcome, pipeline, work):
        return super().figures(outcome, pipeline, work) | {"surest": float(outcome.confidence.max())}

class FirstRepetition(Protocol):
    def sides(self, table, label, info, random):
        first = table["repetition"] == 1
        return [Fold("first", table.index[~first].to_numpy(), table.index[first].to_numpy())]

class Blank(Augmentation):
    def __call__(self, batch, targets):
        return batch * 0
"""
OUTSIDE_CONF = {
    "task/mine": "_target_: outside.Mine",
    "task/day": "_target_: outside.Day",
    "protocol/first": "_target_: outside.FirstRepetition",
    "augmentation/blank": "blank: {_target_: outside.Blank}",
}


def test_a_task_a_protocol_and_an_augmentation_from_outside(cli, tmp_path, monkeypatch):
    (tmp_path / "outside.py").write_text(OUTSIDE)
    for name, text in OUTSIDE_CONF.items():
        (tmp_path / f"my_conf/{name}").parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"my_conf/{name}.yaml").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("EMGBIO_CONF", str(tmp_path / "my_conf"))
    network = ("model=mlp", "model.hidden=32", "trainer.epochs=8", "trainer.batch_size=16")
    own = (*network, "task=day", "protocol=first", "dataset.n_subjects=1", "dataset.shift=1")
    cli.small(*own, "report=true", "explainer=occlusion", "explain.windows=8", "explain.random_orders=1")
    cli.small(*own, "augmentation=[noise,blank]", out="blanked")
    metrics = cli.read("run/metrics.json")
    assert "tested on 6 trials (repetition 1)" in metrics["split_statement"] and metrics["test"]["surest"] > 0.5
    assert metrics["test"]["accuracy"] > 0.75 > cli.read("blanked/metrics.json")["test"]["accuracy"]
    assert "By session" in (tmp_path / "run/report.html").read_text()
    for task in ("identity", "mine"):
        cli.small(*network, f"task={task}", "protocol=cross_session", out=task)
    assert cli.read("mine/metrics.json")["test"] == cli.read("identity/metrics.json")["test"]
