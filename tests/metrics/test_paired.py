"""Differences and intervals over people, against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from emgbio.metrics.intervals import Jackknife
from emgbio.metrics.paired import paired_test, rank_correlation

FIRST, SECOND = np.array([0.9, 0.7, 0.8, 0.4, 0.6, 0.95]), np.array([0.5, 0.75, 0.6, 0.1, 0.3, 0.2])


def test_a_paired_test_gives_the_mean_difference():
    assert paired_test(FIRST, SECOND).difference == pytest.approx(FIRST.mean() - SECOND.mean())


def test_a_rank_correlation_is_spearmans_and_undefined_beside_a_constant():
    assert rank_correlation(FIRST, SECOND) == pytest.approx(np.corrcoef(*map(stats.rankdata, (FIRST, SECOND)))[0, 1])
    assert rank_correlation(FIRST, np.ones(6)) is None and rank_correlation(np.ones(6), SECOND) is None


def test_the_jackknifes_interval_of_a_mean_is_students():
    jackknife = Jackknife([pd.DataFrame({"subject": list("abcdef"), "digest": list("abcdef")})], 0)
    mean = jackknife.estimates(lambda fold, weights: {"mean": weights @ FIRST / weights.sum(axis=1)})["mean"]
    assert jackknife.interval(mean) == pytest.approx(stats.t.interval(0.95, 5, FIRST.mean(), stats.sem(FIRST)))
