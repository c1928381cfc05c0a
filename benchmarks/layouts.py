"""Writes simulated signals in the layouts of published datasets, for tests and for measurements of scale."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.io import savemat


def _noise(samples: int, channels: int, subject: int, gesture: int, random: np.random.Generator) -> np.ndarray:
    """(sample, channel), with gains that depend on the subject and the gesture."""
    gains = np.prod([np.random.default_rng(seed).uniform(0.5, 2, channels) for seed in (subject, 99 + gesture)], 0)
    return random.standard_normal((samples, channels), np.float32) * gains.astype(np.float32)


def _ninapro(path: Path, subject: int, labels: range, channels: int, hold: int, rest: int, scale: float) -> None:
    random = np.random.default_rng([subject, *path.name.encode()])
    plan = [step for g in labels for r in range(1, 7) for step in ((0, r, rest), (g, r, hold))] + [(0, 0, rest)]
    gestures, repetitions, lengths = np.array(plan).T
    emg = np.concatenate([_noise(n, channels, subject, g, random) * (1 if g else 0.1) for g, _, n in plan])
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = {"restimulus": gestures, "rerepetition": repetitions}
    savemat(path, {"emg": emg * scale} | {k: v.repeat(lengths).astype(np.int8)[:, None] for k, v in columns.items()})


def ninapro_db2(
    root: Path, subjects: Iterable[int], exercises: Iterable[int], hold_s: float = 5, rest_s: float = 3
) -> None:
    labels = {1: range(1, 18), 2: range(18, 41), 3: range(41, 50)}
    for subject in subjects:
        for exercise in exercises:
            path = root / f"DB2_s{subject}/S{subject}_E{exercise}_A1.mat"
            _ninapro(path, subject, labels[exercise], 12, round(2000 * hold_s), round(2000 * rest_s), 2e-5)


def ninapro_db5(
    root: Path, subjects: Iterable[int], exercises: Iterable[int], hold_s: float = 5, rest_s: float = 3
) -> None:
    labels = {1: range(1, 13), 2: range(1, 18), 3: range(1, 24)}
    for subject in subjects:
        for exercise in exercises:
            path = root / f"s{subject}/S{subject}_E{exercise}_A1.mat"
            _ninapro(path, subject, labels[exercise], 16, round(200 * hold_s), round(200 * rest_s), 10)


def myo50(root: Path, subjects: Iterable[int], movements: Iterable[int]) -> None:
    random = np.random.default_rng(0)
    blocks = [
        np.column_stack([10 * _noise(3200, 8, subject, movement, random), np.tile([movement, subject], (3200, 1))])
        for subject in subjects
        for movement in movements
    ]
    root.mkdir(parents=True, exist_ok=True)
    np.savetxt(root / "signal_dataset.dat", np.concatenate(blocks).round(), "%d", ",")


def biopac40(root: Path, subjects: Iterable[int]) -> None:
    (folder := root / "sEMG-dataset/filtered/mat").mkdir(parents=True, exist_ok=True)
    for subject in subjects:
        data = 0.05 * _noise(1_280_000, 4, subject, 0, np.random.default_rng(subject))
        savemat(folder / f"{subject}_filtered.mat", {"data": data})
