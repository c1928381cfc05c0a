"""Adaptation to a signal in which each gesture is held for a few seconds, in any order and without labels."""

import numpy as np
import scipy
import torch

from emgbio.adaptation.assignment import assign, variety
from emgbio.adaptation.base import Adaptation, Finding, NewData, kept
from emgbio.adaptation.refitting import recentre, refit_classes
from emgbio.adaptation.stretches import pauses, stretches_of
from emgbio.adaptation.views import SEARCH_WINDOWS, Views, best_turn, cut, spread
from emgbio.errors import EmgbioError, listing
from emgbio.pipeline.fitted import Pipeline

STRETCHES_PER_CLASS = 1.5
LONGEST_STRETCH_S = 3.3  # on average; or two thirds of a training trial, if that is less
LEAST_LIKENESS = 0.42
LEAST_LIKENESS_TO_SEVERAL = 0.3  # nobody is much like the mean of several sittings
CLEAR_TURN = 0.7  # of the distances without it
LEAST_VARIETY = 0.65  # of the old classes'
HELD_S, MOST_POINTS = 1.0, 80
MUCH_REST = 1.5  # times a class's equal share
LEAST_SPREAD = 0.4  # of the training data's, for a pipeline of values


class Unlabelled(Adaptation):
    """Guesses the turn and the labels, and refits on them. It keeps the old model unless the evidence is good."""

    def adapt(self, pipeline: Pipeline, new: NewData) -> tuple[Pipeline, Finding]:
        require_statistics(pipeline)
        windows, _, _ = cut(pipeline, [pipeline.preprocess.stream().push(x, last=True) for x in new.signals])
        if len(windows) < 2 * len(pipeline.statistics.means):
            return pipeline, kept("the new signal is too short")
        views = Views(pipeline, windows)
        seconds = sum(signal.shape[1] for signal in new.signals) / pipeline.source.sample_rate
        finding = _to_values(views) if pipeline.readout.kind == "values" else _to_classes(views, seconds)
        if not finding.adapted:
            views.set_turn(0)
        return pipeline, finding


def require_statistics(pipeline: Pipeline) -> None:
    if not pipeline.statistics.fitted:
        raise EmgbioError(
            "This pipeline holds no statistics of its training data, which adapting without labels needs. "
            "Give `emgbio adapt` labels, or train it again."
        )


def _to_classes(views: Views, seconds: float) -> Finding:
    pipeline, whitener = views.pipeline, views.pipeline.statistics.whitener()
    summaries, means = views.summaries(0), (pipeline.statistics.means.cpu().double() @ whitener).numpy()
    trial_s = pipeline.about["validity"]["trial_samples"] / pipeline.source.sample_rate
    count = max(STRETCHES_PER_CLASS * len(means), seconds / min(LONGEST_STRETCH_S, trial_s * 2 / 3))
    groups = stretches_of(summaries.numpy(), round(count))
    stretches = (views.group_means(groups) @ whitener).numpy()
    weightings = _weightings(groups, pauses(views.windows, groups), len(means))
    deals = [deal for weights in weightings if (deal := assign(stretches, weights, means))]
    deal = max(deals, key=lambda each: each.likeness, default=None)
    held = round(len(groups) * min(1, min(HELD_S, trial_s / 2) / seconds))
    if not deal or _lacks_variety((views.summaries(deal.turn) @ whitener).numpy(), groups, deal.weights, held, means):
        return kept("the new signal holds too few different gestures")
    if deal.likeness < (LEAST_LIKENESS_TO_SEVERAL if pipeline.statistics.between.numel() else LEAST_LIKENESS):
        return kept("the new gestures are unlike the old under any turn")
    nearest = np.array(
        [scipy.spatial.distance.cdist(each, means, "sqeuclidean").min(axis=1) @ deal.weights for each in stretches]
    )
    if deal.cost > nearest.min():  # equal shares, or a shift, are not borne out
        if (turn := best_turn(nearest)) and nearest[turn] < CLEAR_TURN * nearest[0]:
            views.set_turn(turn)
            return views.finding(turn, "nothing else is changed")
        return kept("no change fits the new signal better")
    labels = np.where(deal.weights > 0, deal.classes[deal.shares.argmax(axis=1)], -1)[groups]
    refit_classes(views, deal.turn, labels)
    missing = np.delete(pipeline.classes, np.unique(labels[labels >= 0]))
    return views.finding(deal.turn, f"{listing(missing)} not found in the new signal" if len(missing) else "")


def _lacks_variety(windows: np.ndarray, groups: np.ndarray, weights: np.ndarray, held: int, means: np.ndarray) -> bool:
    """In short stretches, onsets pass for gestures of their own. So each point is the median of `held` windows."""
    rows = spread(np.arange(len(windows)), MOST_POINTS)
    points = np.stack([np.median(windows[max(0, row - held // 2) : row + held // 2 + 1], axis=0) for row in rows])
    shares = (weights / np.bincount(groups))[groups[rows]]
    return variety(points, shares / shares.sum()) < LEAST_VARIETY * variety(means, np.full(len(means), 1 / len(means)))


def _weightings(groups: np.ndarray, quiet: np.ndarray, classes: int) -> list[np.ndarray]:
    """The stretches' weights as recorded; then, if there is much rest, with that as one class, and as none."""
    recorded = np.bincount(groups) / len(groups)
    resting = recorded @ quiet
    shares = (1 / classes, 0) if resting > MUCH_REST / classes else ()
    return [recorded, *(recorded * np.where(quiet, share / resting, (1 - share) / (1 - resting)) for share in shares)]


def _to_values(views: Views) -> Finding:
    """Without classes to deal out, the turn is the one under which the sensors vary together as they did."""
    statistics = views.pipeline.statistics
    rows, whitener = spread(np.arange(len(views.windows)), 4 * SEARCH_WINDOWS), statistics.whitener()
    seen = torch.stack([views.summaries(turn, rows) for turn in views.turns])
    if seen[0].var(dim=0).sum() < LEAST_SPREAD * statistics.within.trace().cpu():
        return kept("the new signal holds too little movement")
    turn = best_turn(((seen - statistics.means.cpu()) @ whitener).square().sum(dim=2).mean(dim=1))
    recentre(views, turn)
    return views.finding(turn)
