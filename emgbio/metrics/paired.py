"""Paired comparisons of runs."""

from dataclasses import dataclass

import numpy as np
import scipy

# With fewer pairs, a two-sided Wilcoxon test cannot reach p < 0.05 whatever the data.
LEAST_PAIRS = 6


@dataclass(frozen=True)
class PairedTest:
    """`effect` is the rank-biserial correlation, from -1 to 1. `p` is None when there are too few pairs."""

    pairs: int
    difference: float
    effect: float
    p: float | None


def paired_test(first: np.ndarray, second: np.ndarray) -> PairedTest:
    """Wilcoxon's signed-rank test of `first` - `second`."""
    differences = np.round(first - second, 12)
    moved = differences[differences != 0]
    ranks = scipy.stats.rankdata(np.abs(moved))
    effect = float((np.sign(moved) * ranks).sum() / ranks.sum()) if len(moved) else 0.0
    p = None
    if len(differences) >= LEAST_PAIRS:
        p = float(scipy.stats.wilcoxon(moved).pvalue) if len(moved) else 1.0
    return PairedTest(len(differences), float(differences.mean()), effect, p)


def holm(p_values: list[float | None]) -> list[float | None]:
    """Holm's correction over the tests that could be made."""
    ranked = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    floor = 0.0
    for step, (p, index) in enumerate(ranked):
        corrected[index] = floor = min(1.0, max(floor, (len(ranked) - step) * p))
    return corrected


def rank_correlation(first: np.ndarray, second: np.ndarray) -> float | None:
    """Spearman's correlation; None when either side is constant."""
    if len(first) < 2 or np.ptp(first) == 0 or np.ptp(second) == 0:
        return None
    return float(scipy.stats.spearmanr(first, second).statistic)
