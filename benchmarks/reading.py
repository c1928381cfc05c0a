"""Time `read_recording` against `numpy.loadtxt` on plain CSV, and check that it scales linearly.

python benchmarks/reading.py [--samples N] [--channels N] [--repeats N]
"""

import argparse
import json
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from emgbio.formats import read_recording


def write_table(path: Path, samples: int, channels: int, blocks: int = 1) -> Path:
    values = np.random.default_rng(0).normal(0, 100, (samples, channels))
    np.savetxt(path, values, fmt="%.4f", delimiter=",")
    block = path.read_bytes()
    with path.open("ab") as file:
        for _ in range(blocks - 1):
            file.write(block)
    return path


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def against_loadtxt(path: Path, repeats: int) -> dict[str, float]:
    """The best time of each, taken in turns so that both meet the same load on the machine."""
    np.testing.assert_array_equal(read_recording(path).signal.T, np.loadtxt(path, delimiter=",").astype("f4"))
    pairs = [
        (seconds(lambda: read_recording(path)), seconds(lambda: np.loadtxt(path, delimiter=",")))
        for _ in range(repeats)
    ]
    ours, theirs = np.min(pairs, axis=0)
    return {"megabytes": path.stat().st_size / 1e6, "emgbio_s": ours, "loadtxt_s": theirs, "speedup": theirs / ours}


def peak_megabytes(path: Path, warm_up: Path) -> float:
    """How far reading `path` raises the peak memory of a fresh process."""
    read_recording(warm_up)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    read_recording(path)
    return (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100_000)
    parser.add_argument("--channels", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    # A child inherits its parent's peak memory, so the children start before anything large is made.
    with (
        multiprocessing.get_context("spawn").Pool(1) as first,
        multiprocessing.get_context("spawn").Pool(1) as second,
        tempfile.TemporaryDirectory() as folder,
    ):
        tables = {
            "one_trial": write_table(Path(folder, "trial.csv"), 2000, 8),
            "base": write_table(Path(folder, "base.csv"), args.samples, args.channels),
            "ten_times": write_table(Path(folder, "long.csv"), args.samples, args.channels, blocks=10),
            "512_channels": write_table(Path(folder, "wide.csv"), args.samples // 20, 512, blocks=2),
        }
        warm_up = write_table(Path(folder, "warm_up.csv"), 5000, 8)  # large enough to import the parser
        results = {name: against_loadtxt(path, args.repeats) for name, path in tables.items()}
        for name, pool in (("base", first), ("ten_times", second)):
            results[name]["peak_megabytes"] = pool.apply(peak_megabytes, (tables[name], warm_up))
    for name, result in results.items():
        print(f"{name:<13}", "  ".join(f"{key} {value:.4g}" for key, value in result.items()))
    base, long = results["base"], results["ten_times"]
    growth = {
        "time_at_ten_times": long["emgbio_s"] / base["emgbio_s"],
        "memory_at_ten_times": long["peak_megabytes"] / max(base["peak_megabytes"], 1),
    }
    print(json.dumps({"speedup": base["speedup"], **growth, "cases": results}))


if __name__ == "__main__":
    main()
