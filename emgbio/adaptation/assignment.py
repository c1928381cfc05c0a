"""Guesses which class each stretch of an unlabelled signal is of, and how the band is turned.

Nearest classes would mislead, since a moved band makes several gestures look like one. So the stretches are dealt
out to give every class an equal share, under each turn, and the cheapest deal wins.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import softmax

from emgbio.adaptation.refitting import too_few
from emgbio.adaptation.views import best_turn

SOFTNESS = 0.07  # of a deal, relative to the spread of the classes
BALANCING_STEPS = 50
ROUNDS = 2  # in which the classes move towards what they were dealt
PULL = 0.3
MISSING_PENALTY = 0.5  # on the likeness, since fewer classes are easier to match
MOST_OF_THE_WEIGHT = 0.75
LEAST_APART = 0.25  # two classes that come out this much closer than they were are one gesture


@dataclass(frozen=True)
class Deal:
    turn: int
    weights: np.ndarray  # (stretch,)
    classes: np.ndarray  # those that the signal holds
    shares: np.ndarray  # (stretch, class of `classes`), each row summing to 1
    cost: float
    new_means: np.ndarray  # (class of `classes`, summary), centred
    likeness: float  # the correlation of those with the old means, less a penalty for missing classes


def assign(stretches: np.ndarray, weights: np.ndarray, means: np.ndarray) -> Deal | None:
    """None if too few classes can be told apart. All is whitened.

    `stretches` is (turn, stretch, summary), `weights` (stretch,) with a sum of 1, and `means` (class, summary).
    """
    deal = _deal(stretches, weights, means, np.arange(len(means)))
    while True:
        apart = scipy.spatial.distance.squareform(
            scipy.spatial.distance.pdist(deal.new_means) / (scipy.spatial.distance.pdist(means[deal.classes]) + 1e-12)
        ) + np.eye(len(deal.classes))
        if apart.min() >= LEAST_APART:
            return deal
        if too_few(len(deal.classes) - 1, len(means)):
            return None
        twins = np.unravel_index(apart.argmin(), apart.shape)
        deals = [_deal(stretches, weights, means, np.delete(deal.classes, absent)) for absent in twins]
        deal = min(deals, key=lambda each: each.cost)


def _deal(stretches: np.ndarray, weights: np.ndarray, means: np.ndarray, classes: np.ndarray) -> Deal:
    stretches, old = stretches - (weights @ stretches)[:, None], means[classes] - means[classes].mean(axis=0)
    softness = SOFTNESS * np.square(old).sum(axis=1).mean() + 1e-12
    costs = _distances(stretches, old)
    shares = _balanced(costs / softness, weights)
    totals = (shares * costs).sum(axis=2) @ weights
    turn = best_turn(totals)
    stretches, shares = stretches[turn], shares[turn]
    for _ in range(ROUNDS):
        moved = old + PULL * (_means(stretches, shares * weights[:, None]) - old)
        shares = _balanced(_distances(stretches, moved) / softness, weights)
    new = _means(stretches, shares * weights[:, None])
    likeness = (new * old).sum() / (np.linalg.norm(new) * np.linalg.norm(old) + 1e-12)
    likeness -= MISSING_PENALTY * (1 - len(classes) / len(means))
    return Deal(turn, weights, classes, shares, float(totals[turn]), new, float(likeness))


def _distances(stretches: np.ndarray, means: np.ndarray) -> np.ndarray:
    return np.square(stretches).sum(axis=-1, keepdims=True) - 2 * stretches @ means.T + np.square(means).sum(axis=1)


def _means(stretches: np.ndarray, masses: np.ndarray) -> np.ndarray:
    return masses.T @ stretches / (masses.sum(axis=0)[:, None] + 1e-12)


def _balanced(costs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sinkhorn's scaling: (..., stretch, class) shares that favour low costs and give all classes equal weight."""
    prices = np.zeros_like(costs[..., :1, :])
    for _ in range(BALANCING_STEPS):
        prices += np.log(costs.shape[-1] * (weights @ softmax(-costs - prices, axis=-1))[..., None, :] + 1e-12)
    return softmax(-costs - prices, axis=-1)


def variety(points: np.ndarray, weights: np.ndarray) -> float:
    """The squared distance within which most of the weight lies of the best two points. Two gestures have little."""
    distances = scipy.spatial.distance.squareform(scipy.spatial.distance.pdist(points, "sqeuclidean"))
    first, second = np.triu_indices(len(points))
    to_pair = np.minimum(distances[first], distances[second])
    order = to_pair.argsort(axis=1)
    reached = (weights[order].cumsum(axis=1) >= MOST_OF_THE_WEIGHT).argmax(axis=1)
    return float(np.sort(to_pair, axis=1)[np.arange(len(order)), reached].min())
