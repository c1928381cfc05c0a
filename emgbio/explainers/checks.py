"""Two checks of an explanation: does removing what it names hurt, and does it depend on what was learnt?"""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from emgbio.evaluation.statistics import rank_correlation
from emgbio.explainers.base import Explainer
from emgbio.explainers.survey import AXES, Sample, Survey, importance

STEPS = 5
SIGNIFICANT = 0.05
TOO_SIMILAR = 0.7


@dataclass(frozen=True)
class Deletion:
    """Accuracy as `removed` items are set to their mean: `ordered` by importance, and in `random` orders."""

    removed: np.ndarray  # (step,)
    ordered: np.ndarray  # (step,)
    random: np.ndarray  # (order, step)


def deletion(sample: Sample, axis: str, ranking: np.ndarray, orders: int, random: np.random.Generator) -> Deletion:
    axes = sample.pipeline.axes
    members = [[i] for i in range(len(axes.channels))] if axis == "sensors" else list(axes.bands().values())
    # Dense at the start, where orders differ most.
    removed = np.unique(np.append(0, np.geomspace(1, max(1, 0.75 * len(members)), STEPS).round()).astype(int))
    known: dict[frozenset[int], float] = {}

    def accuracy(items: np.ndarray) -> float:
        if (key := frozenset(items.tolist())) not in known:
            keep = torch.ones(*axes.shape[:2], 1, device=sample.x.device)
            (keep if axis == "sensors" else keep.transpose(0, 1))[[row for i in key for row in members[i]]] = 0
            known[key] = float(sample.correct(keep).mean())
        return known[key]

    sequences = [np.argsort(-ranking, kind="stable"), *(random.permutation(len(members)) for _ in range(orders))]
    curves = np.array([[accuracy(sequence[:count]) for count in removed] for sequence in sequences])
    return Deletion(removed, curves[0], curves[1:])


def similarity_to_random(
    explainer: Explainer, sample: Sample, scores: dict[str, np.ndarray], seed: int
) -> dict[str, float | None]:
    """Per axis, the rank correlation of `scores` with those of the same model with its weights drawn anew."""
    pipeline = copy.deepcopy(sample.pipeline)
    generator = torch.Generator().manual_seed(seed)
    learnt = [*pipeline.model.parameters(), *(b for name, b in pipeline.model.named_buffers() if "weight" in name)]
    for tensor in (tensor for tensor in learnt if tensor.ndim > 1 and tensor.numel() > 1):
        tensor.data.copy_(torch.randn(tensor.shape, generator=generator) * float(tensor.data.std()))
    untrained = Survey(explainer).add(replace(sample, pipeline=pipeline))
    return {axis: rank_correlation(importance(scores[axis]), importance(untrained[axis])) for axis in AXES}


def judge(axis: str, deletions: list[Deletion], similarities: list[float | None]) -> dict[str, Any]:
    """The checks of one axis over all folds, with a verdict in words."""
    ordered = np.mean([each.ordered for each in deletions], axis=0)
    random = np.mean([each.random for each in deletions], axis=0)
    area, random_areas = float(ordered[1:].mean()), random[:, 1:].mean(axis=1)
    # A random order that happens to start alike ties with the real one, and counts half.
    as_good = (random_areas < area - 1e-9).sum() + np.isclose(random_areas, area).sum() / 2
    p = float((0.5 + as_good) / (1 + len(random_areas)))
    known = [value for value in similarities if value is not None]
    similarity = float(np.mean(known)) if known else None
    evidence = f"mean accuracy {area:.2f} as they are removed, against {random_areas.mean():.2f} in random orders"
    if p <= SIGNIFICANT:
        verdict = f"The ranking of {axis} does better than chance: {evidence} (p = {p:.2f})."
    else:
        verdict = f"The ranking of {axis} does no better than chance: {evidence} (p = {p:.2f}). Do not rely on it."
    if similarity is not None and similarity > TOO_SIMILAR:
        verdict += (
            f" A model with random weights gives much the same ranking (correlation {similarity:.2f}), "
            "so it reflects the input more than what was learnt."
        )
    return {
        "removed": deletions[0].removed.tolist(),
        "accuracy_by_importance": ordered.tolist(),
        "accuracy_at_random": random.mean(axis=0).tolist(),
        "mean_by_importance": area,
        "mean_at_random": float(random_areas.mean()),
        "p_value": p,
        "better_than_chance": p <= SIGNIFICANT,
        "similarity_to_random_weights": similarity,
        "verdict": verdict,
    }
