import gc
import importlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests themselves run in parallel
gc.set_threshold(100_000, 50, 100)  # as in the command
os.environ |= {"EMGBIO_OFFLINE": "1", "WANDB_ERROR_REPORTING": "false", "RAY_USAGE_STATS_ENABLED": "0"}
settings.register_profile(
    "emgbio", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("emgbio")

SMALL = (
    *("dataset.n_subjects=4", "dataset.n_gestures=3", "dataset.n_repetitions=3"),
    *("dataset.n_sensors=4", "dataset.trial_ms=1200", "logger=none", "report=false"),
)


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Nothing is read from or written to the user's own folders."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("EMGBIO_CACHE", "EMGBIO_DATA", "WANDB_CACHE_DIR", "WANDB_DATA_DIR", "WANDB_CONFIG_DIR"):
            patch.setenv(name, str(tmp_path_factory.mktemp(name.lower())))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("EMGBIO_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the real recordings are not here; set EMGBIO_TEST_DATA to their folder")
    return Path(folder)


@pytest.fixture
def script(monkeypatch):
    """Imports a module of `benchmarks/` by its name."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


@dataclass
class Ended:
    status: int
    out: str
    err: str


class CommandLine:
    """Runs emgbio in this process, in a fresh folder."""

    def __init__(self, capsys, folder):
        self.capsys, self.folder = capsys, folder

    def __call__(self, *words, status=0):
        from emgbio.cli.main import main

        ended = Ended(main([str(word) for word in words]), *self.capsys.readouterr())
        assert status is None or ended.status == status, ended.err
        assert "Traceback" not in ended.err, ended.err
        return ended

    def refused(self, *words):
        return self(*words, status=2).err.rpartition("Error: ")[2]

    def small(self, *words, out="run", status=0):
        """A run or study on a little simulated data."""
        return self(*SMALL, f"output_dir={out}", *words, status=status)

    def read(self, name):
        return json.loads((self.folder / name).read_text())


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return CommandLine(capsys, tmp_path)


@pytest.fixture(scope="session")
def small_command():
    return [sys.executable, "-m", "emgbio", *SMALL]


@pytest.fixture(scope="session")
def loopback_only():
    """A prefix that runs a command in a network namespace with nothing but loopback."""
    for flags in ("-n", "-rn"):
        prefix = ["unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        if shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix
    pytest.skip("needs `unshare -n` and `ip`, to keep the test off the network")


@pytest.fixture(scope="session")
def trials():
    from emgbio.datasets import Demo

    return Demo(n_subjects=4, n_gestures=3, n_repetitions=3, n_sensors=4, trial_ms=1200).load()
