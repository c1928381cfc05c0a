"""Bootstrap confidence intervals. People or trials are resampled, never windows, which overlap."""

from collections import defaultdict
from typing import Any

import numpy as np

from emgbio.evaluation.scoring import Scored
from emgbio.evaluation.verification import Curve

LEVEL = 0.95
DRAWS = 1000
EER_PAIR_BUDGET = 2e7  # large score sets get fewer draws for the EER, but at least 100
LEAST_PEOPLE = 5


def confidence_intervals(folds: list[Scored], identity: bool, seed: int) -> dict[str, Any]:
    people = {name for scored in folds for name in scored.table["subject"]}
    column = "subject" if len(people) >= LEAST_PEOPLE else "digest"
    # The windows of one trial share their digest up to the "+" when they were split apart.
    names = [[name.partition("+")[0] if column == "digest" else name for name in s.table[column]] for s in folds]
    units = {name: index for index, name in enumerate(sorted({name for row in names for name in row}))}
    drawn = np.random.default_rng(seed).multinomial(len(units), np.full(len(units), 1 / len(units)), DRAWS)
    pairs = sum(scored.trial_scores.size for scored in folds)
    eer_draws = identity * int(np.clip(EER_PAIR_BUDGET / pairs, 100, DRAWS))
    values, masses = defaultdict(list), []
    for scored, row in zip(folds, names, strict=True):
        weights = drawn[:, [units[name] for name in row]].astype(float)
        masses.append(weights.mean(axis=1))
        for key, value in _weighted(scored, weights, eer_draws).items():
            values[key].append(value)
    intervals: dict[str, Any] = {"level": LEVEL, "resampled": "people" if column == "subject" else "trials"}
    for key, by_fold in values.items():
        mass = np.array(masses)[:, : len(by_fold[0])]
        means = (np.nan_to_num(by_fold) * mass).sum(axis=0) / mass.sum(axis=0)
        intervals[key] = np.quantile(means, [(1 - LEVEL) / 2, (1 + LEVEL) / 2]).tolist()
    return intervals


def _weighted(scored: Scored, weights: np.ndarray, eer_draws: int) -> dict[str, np.ndarray]:
    """Each figure under each draw's (draw, trial) weights; NaN where a draw misses the fold."""
    votes = scored.votes()
    windows, hits = votes.sum(axis=1), votes[scored.genuine]
    members = scored.genuine[:, scored.genuine.any(axis=0)]
    with np.errstate(invalid="ignore"):
        recalls = np.nan_to_num(weights @ (members * hits[:, None]) / (weights @ (members * windows[:, None])))
        presence = weights @ members / members.sum(axis=0)
        figures = {
            "accuracy": weights @ hits / (weights @ windows),
            "balanced_accuracy": (recalls * presence).sum(axis=1) / presence.sum(axis=1),
            "trial_accuracy": weights @ (scored.trial_scores.argmax(axis=1) == scored.labels) / weights.sum(axis=1),
        }
    if eer_draws:
        curve, classes = Curve(scored.trial_scores, scored.genuine), len(scored.classes)
        rates = [curve.equal_error_rate(row.repeat(classes)) if row.any() else np.nan for row in weights[:eer_draws]]
        figures["eer"] = np.array(rates)
    return figures
