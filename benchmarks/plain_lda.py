"""The baseline on DB5 with NumPy and scikit-learn alone: `plain_lda.py FOLDER`, or with `study` without each sensor."""

import sys
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

LENGTH, STEP, SENSORS, TESTED = 50, 10, 16, (2, 5)


def features(trial: np.ndarray) -> np.ndarray:
    """(window, sensor, feature) of (sample, sensor)."""
    windows = np.lib.stride_tricks.sliding_window_view(trial.astype(np.float32), LENGTH, axis=0)[::STEP]
    slopes = np.diff(windows)
    changes = [np.count_nonzero(each[..., :-1] * each[..., 1:] < 0, axis=2) for each in (windows, slopes)]
    return np.stack([np.abs(windows).mean(axis=2), np.abs(slopes).sum(axis=2), *changes], axis=2)


def examples(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Features, gestures, and whether each window is tested on."""
    content, rows, start = loadmat(path), [], 0
    for gesture, stretch in groupby(content["restimulus"].ravel().tolist()):
        end, repetition = start + len(list(stretch)), content["rerepetition"][start, 0]
        if repetition and end - start >= LENGTH:
            found = features(content["emg"][start:end])
            rows.append((found, np.full(len(found), gesture), np.full(len(found), repetition in TESTED)))
        start = end
    x, gestures, tested = map(np.concatenate, zip(*rows, strict=True))
    return x, gestures, tested


def main() -> None:
    people = [examples(path) for path in sorted(Path(sys.argv[1]).rglob("S*_E1_A1.mat"))]
    for left_out in [[], *([sensor] for sensor in range(SENSORS) if "study" in sys.argv)]:
        scores = []
        for x, gestures, tested in people:
            kept = np.delete(x, left_out, axis=1).reshape(len(x), -1)
            model = LinearDiscriminantAnalysis().fit(kept[~tested], gestures[~tested])
            scores.append(model.score(kept[tested], gestures[tested]))
        print(left_out, f"{np.mean(scores):.4f}")


if __name__ == "__main__":
    main()
