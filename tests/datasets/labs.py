"""Small labs for the tests of dataset=files. Every sample holds its own position, so a trial shows where it is from."""

import numpy as np

from emgbio.datasets import Files

RATE = 200
LABELS = ["subject", "session", "gesture", "repetition"]


def signal(samples, seed=0):
    """(2, samples): noise in whole thousands, with the sample's position (up to 9999) in the digits below."""
    noise = np.random.default_rng(seed).integers(-500, 500, (2, samples))
    return noise * 10_000 + np.arange(samples)


def save(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    path.write_text("\n".join([",".join(columns), *rows]) + "\n")


def record(path, samples=None, seed=0, **columns):
    first, second = signal(samples or len(next(iter(columns.values()))), seed)
    save(path, emg1=first, emg2=second, **columns)


def column(*stretches):
    """From (label, samples) pairs."""
    return [label for label, samples in stretches for _ in range(samples)]


def each(labels, samples=50):
    return column(*((label, samples) for label in labels))


def load(root, pattern="{subject}.csv", **settings):
    return Files(root, pattern, **{"sample_rate": RATE} | settings).load()


def placed(trials, *labels):
    """(start, stop, *labels) of each trial, by subject and time. Gesture and repetition are the default."""
    rows = []
    for index, row in enumerate(trials.table[["subject", *(labels or LABELS[2:])]].to_numpy().tolist()):
        positions = (trials.signal(index)[0] % 10_000).astype(int)
        assert (np.diff(positions) == 1).all()
        rows.append((row[0], int(positions[0]), int(positions[-1]) + 1, *row[1:]))
    return [row[1:] for row in sorted(rows)]


def noted(trials, *words):
    return any(all(word in note for word in words) for note in trials.notes)
