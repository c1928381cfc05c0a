"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def scratch() -> Iterator[Path]:
    """A temporary folder that also holds emgbio's cache, so that every measurement starts cold."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EMGBIO_CACHE"] = str(Path(folder, "cache"))
        yield Path(folder)


def command(*words: object) -> tuple[float, float]:
    """Seconds and peak gigabytes of one emgbio command."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "emgbio", *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"emgbio {' '.join(map(str, words))} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
