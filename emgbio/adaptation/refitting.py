"""Fits a pipeline's correction to new windows whose classes or values are known, or have been guessed.

A linear discriminant is fitted on the old statistics and the new windows. The model itself stays as it is, and
counts for as much as it is still right. So this works alike for every model.
"""

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.adaptation.views import Views, spread
from emgbio.pipeline.class_statistics import ClassStatistics
from emgbio.training.statistics import balanced_covariance, group_means

RECENTRING = 0.8  # the share of the classes' common move that the old means follow
OLD_SHARE = 0.25  # of a class's mean; like the model's weight, it falls the more the training sittings differ
# Doubtful labels move a mean only as far as the typical change exceeds this share of a window's variance, but always
# a little. Chosen on the mixes that `docs/adaptation.md` describes; a higher one harms less and gains less.
REPETITION_NOISE = 0.3
MOST_OLD_SHARE = 0.8
RIDGE = 0.1
DISCRIMINANT_WEIGHT = 0.25  # its logits are about four times as sure as they should be
MODEL_WEIGHT = 0.4  # its calibrated logits repeat some of what the discriminant knows
TRUSTS = np.geomspace(0.01, 30, 36)
TRUST_WINDOWS = 400
VALUE_RIDGE = 0.3  # per window
FEWEST_CLASSES = 3


def too_few(present: int, classes: int) -> bool:
    """With so few of the classes, a turn or a shift of the others would be a guess."""
    return present < min(classes, max(FEWEST_CLASSES, (classes + 1) // 2))


def refit_classes(views: Views, turn: int, labels: np.ndarray, doubt: float = 0) -> None:
    """Fit the correction to `labels`, which has each window's class, or -1 where it is to be left out.

    `doubt` runs from 0 for known labels to 1 for uncertain guesses. It gives the old means and the model more weight.
    """
    pipeline, rows = views.pipeline, np.flatnonzero(labels >= 0)
    statistics, summaries, labels = pipeline.statistics, views.summaries(turn, rows), labels[rows]
    new, first, members = group_means(summaries, labels)
    means, covariance = new, balanced_covariance(summaries - new[members], labels)
    move, sameness = new.mean(dim=0), 1.0
    if statistics.fitted:
        old, within, present = statistics.means.cpu().double(), statistics.within.cpu().double(), labels[first]
        move = (new - old[present]).mean(dim=0)
        means = old + RECENTRING * move
        between = float(statistics.between.trace()) if statistics.between.numel() else 0
        sameness = float(within.trace() / (within.trace() + 2 * between + 1e-12))
        changes = new - means[present]
        means[present] += (1 - _old_share(statistics, changes, doubt) * sameness) * changes
        new_share = len(rows) / (len(rows) + len(within)) / 2
        covariance = torch.lerp(within, covariance, new_share) + changes.T @ changes / len(changes) / 16
    weight = DISCRIMINANT_WEIGHT * torch.linalg.solve(covariance + RIDGE * torch.eye(len(covariance)), means.T)
    sample = spread(np.arange(len(rows)), TRUST_WINDOWS)
    shifts = [statistics.as_input(share * move.to(pipeline.mean)) for share in (0, RECENTRING)]
    fits = [calibrated(views.outputs(turn, rows[sample], shift), labels[sample]) for shift in shifts]
    (_, trust), shift = min(zip(fits, shifts, strict=True), key=lambda pair: pair[0])
    _install(views, shift, (1 + doubt) * MODEL_WEIGHT * sameness * trust, weight, -(means * weight.T).sum(dim=1) / 2)


def _old_share(statistics: ClassStatistics, changes: Tensor, doubt: float) -> float:
    """Return the old means' share of the new ones, given the (class, summary) changes between them.

    One repetition differs from the next by chance. The less the typical change exceeds that, the more the old means
    count, since they rest on more data. This is James-Stein shrinkage.
    """
    whitener = statistics.whitener()
    by_chance = doubt * REPETITION_NOISE * (whitener.T @ statistics.within.cpu().double() @ whitener).trace()
    typical = (changes @ whitener).square().sum(dim=1).median()
    return float((by_chance / (typical + 1e-12)).clamp(OLD_SHARE, MOST_OLD_SHARE))


def calibrated(logits: Tensor, labels: np.ndarray) -> tuple[float, float]:
    """The least loss that scaling these logits can give, and that scale."""
    targets = torch.from_numpy(labels)
    weights = 1 / targets.bincount(minlength=logits.shape[1]).clamp(min=1).double()
    losses = [nn.functional.cross_entropy(trust * logits, targets, weights, label_smoothing=1e-3) for trust in TRUSTS]
    return float(min(losses)), float(TRUSTS[np.argmin(losses)])


def recentre(views: Views, turn: int) -> Tensor:
    """Move the windows' mean onto the training data's, and return that shift."""
    pipeline = views.pipeline
    move = views.summaries(turn).mean(dim=0).to(pipeline.mean) - pipeline.statistics.means.mean(dim=0)
    pipeline.correction.shift = pipeline.statistics.as_input(RECENTRING * move)
    return pipeline.correction.shift


def refit_values(views: Views, turn: int, targets: Tensor) -> None:
    """Ridge regression of what the model gets wrong. `targets` is (window, output), standardised."""
    shift = recentre(views, turn)
    summaries, errors = views.summaries(turn), targets - views.outputs(turn, shift=shift)
    centred = summaries - summaries.mean(dim=0)
    squares = centred.T @ centred / len(centred) + VALUE_RIDGE * torch.eye(centred.shape[1])
    weight = torch.linalg.solve(squares, centred.T @ errors / len(centred))
    _install(views, shift, 1.0, weight, errors.mean(dim=0) - summaries.mean(dim=0) @ weight)


def _install(views: Views, shift: Tensor, trust: float, weight: Tensor, bias: Tensor) -> None:
    state = {"shift": shift, "trust": torch.tensor([trust]), "weight": weight, "bias": bias}
    views.pipeline.correction.load_state_dict(state)
