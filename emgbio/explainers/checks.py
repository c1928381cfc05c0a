"""Two checks of an explanation: does removing what it names hurt, and does it depend on what was learnt?"""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import TypedDict

import numpy as np
import torch

from emgbio.explainers.base import AXES, Explainer
from emgbio.explainers.removal import seen_items, without
from emgbio.explainers.sampling import Sample
from emgbio.explainers.totals import Scores, Totals, mean_importance
from emgbio.metrics.paired import rank_correlation
from emgbio.pipeline.fitted import Pipeline

STEPS = 5
SIGNIFICANT = 0.05
TOO_SIMILAR = 0.7
NEAR_BEST = 0.1  # of the way from the best random order to their mean
CLEAR_LOSS = 0.1  # of accuracy


class Check(TypedDict):
    """The checks of one axis, as in `explanation.json`. The accuracies have one value per count in `removed`."""

    score: str  # what stands for accuracy
    removed: list[int]
    accuracy_by_importance: list[float]
    accuracy_at_random: list[float]
    mean_by_importance: float
    mean_at_random: float
    p_value: float
    better_than_chance: bool
    similarity_to_random_weights: float | None
    verdict: str


@dataclass(frozen=True)
class Orders:
    """The sensors, or bands, in order of importance and then in random orders, and how many go at each step."""

    axis: str
    items: np.ndarray  # (order, item)
    removed: list[int]

    @classmethod
    def draw(
        cls, axis: str, items: list[int], importance: np.ndarray, count: int, random: np.random.Generator
    ) -> "Orders":
        by_importance = sorted(items, key=lambda item: -importance[item])
        at_random = [random.permutation(items) for _ in range(count)]
        steps = np.geomspace(1, max(1, 0.75 * len(items)), STEPS)  # dense at the start, where orders differ most
        return cls(axis, np.array([by_importance, *at_random]), sorted({0, *map(round, steps)}))

    def curves(self, sample: Sample) -> np.ndarray:
        """(order, step) accuracy."""

        @cache
        def accuracy(gone: frozenset[int]) -> float:
            return float(sample.correct(lambda x: without(sample.pipeline, x, self.axis, sorted(gone))).mean())

        return np.array([[accuracy(frozenset(order[:n])) for n in self.removed] for order in self.items.tolist()])


def check_ranking(
    explainer: Explainer,
    pipeline: Pipeline,
    folds: list[Scores],
    samples: Iterable[Sample],
    random_orders: int,
    seed: int,
) -> dict[str, Check]:
    """Checks the mean ranking of `folds`, on each axis that has several items. `pipeline` is any fold's.

    `samples` has the first windows of each fold. All folds lose their items in the same orders, the random ones
    too: fresh ones would average out over the folds, and chance would seem to vary less than it does.
    """
    random, ranking = np.random.default_rng(seed), mean_importance(folds)
    items = {axis: seen_items(pipeline, axis) for axis in AXES}
    orders = [
        Orders.draw(axis, items[axis], ranking[axis], random_orders, random) for axis in AXES if len(items[axis]) > 1
    ]
    curves, trained, untrained = [], [], []
    for scores, sample in zip(folds, samples, strict=True):
        curves.append({each.axis: each.curves(sample) for each in orders})
        trained.append({axis: scores[axis][: len(sample.x)] for axis in AXES})
        untrained.append(Totals(explainer).add(replace(sample, pipeline=_with_random_weights(sample.pipeline, seed))))
    checks = {}
    for each in orders:
        axis = each.axis
        similarity = rank_correlation(*(mean_importance(side)[axis][items[axis]] for side in (trained, untrained)))
        checks[axis] = _judge(
            each, np.mean([fold[axis] for fold in curves], axis=0), similarity, pipeline.readout.score_name
        )
    return checks


def _with_random_weights(pipeline: Pipeline, seed: int) -> Pipeline:
    pipeline = copy.deepcopy(pipeline)
    generator = torch.Generator().manual_seed(seed)
    fitted = [buffer for name, buffer in pipeline.model.named_buffers() if "weight" in name]
    for tensor in (*pipeline.model.parameters(), *fitted):
        if tensor.ndim > 1 and tensor.numel() > 1:
            tensor.data.copy_(torch.randn(tensor.shape, generator=generator) * float(tensor.data.std()))
    return pipeline


def _judge(orders: Orders, curves: np.ndarray, similarity: float | None, score: str) -> Check:
    axis, ordered, random = orders.axis, curves[0], curves[1:]
    area, random_areas = float(ordered[1:].mean()), random[:, 1:].mean(axis=1)
    # A random order that happens to start alike ties with the real one, and counts half.
    as_good = (random_areas < area - 1e-9).sum() + np.isclose(random_areas, area).sum() / 2
    p = float((0.5 + as_good) / (1 + len(random_areas)))
    best = random_areas.min()
    evidence = f"mean {score} {area:.2f} as they are removed, against {random_areas.mean():.2f} in random orders"
    if p <= SIGNIFICANT:
        verdict = f"The ranking of {axis} does better than chance: {evidence} (p = {p:.2f})."
    elif area < best + NEAR_BEST * (random_areas.mean() - best) and area < random_areas.mean() - CLEAR_LOSS:
        verdict = (
            f"The ranking of {axis} does as well as the best random order: {evidence}. Too many of those come "
            f"close to rule out chance (p = {p:.2f}), as when there are few {axis} or any of several is essential."
        )
    else:
        verdict = f"The ranking of {axis} does no better than chance: {evidence} (p = {p:.2f}). Do not rely on it."
    if similarity is not None and similarity > TOO_SIMILAR:
        verdict += (
            f" A model with random weights gives much the same ranking (correlation {similarity:.2f}), "
            "so it reflects the input more than what was learnt."
        )
    return Check(
        score=score,
        removed=orders.removed,
        accuracy_by_importance=ordered.tolist(),
        accuracy_at_random=random.mean(axis=0).tolist(),
        mean_by_importance=area,
        mean_at_random=float(random_areas.mean()),
        p_value=p,
        better_than_chance=p <= SIGNIFICANT,
        similarity_to_random_weights=similarity,
        verdict=verdict,
    )
