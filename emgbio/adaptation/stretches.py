"""Cuts an unlabelled signal into stretches of one gesture each, and finds its pauses."""

import math

import numpy as np
from torch import Tensor

ABOVE_FLOOR = math.log(1.5)  # a pause is no stronger than this, beside the weakest stretch
BELOW_TOP = math.log(2)  # and at least so much weaker than the strongest


def pauses(windows: Tensor, stretches: np.ndarray) -> np.ndarray:
    """Which stretches could be rest, from the filtered (window, channel, sample) and each one's stretch."""
    of_windows = (windows.std(dim=2).mean(dim=1) + 1e-30).log().numpy()
    levels = np.bincount(stretches, of_windows) / np.bincount(stretches)
    return levels < min(levels.min() + ABOVE_FLOOR, levels.max() - BELOW_TOP)


def stretches_of(summaries: np.ndarray, count: int) -> np.ndarray:
    """Each (window, summary)'s stretch, from 0 in order of time: Ward's merging, of neighbours only."""
    sums, sizes = list(summaries), [1] * len(summaries)

    def cost(left: int) -> float:
        gap = sums[left] / sizes[left] - sums[left + 1] / sizes[left + 1]
        return float(gap @ gap) / (1 / sizes[left] + 1 / sizes[left + 1])

    costs = np.array([cost(left) for left in range(len(sums) - 1)])
    while len(sums) > count:
        left = int(costs.argmin())
        sums[left] = sums[left] + sums.pop(left + 1)
        sizes[left] += sizes.pop(left + 1)
        costs = np.delete(costs, left)
        for beside in {left - 1, left} - {-1, len(costs)}:
            costs[beside] = cost(beside)
    return np.repeat(np.arange(len(sizes)), sizes)
