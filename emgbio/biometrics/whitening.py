"""Scales down the directions in which a person's embeddings vary, so that what is left tells people apart.

A direction in which training data never varies would be blown up. Another gain, or a turned band, moves everybody
along such directions, and makes them all look alike. So those changes are made on purpose, and count as variation.
"""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Labelled

SHRINKAGE = 0.01
LARGEST, REDUCED = 1024, 128  # larger embeddings are first reduced by PCA
SAMPLE_BYTES = 1 << 28
CHANGED_WINDOWS = 512
TURN_WEIGHT = 3  # beside a person's own variation and that of the gains, which count once
GAINS = (1, 1 / 10, 1 / 3, 3, 10)  # the conditions of `Whitening.cohort`


@torch.no_grad()
def fit_whitening(pipeline: Pipeline, train: Labelled) -> None:
    """On an evenly spread sample of the training windows."""
    size = pipeline.embed(torch.zeros(1, *pipeline.axes.shape, device=pipeline.device)).shape[1]
    most = SAMPLE_BYTES // (4 * max(2 * size, math.prod(pipeline.axes.shape) // 4))
    parts = [(pipeline.embed(pipeline.standardise(x)).cpu(), train.labels[n]) for x, n in train.examples.spread(most)]
    embeddings, labels = (torch.cat(column) for column in zip(*parts, strict=True))
    numbers = np.unique(np.linspace(0, len(train.examples) - 1, min(most, CHANGED_WINDOWS)).round().astype(int))
    windows = list(train.examples.windows.filtered(numbers))
    at_gains = torch.stack([_embedded(pipeline, windows, lambda x, gain=gain: x * gain) for gain in GAINS])  # type: ignore[misc]
    turned = _embedded(pipeline, windows, _turner(pipeline))
    shifts = [(at_gains[1:] - at_gains[0]).flatten(0, 1), math.sqrt(TURN_WEIGHT) * (turned - at_gains[0])]
    mean, directions = whitening_map(embeddings, labels, shifts)
    units, people = nn.functional.normalize((at_gains - mean) @ directions, dim=2), train.labels[numbers]
    cohort = torch.stack([units[:, people == person].mean(dim=1) for person in people.unique()], dim=1)
    cohort = nn.functional.normalize(cohort, dim=2)
    pipeline.whitening.load_state_dict({"mean": mean, "directions": directions, "cohort": cohort})


def whitening_map(embeddings: Tensor, labels: Tensor, shifts: list[Tensor]) -> tuple[Tensor, Tensor]:
    """The mean and the (size, new size) directions. `embeddings` is (window, size), and is overwritten.

    Each of `shifts` is (window, size): how one kind of change moves embeddings.
    """
    mean = embeddings.mean(dim=0)
    centred, basis = embeddings.sub_(mean), None
    if centred.shape[1] > LARGEST:
        basis = torch.svd_lowrank(centred, q=min(REDUCED, len(centred)))[2]
        centred, shifts = centred @ basis, [shift @ basis for shift in shifts]
    for label in labels.unique():
        centred[labels == label] -= centred[labels == label].mean(dim=0)
    scatter = torch.stack([(rows.T @ rows).double() / len(rows) for rows in (centred, *shifts)]).sum(dim=0)
    variances, directions = torch.linalg.eigh(scatter)
    directions = (directions / (variances.clamp(min=0) + SHRINKAGE * variances.mean() + 1e-12).sqrt()).float()
    return mean, directions if basis is None else basis @ directions


def _embedded(pipeline: Pipeline, batches: list[Tensor], change: Callable[[Tensor], Tensor]) -> Tensor:
    changed = (change(batch.to(pipeline.device)) for batch in batches)
    return torch.cat([pipeline.embed(pipeline.standardise(pipeline.encode(x))).cpu() for x in changed])


def _turner(pipeline: Pipeline) -> Callable[[Tensor], Tensor]:
    turns, random = pipeline.source.electrodes.all_turns(), np.random.default_rng(0)

    def turn(windows: Tensor) -> Tensor:
        orders = torch.from_numpy(random.choice(turns, len(windows))).to(windows.device)
        signs = torch.from_numpy(random.choice([-1, 1], (len(windows), 1, 1))).to(windows)
        return windows.gather(1, orders[..., None].expand_as(windows)) * signs

    return turn
