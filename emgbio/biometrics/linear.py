"""Fits the linear scorer: a second opinion beside the network, whose errors differ from the network's.

It whitens a trial's mean features by how one person's one gesture varies over trials and sessions, and weighs each
direction by how much people differ along it. Every turn of the band counts alike, which multiplies the few people
that there are to learn from.
"""

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from emgbio.biometrics.describing import Describer
from emgbio.biometrics.templates import unit
from emgbio.metrics.curves import Curve
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Examples
from emgbio.training.statistics import group_means

# Further variation to ignore, beside that of one gesture, which counts once.
GESTURE_WEIGHT = 0.4  # between a person's gestures
SLIP_WEIGHT = 0.2  # of the band, by one sensor
GAIN_WEIGHT = 0.1  # of a threefold gain
SHRINKAGE = 0.4  # towards the diagonal
JOINING_COST = 3  # of taking two gestures for one, beside taking one for two; there are more such pairs
LARGEST = 1024  # more features are first reduced by PCA
SIZE, SHAPE_SIZE = 128, 24  # of a pattern and of a shape, at most
MOST_IN_COHORT = 4096
MOST_VALUES = 1 << 24  # in the turned rows that one covariance is taken from


@torch.no_grad()
def fit_linear_scorer(pipeline: Pipeline, train: Examples) -> None:
    describer, table = Describer(pipeline), train.windows.trials.table
    features = torch.from_numpy(train.trial_means(lambda batch: describer.features(batch).numpy()))
    mean = _turned_sample(describer, features).mean(dim=0)
    spread = _turned_sample(describer, features).std(dim=0)
    seen = pipeline.layout.restore(pipeline.layout(torch.ones(1, *pipeline.axes.shape, device=pipeline.device)))
    scale = seen[0, :, :, 0].flatten().cpu() * torch.where(spread > 1e-5 * mean.abs(), 1 / spread, 0)

    def group(*columns: str) -> Tensor:
        means, _, member_of = group_means(features, table.groupby(list(columns)).ngroup().to_numpy())
        return means[member_of]

    def rows(changes: Tensor) -> Tensor:
        return _turned_sample(describer, changes) * scale

    own = group("subject", "gesture")
    repeats, slips = rows(features - own), SLIP_WEIGHT**0.5 * rows(_slip(pipeline, own))
    gain = GAIN_WEIGHT**0.5 * _gain_shift(pipeline, describer, train) * scale
    within = [repeats, slips, GESTURE_WEIGHT**0.5 * rows(features - group("subject"))]
    of_people = scale[:, None] * discriminants(within, rows(own - group("gesture")), gain)
    of_people /= ((features - mean) @ of_people).norm(dim=1).median().clamp(min=1e-12)
    of_gestures = of_people[:, -SHAPE_SIZE:]
    if (gestures := rows(own - group("subject"))).any():
        of_gestures = scale[:, None] * discriminants([repeats], gestures, gain)[:, -SHAPE_SIZE:]
    likeness = torch.tensor(_likeness(unit(((features - mean) @ of_gestures).numpy()), table))
    state = {"mean": mean, "directions": of_people, "gesture_directions": of_gestures, "likeness": likeness}
    patterns = (_turned_sample(describer, own.unique(dim=0), MOST_IN_COHORT) - mean) @ of_people
    pipeline.linear_scorer.load_state_dict(state | {"cohort": torch.nn.functional.normalize(patterns, dim=1)})


def discriminants(within: list[Tensor], between: Tensor, ignored: Tensor) -> Tensor:
    """(cell, size) directions, the best last, from (row, cell) changes within classes and differences between them.

    The covariances of `within` add up and are shrunk; that of the `ignored` changes is added as it is.
    """
    basis = None
    if between.shape[1] > LARGEST:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            basis = torch.svd_lowrank(torch.cat([between, *within]), q=min(LARGEST // 2, len(between)))[2]
        within, between, ignored = [each @ basis for each in within], between @ basis, ignored @ basis
    noise = torch.stack([_scatter(each) for each in within]).sum(dim=0)
    noise = (1 - SHRINKAGE) * noise + torch.diag(SHRINKAGE * noise.diagonal() + 1e-4) + _scatter(ignored)
    whitener = torch.linalg.inv(torch.linalg.cholesky(noise)).T
    ratios, axes = torch.linalg.eigh(whitener.T @ _scatter(between) @ whitener)
    ratios = ratios[-SIZE:].clamp(min=0)
    directions = (whitener @ axes[:, -SIZE:] * (ratios / (ratios + 1)).sqrt()).float()
    return directions if basis is None else basis @ directions


def _scatter(rows: Tensor) -> Tensor:
    return (rows.T @ rows).double() / len(rows)


def _turned_sample(describer: Describer, rows: Tensor, most_rows: int = MOST_VALUES) -> Tensor:
    """(row, cell): evenly spread `rows` under every turn."""
    _, turns, cells = describer.turned(rows[:1]).shape
    most = max(1, min(most_rows, MOST_VALUES // cells) // turns)
    chosen = np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)
    return describer.turned(rows[chosen]).flatten(0, 1)


def _slip(pipeline: Pipeline, features: Tensor) -> Tensor:
    """How fast (row, cell) features change as the band slips round the arm, per sensor's distance."""
    electrodes, cells = pipeline.axes.placement, features.unflatten(1, pipeline.axes.shape[:2])
    ahead, behind = (
        [own if partner is None else partner for own, partner in enumerate(electrodes.partners(step))]
        for step in (1, -1)
    )
    return ((cells[:, ahead] - cells[:, behind]) / 2).flatten(1)


def _gain_shift(pipeline: Pipeline, describer: Describer, train: Examples) -> Tensor:
    """(2, cell): how a third and three times the gain move the features."""
    numbers = np.unique(np.linspace(0, len(train) - 1, 64).round().astype(int))
    windows = [batch.to(pipeline.device) for batch in train.windows.filtered(numbers)]
    low, usual, high = (
        torch.cat([describer.features(pipeline.encode(gain * batch)) for batch in windows]).mean(dim=0)
        for gain in (1 / 3, 1, 3)
    )
    return torch.stack([low - usual, high - usual])


def _likeness(shapes: np.ndarray, table: pd.DataFrame) -> list[float]:
    """The cosine that best tells a repeated gesture from another in one sitting, and a repeat's typical one."""
    cosines, repeats = [], []
    for rows in table.groupby(["subject", "session"]).indices.values():
        rows = rows[:: 1 + len(rows) // 200]
        pairs, gestures = np.triu_indices(len(rows), 1), table["gesture"].to_numpy()[rows]
        cosines.append((shapes[rows] @ shapes[rows].T)[pairs])
        repeats.append(gestures[pairs[0]] == gestures[pairs[1]])
    cosine, repeat = np.concatenate(cosines), np.concatenate(repeats)
    typical = float(np.median(cosine[repeat])) if repeat.any() else 1.0
    if repeat.all():  # the data knows one gesture, so all count as that
        return [-1.0, typical]
    if not repeat.any():
        return [float(np.quantile(cosine, 0.95)), typical]
    curve = Curve(cosine, repeat)
    joined, split = curve.rates()
    return [float(curve.thresholds[1:][(JOINING_COST * joined + split)[1:].argmin()]), typical]
