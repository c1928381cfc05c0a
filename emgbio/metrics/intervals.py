"""Confidence intervals from the jackknife. People or trials are left out in turn, never windows, which overlap.

With few people the percentiles of a bootstrap are too narrow, so a standard error is widened by Student's t.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtri, stdtrit

LEVEL = 0.95
LEAST_PEOPLE = 3
MOST_GROUPS = 200  # more people or trials than this are left out in groups
TAIL_ALLOWANCE = 0.2  # with it, skewed people are covered as well as symmetric ones; see `rate_interval`

# (a fold's number, its trials' (draw, trial) weights) -> each figure under each draw, NaN where it has none
Weighted = Callable[[int, np.ndarray], Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Estimate:
    value: float
    standard_error: float


class Jackknife:
    """Over the test trials of all folds, given as their `tables`. Draw 0 leaves nothing out."""

    def __init__(self, tables: Sequence[pd.DataFrame], seed: int) -> None:
        everything = pd.concat(tables)
        self.by_people = everything["subject"].nunique() >= LEAST_PEOPLE
        self.trials = everything["digest"].nunique()
        column = "subject" if self.by_people else "digest"
        units = np.random.default_rng(seed).permutation(sorted(set(everything[column])))
        self.groups = min(len(units), MOST_GROUPS)
        self._draw_of = {str(unit): 1 + position % self.groups for position, unit in enumerate(units)}
        self._units = [table[column].tolist() for table in tables]

    def weights(self, units: Sequence[str]) -> np.ndarray:
        """(draw, unit): 0 where that person or trial is left out, else 1."""
        draws = np.array([self._draw_of.get(unit, -1) for unit in units])
        return (np.arange(1 + self.groups)[:, None] != draws).astype(float)

    def estimates(self, weighted: Weighted) -> dict[str, Estimate]:
        """Of the figures' means over folds. A fold counts by the share of its trials that a draw keeps."""
        weights = [self.weights(units) for units in self._units]
        folds = [weighted(number, own) for number, own in enumerate(weights)]
        kept = np.array([own.mean(axis=1) for own in weights])
        found = {}
        for name in folds[0]:
            values = np.array([fold[name] for fold in folds])
            mass = kept * np.isfinite(values)
            with np.errstate(invalid="ignore"):
                means = (np.nan_to_num(values) * mass).sum(axis=0) / mass.sum(axis=0)
            others = means[1:][np.isfinite(means[1:])]
            error = np.sqrt((len(others) - 1) * others.var()) if len(others) > 1 else np.inf
            found[name] = Estimate(float(means[0]), float(error))
        return found

    def summary(self, estimates: Mapping[str, Estimate], intervals: Mapping[str, list[float]]) -> dict[str, Any]:
        """As `metrics.json` has it."""
        errors = {name: estimate.standard_error for name, estimate in estimates.items()}
        return {
            "level": LEVEL,
            "resampled": "people" if self.by_people else "trials",
            **intervals,
            "standard_errors": errors,
        }

    @property
    def _t(self) -> float:
        return float(stdtrit(max(1, self.groups - 1), (1 + LEVEL) / 2))

    def interval(self, estimate: Estimate, lowest: float = -np.inf, highest: float = np.inf) -> list[float]:
        reach = self._t * estimate.standard_error
        return [max(lowest, estimate.value - reach), min(highest, estimate.value + reach)]

    def rate_interval(self, estimate: Estimate) -> list[float]:
        """For a share: Clopper and Pearson's, on the number of independent trials that the error amounts to.

        Near 0 or 1, people spread in a long tail away from that limit, which a few of them seldom show.
        That side gets an allowance, which fades as people are added.
        """
        rate, variance = min(1.0, max(0.0, estimate.value)), estimate.standard_error**2
        tail = TAIL_ALLOWANCE * rate * (1 - rate) * (1 - 2 * rate) ** 2 / (self.groups * max(1, self.groups - 1))
        tail = tail if self.by_people else 0
        below, above = (variance + tail, variance) if rate > 0.5 else (variance, variance + tail)
        return [self._lower_limit(rate, below), 1 - self._lower_limit(1 - rate, above)]

    def _lower_limit(self, rate: float, variance: float) -> float:
        trials = min(self.trials, rate * (1 - rate) / variance) if variance > 1e-20 else self.trials
        trials *= (ndtri((1 + LEVEL) / 2) / self._t) ** 2
        return float(betaincinv(rate * trials, (1 - rate) * trials + 1, (1 - LEVEL) / 2)) if rate * trials else 0.0
