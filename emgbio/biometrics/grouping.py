"""Finds which recordings of one sitting are of the same gesture."""

import numpy as np


def same_gestures(shapes: np.ndarray, counts: np.ndarray, least_cosine: float, most: int | None = None) -> np.ndarray:
    """For each row, the first row of its group. Row i of `shapes` is the mean of `counts[i]` unit shapes.

    Groups are joined by average linkage while they reach `least_cosine`, or while there are over `most`.
    """
    cosines, sizes = (shapes @ shapes.T).astype(float), counts.astype(float)
    np.fill_diagonal(cosines, -np.inf)
    groups = np.arange(len(shapes))
    for left in range(len(shapes), 1, -1):
        kept, joined = sorted(divmod(int(cosines.argmax()), len(cosines)))
        if cosines[kept, joined] < least_cosine and left <= (most or left):
            break
        pair = [kept, joined]
        cosines[kept] = cosines[:, kept] = (sizes[pair, None] * cosines[pair]).sum(axis=0) / sizes[pair].sum()
        cosines[joined] = cosines[:, joined] = -np.inf
        sizes[kept] += sizes[joined]
        groups[groups == joined] = kept
    return groups


def worth(labels: np.ndarray) -> int:
    """The number of equally frequent labels whose mean would spread as little as the mean over these."""
    counts = np.unique(labels, return_counts=True)[1]
    return int(counts.sum() ** 2 / np.square(counts).sum() + 0.5)
