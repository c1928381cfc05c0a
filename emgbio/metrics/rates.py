"""The figures of decisions among classes. All are fractions."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from emgbio.datasets.labels import distinct
from emgbio.metrics.curves import Curve, cumulative_match, open_set_rate
from emgbio.metrics.decisions import Scored

RANKS = (1, 3, 5)
FAR_LIMITS = {"1pct": 0.01, "0.1pct": 0.001}
STRANGER_LIMITS = {"10pct": 0.1, "1pct": 0.01}


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)


def confusion(folds: Sequence[Scored]) -> tuple[list[str], np.ndarray]:
    """The classes, and the count of windows by (true, predicted) class over all folds."""
    classes = distinct(name for scored in folds for name in scored.classes)
    counts = np.zeros((len(classes), len(classes)), dtype=int)
    for scored in folds:
        positions = [classes.index(name) for name in scored.classes]
        counts[np.ix_(positions, positions)] += scored.genuine.T.astype(int) @ scored.votes()
    return classes, counts


def per_class(folds: Sequence[Scored]) -> dict[str, dict[str, Any]]:
    """Over windows. FAR is the share of other classes' windows given to a class, FRR of its own given away.

    A class that is not tested has None for all that needs windows of its own.
    """
    classes, counts = confusion(folds)
    hits, support, claimed = counts.diagonal(), counts.sum(axis=1), counts.sum(axis=0)
    columns = {
        "precision": _ratio(hits, claimed),
        "recall": _ratio(hits, support),
        "f1": _ratio(2 * hits, support + claimed),
        "far": _ratio(claimed - hits, support.sum() - support),
        "frr": _ratio(support - hits, support),
        "windows": support,
    }
    rows = {name: {key: column[i].item() for key, column in columns.items()} for i, name in enumerate(classes)}
    unknown = dict.fromkeys(("precision", "recall", "f1", "frr"))
    return {name: row if row["windows"] else row | unknown for name, row in rows.items()}


def _class_means(scored: Scored, *figures: str) -> list[float]:
    """The means over the tested classes of some of `per_class`'s figures."""
    tested = [row for row in per_class([scored]).values() if row["windows"]]
    return [float(np.mean([row[figure] for row in tested])) for figure in figures]


def accuracies(scored: Scored) -> dict[str, float]:
    recall, f1 = _class_means(scored, "recall", "f1")
    return {
        "accuracy": float((scored.predicted == scored.labels[scored.owner]).mean()),
        "balanced_accuracy": recall,
        "macro_f1": f1,
        "trial_accuracy": float((scored.trial_scores.argmax(axis=1) == scored.labels).mean()),
    }


def accuracies_by(column: str, folds: Sequence[Scored]) -> dict[str, dict[str, float]]:
    """Within each value of a column of the trial table, over its trials in all folds."""
    # Value -> true class -> counts of correct windows, windows, correct trials and trials.
    counts: dict[str, dict[str, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.zeros(4)))
    for scored in folds:
        votes, right = scored.votes(), scored.trial_scores.argmax(axis=1) == scored.labels
        rows = np.column_stack([votes[scored.genuine], votes.sum(axis=1), right, np.ones(len(right))])
        for value, label, row in zip(scored.table[column].tolist(), scored.labels, rows, strict=True):
            counts[value][scored.classes[label]] += row
    figures = {}
    for value in distinct(counts):
        hits, windows, right, trials = np.array(list(counts[value].values())).T
        figures[value] = {
            "accuracy": float(hits.sum() / windows.sum()),
            "balanced_accuracy": float((hits / windows).mean()),
            "trial_accuracy": float(right.sum() / trials.sum()),
        }
    return figures


def verification_rates(scored: Scored) -> dict[str, float | None]:
    """Of every pair of a trial and a claimed person. None where there are too few pairs to tell."""
    curve = Curve(scored.trial_scores, scored.genuine)
    matches = cumulative_match(scored.trial_scores, scored.labels)
    far, frr = _class_means(scored, "far", "frr")
    figures: dict[str, float | None] = {"eer": curve.equal_error_rate(), "far": far, "frr": frr}
    figures |= {f"rank_{rank}": float(matches[rank - 1]) for rank in RANKS if rank < len(matches)}
    figures |= {f"frr_at_far_{name}": curve.frr_at(limit) for name, limit in FAR_LIMITS.items()}
    if scored.enrolled:
        for name, limit in STRANGER_LIMITS.items():
            figures[f"open_set_rank_1_at_{name}"] = open_set_rate(scored.trial_scores, scored.labels, limit)
    return figures


def over_folds(figures: list[dict[str, Any]]) -> tuple[dict[str, float], dict[str, float]]:
    """Mean and standard deviation of each figure that every fold has."""
    values = {key: [fold.get(key) for fold in figures] for key in figures[0]}
    complete = {key: np.array(column) for key, column in values.items() if None not in column}
    spread = {key: float(column.std(ddof=1)) for key, column in complete.items() if len(column) > 1}
    return {key: float(column.mean()) for key, column in complete.items()}, spread


def weighted_accuracies(scored: Scored, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each figure under each draw's (draw, trial) weights; NaN where a draw misses the fold."""
    votes = scored.votes()
    windows, hits = votes.sum(axis=1), votes[scored.genuine]
    members = scored.genuine[:, scored.genuine.any(axis=0)]
    with np.errstate(invalid="ignore"):
        recalls = np.nan_to_num(weights @ (members * hits[:, None]) / (weights @ (members * windows[:, None])))
        present = weights @ members > 0
        return {
            "accuracy": weights @ hits / (weights @ windows),
            "balanced_accuracy": recalls.sum(axis=1) / present.sum(axis=1),
            "trial_accuracy": weights @ (scored.trial_scores.argmax(axis=1) == scored.labels) / weights.sum(axis=1),
        }


def weighted_eer(scored: Scored, probes: np.ndarray, claims: np.ndarray) -> np.ndarray:
    """Under the (draw, trial) weights of the `probes` and the (draw, person) weights of the `claims`."""
    curve, genuine = Curve(scored.trial_scores, scored.genuine), scored.genuine
    rates = np.full(len(probes), curve.equal_error_rate())
    for draw in np.flatnonzero(~(probes.all(axis=1) & claims.all(axis=1))):
        pairs = np.outer(probes[draw], claims[draw])
        rates[draw] = curve.equal_error_rate(pairs) if pairs[genuine].any() and pairs[~genuine].any() else np.nan
    return rates
