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
