"""Feature extraction beside LibEMG 2.0.3, from signal to feature matrix. The last line is JSON.

LibEMG pins old libraries, so it runs in a venv of its own: the one that --libemg-python or $LIBEMG_PYTHON
names, or else one that is made in the cache folder on first use.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

RATE, CHANNELS, SECONDS, LENGTH, STEP = 2000, 12, 300, 400, 100
SETS = ("MAV,ZC,SSC,WL", "MAV,WL,WAMP,ZC,MAVS,AR4,MNF", "MAV,WL,ZC,SSC,LD,RMS,DASDV,VAR")
SAME_DEFINITION = ("MAV", "WL", "RMS", "DASDV")
Features = dict[str, np.ndarray]  # name -> (window, channel)


def best_of(runs: int, work: Callable[[], Features]) -> tuple[float, Features]:
    """The first run also warms up compilers and caches."""
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def with_libemg(signal: np.ndarray, names: list[str]) -> Features:
    from libemg.feature_extractor import FeatureExtractor
    from libemg.utils import get_windows

    theirs = [{"AR4": "AR", "MAVS": "MAVSLP"}.get(name, name) for name in names]
    features = FeatureExtractor().extract_features(theirs, get_windows(signal, LENGTH, STEP), {"MNF_fs": RATE})
    assert len(features) == len(names), f"LibEMG skipped some of {theirs}"
    return features


def with_emgbio(signal: np.ndarray, names: list[str]) -> Features:
    import torch

    from emgbio import SignalSpec, transforms

    transform = transforms.Features(names)
    axes = transform.setup(SignalSpec(tuple(map(str, range(CHANNELS))), RATE, LENGTH))
    matrix = transform(torch.from_numpy(signal).unfold(1, LENGTH, STEP).transpose(0, 1))[..., 0].numpy()
    return {name: matrix[:, :, column] for column, name in enumerate(axes.features)}


def libemg_python() -> Path:
    from emgbio.storage import cache_home

    home = cache_home() / "libemg-venv"
    if not (home / "ready").exists():
        print(f"Installing LibEMG into {home}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/python", "-m", "pip", "install", "--quiet", "libemg==2.0.3"], check=True)
        (home / "ready").touch()
    return home / "bin/python"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--libemg-python", default=os.environ.get("LIBEMG_PYTHON"))
    parser.add_argument("--as-peer", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.as_peer:  # each side gets the signal in its own layout and precision
        signal = np.ascontiguousarray(np.load(args.as_peer / "signal.npy").T, np.float64)
        for names in SETS:
            seconds, features = best_of(2, partial(with_libemg, signal, names.split(",")))
            np.savez(args.as_peer / names, seconds=seconds, **features)
        return
    signal, speedups = np.random.default_rng(0).standard_normal((CHANNELS, RATE * SECONDS), np.float32), {}
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "signal.npy"), signal)
        subprocess.run([args.libemg_python or libemg_python(), __file__, "--as-peer", folder], check=True, cwd=folder)
        for names in SETS:
            theirs = np.load(Path(folder, f"{names}.npz"))
            seconds, ours = best_of(20, partial(with_emgbio, signal, names.split(",")))
            for name in set(SAME_DEFINITION) & set(ours):
                np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-4)
            speedups[names] = round(float(theirs["seconds"]) / seconds, 1)
            print(f"{names:32} LibEMG {float(theirs['seconds']):6.2f} s   emgbio {seconds:.4f} s")
    print(json.dumps({"speedups": speedups}))


if __name__ == "__main__":
    main()
