"""The run behind each command of docs/results.md, made once."""

import os
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from emgbio.config.compose import as_dict, compose_config
from emgbio.fingerprints import own_code
from emgbio.registry import own_conf
from emgbio.run.experiment import Result, execute
from emgbio.run.parts import Parts
from emgbio.run.record import Record
from emgbio.storage import fingerprint

SEEDS = (1, 2, 3)


def seeded(words: str) -> list[str]:
    """A command with {seed} stands for one run with each of SEEDS."""
    return list(dict.fromkeys(words.format(seed=seed) for seed in SEEDS))


class Runs:
    """One at a time on each core. Those of other code or other config files lie in another folder."""

    def __init__(self, home: Path) -> None:
        configs = [path.read_text() for path in sorted(own_conf().rglob("*.yaml"))]
        self.home = home / fingerprint([own_code(), configs])[:10]
        self.pool = ThreadPoolExecutor(os.cpu_count())
        self._started: dict[str, Future[Path]] = {}

    def start(self, words: str) -> None:
        for each in seeded(words):
            if each not in self._started:
                self._started[each] = self.pool.submit(self._make, each)

    def folders(self, words: str) -> list[Path]:
        self.start(words)
        return [self._started[each].result() for each in seeded(words)]

    def records(self, words: str) -> list[Record]:
        return [Record(folder) for folder in self.folders(words)]

    def scored_again(self, words: str, *settings: str) -> list[Result]:
        """Each seed's pipelines, under settings that change nothing in their training."""
        configs = (as_dict(compose_config([*each.split(), *settings])) for each in seeded(words))
        setups = (Parts.from_config(config).setup() for config in configs)
        return [execute(setup, folder) for setup, folder in zip(setups, self.folders(words), strict=True)]

    def _make(self, words: str) -> Path:
        folder = self.home / fingerprint(words)[:10]
        if not (folder / "report.html").exists():
            print("emgbio", words, file=sys.stderr, flush=True)
            command = [sys.executable, "-m", "emgbio", *words.split(), "logger=none", "trainer.threads=1"]
            subprocess.run([*command, f"output_dir={folder}"], check=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
        return folder
