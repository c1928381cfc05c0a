"""Adaptation to a signal in which gestures are held for a few seconds each, amid anything else and without labels."""

import numpy as np
import torch

from emgbio.adaptation import evidence
from emgbio.adaptation.assignment import Assignment, Classes, assign
from emgbio.adaptation.balancing import balanced_poses
from emgbio.adaptation.base import Adaptation, Finding, NewData, kept
from emgbio.adaptation.half_turns import FineTurns
from emgbio.adaptation.poses import clustered_poses
from emgbio.adaptation.refitting import recentre, refit_classes
from emgbio.adaptation.stretches import find_stretches, window_jitters
from emgbio.adaptation.views import SEARCH_WINDOWS, Views, best_turn, cut, spread
from emgbio.errors import EmgbioError, listing
from emgbio.pipeline.fitted import Pipeline

# `poses` says how these constants were chosen.
RIDGE = 1.0  # added to the variances that poses are whitened by; a lower one trusts steady features too far
# What a turn, a mirroring and a turn between sensors must gain, so that a tie leaves the band where it was.
TURN_PENALTY = 0.1
MIRROR_PENALTY = 0.13
FRACTION_PENALTY = 0.06

LEAST_SPREAD = 0.4  # of the training data's, for a pipeline of values


class Unlabelled(Adaptation):
    """Finds the held gestures in a signal and the turn of the band, and refits on them.

    Whatever is no gesture stays unassigned. The old model is kept unless the evidence for a change is good.
    """

    def adapt(self, pipeline: Pipeline, new: NewData) -> tuple[Pipeline, Finding]:
        require_statistics(pipeline)
        filtered = [pipeline.preprocess.stream().push(signal, last=True) for signal in new.signals]
        windows, owners, lasts = cut(pipeline, filtered)
        if len(windows) < 2 * len(pipeline.statistics.means):
            return pipeline, kept("the new signal is too short")
        views = Views(pipeline, windows)
        if pipeline.readout.kind == "values":
            finding = _to_values(views)
        else:
            seconds = sum(signal.shape[1] for signal in filtered) / pipeline.sample_rate
            finding = _to_classes(views, window_jitters(pipeline, filtered, owners, lasts), seconds)
        if not finding.adapted:
            views.set_turn(0)
        return pipeline, finding


def require_statistics(pipeline: Pipeline) -> None:
    if not pipeline.statistics.fitted:
        raise EmgbioError(
            "This pipeline holds no statistics of its training data, which adapting without labels needs. "
            "Give `emgbio adapt` labels, or train it again."
        )


def _to_classes(views: Views, jitters: list[np.ndarray], seconds: float) -> Finding:
    pipeline = views.pipeline
    whitener = pipeline.statistics.whitener(RIDGE)
    classes = _classes(pipeline, whitener)
    turns = FineTurns.of(pipeline.source.electrodes)
    stretches = find_stretches(views, turns, whitener, jitters, seconds)
    poses = clustered_poses(stretches, classes.noise)
    penalties = _penalties(turns)
    balanced = balanced_poses(stretches, poses, classes.means, classes.noise)
    found = evidence.even_round(poses, balanced, classes, penalties)
    if not found:
        assignments = [assign(each, classes, penalties) for each in (poses, *balanced)]
        complete = [each for each in assignments if each and evidence.has_enough_gestures(each, len(classes.means))]
        if not complete:
            return kept("the new signal holds too few different gestures that are held still")
        found = evidence.most_convincing(complete, poses, classes)
    if not found:
        return kept("the new signal is too unlike the old gestures under any turn")
    if not evidence.beats_old_model(found, classes):
        return kept("no change fits the new signal better")
    turn = turns.nearest_whole(found.view, found.totals)
    labels = found.labels[found.poses.of_stretch][stretches.of_window]
    doubt = evidence.doubt_in(found)
    if doubt and turn == 0 and evidence.is_still_right(views, labels):
        return kept("the band has not turned and the model still recognises the gestures")
    refit_classes(views, turn, labels, doubt)
    return views.finding(turn, "; ".join(_remarks(pipeline, turns, found)))


def _classes(pipeline: Pipeline, whitener: torch.Tensor) -> Classes:
    statistics = pipeline.statistics

    def whitened_variance(covariance: torch.Tensor) -> float:
        return float((whitener.T @ covariance.cpu().double() @ whitener).trace()) if covariance.numel() else 0.0

    means = (statistics.means.cpu().double() @ whitener).numpy()
    spread_of_classes = float(means.var(axis=0).sum()) + whitened_variance(statistics.between)
    return Classes(
        means, whitened_variance(statistics.within) + 1e-12, spread_of_classes, bool(statistics.between.numel())
    )


def _penalties(turns: FineTurns) -> np.ndarray:
    is_turned = turns.places > 0
    is_between = turns.places % 1 > 0
    return TURN_PENALTY * is_turned + MIRROR_PENALTY * turns.mirrored + FRACTION_PENALTY * is_between


def _remarks(pipeline: Pipeline, turns: FineTurns, found: Assignment) -> list[str]:
    """Say what else the user should know: a turn between sensors, gestures not found, and signal left out."""
    remarks = []
    places = turns.places[found.view]
    if places % 1:
        ring = len(pipeline.source.electrodes.rings[0])
        remarks.append(f"the best fit lies between sensors, at {min(places, ring - places):g}")
    missing = np.delete(pipeline.classes, np.unique(found.labels[found.labels >= 0]))
    if len(missing):
        remarks.append(f"gesture {listing(missing)} not found in the new signal")
    total_s = found.poses.seconds.sum()
    left_out_s = found.poses.seconds[found.labels < 0].sum()
    if left_out_s > total_s / 4:
        remarks.append(f"{left_out_s:.0f} s of {total_s:.0f} s left out as no gesture")
    return remarks


def _to_values(views: Views) -> Finding:
    """Find the turn of a pipeline of values: the one under which the sensors vary together as they did."""
    statistics = views.pipeline.statistics
    rows, whitener = spread(np.arange(len(views.windows)), 4 * SEARCH_WINDOWS), statistics.whitener()
    seen = torch.stack([views.summaries(turn, rows) for turn in views.turns])
    if seen[0].var(dim=0).sum() < LEAST_SPREAD * statistics.within.trace().cpu():
        return kept("the new signal holds too little movement")
    turn = best_turn(((seen - statistics.means.cpu()) @ whitener).square().sum(dim=2).mean(dim=1))
    recentre(views, turn)
    return views.finding(turn)
