"""Error rates of verification. A claimed identity is accepted when its score reaches the threshold."""

import numpy as np

# A rate is only reported when about this many errors stand behind it.
LEAST_ERRORS = 10


class Curve:
    """The trade-off between FAR and FRR over all thresholds. Tied scores move together."""

    def __init__(self, scores: np.ndarray, genuine: np.ndarray) -> None:
        self._order = np.argsort(-scores.ravel())
        descending = scores.ravel()[self._order]
        self._genuine = genuine.ravel()[self._order]
        self._ends = np.flatnonzero(np.append(descending[1:] != descending[:-1], True))
        self.thresholds = np.append(np.inf, descending[self._ends])
        self.impostors = int((~self._genuine).sum())

    def rates(self, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """FAR (rising from 0) and FRR (falling from 1) at each of `thresholds`, optionally weighting the pairs."""
        weight = 1.0 if weights is None else weights.ravel()[self._order]
        false = np.append(0, np.cumsum(weight * ~self._genuine)[self._ends])
        true = np.append(0, np.cumsum(weight * self._genuine)[self._ends])
        return false / false[-1], 1 - true / true[-1]

    def equal_error_rate(self, weights: np.ndarray | None = None) -> float:
        """Where the line through the curve's points crosses FAR = FRR."""
        far, frr = self.rates(weights)
        after = int(np.searchsorted(far - frr, 0))
        gap_before, gap_after = frr[after - 1] - far[after - 1], far[after] - frr[after]
        return float(far[after - 1] + (far[after] - far[after - 1]) * gap_before / (gap_before + gap_after))

    def frr_at(self, far_limit: float) -> float | None:
        """The lowest FRR whose FAR is within the limit; None if there are too few impostor pairs to tell."""
        if self.impostors * far_limit < LEAST_ERRORS:
            return None
        far, frr = self.rates()
        return float(frr[np.searchsorted(far, far_limit, side="right") - 1])


def equal_error_rate(genuine: np.ndarray, impostor: np.ndarray) -> float:
    """The EER of two sets of scores in which higher means more alike."""
    scores = np.concatenate([np.ravel(genuine), np.ravel(impostor)])
    return Curve(scores, np.arange(len(scores)) < np.size(genuine)).equal_error_rate()


def cumulative_match(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For k from 1, the share of trials whose person is among the best k. Ties go as in `argmax`."""
    ranks = (np.argsort(-scores, axis=1, kind="stable") == labels[:, None]).argmax(axis=1)
    return np.bincount(ranks, minlength=scores.shape[1]).cumsum() / len(labels)


def open_set_rate(scores: np.ndarray, labels: np.ndarray, false_alarms: float) -> float | None:
    """The share of enrolled people's trials named correctly, when strangers are named at the rate given.

    Each trial also plays a stranger, against the gallery without its own person.
    """
    own = np.arange(scores.shape[1]) == labels[:, None]
    as_stranger = np.sort(np.where(own, -np.inf, scores).max(axis=1))[::-1]
    if len(labels) * false_alarms < 1:
        return None
    threshold = as_stranger[int(false_alarms * len(labels))]
    return float(((scores.argmax(axis=1) == labels) & (scores[own] > threshold)).mean())
