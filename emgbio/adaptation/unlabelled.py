"""Adaptation to a signal in which gestures are held for a few seconds each, amid anything else and without labels."""

import numpy as np
import scipy
import torch

from emgbio.adaptation.assignment import Assignment, Classes, assign
from emgbio.adaptation.balancing import balanced_poses
from emgbio.adaptation.base import Adaptation, Finding, NewData, kept
from emgbio.adaptation.half_turns import FineTurns
from emgbio.adaptation.poses import clustered_poses
from emgbio.adaptation.refitting import FEWEST_CLASSES, recentre, refit_classes, too_few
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
# The evidence that a change needs. At a lower value daily activity alone changes the model, and at a higher one a band
# that has moved far is not adapted to.
LEAST_EVIDENCE = 0.24
EVIDENCE_FOR_TWO = 0.9  # Two gestures beside rest match by chance far more easily than three.
# A few poses out of many match by chance. So evidence grows by this much if the matched ones are all the activity.
COVERAGE_WEIGHT = 1.5
# Daily activity is weaker than gestures. So evidence falls with this power of the matched poses' share of the
# training RMS. At a higher power, a band whose gain has fallen is not adapted to.
LEVEL_POWER = 1.5
# Amid other activity, equal shares mix it into the gestures. So they must gain this much more per class, times the
# share of the activity that is unsteady.
BALANCED_HANDICAP = 2.0
# To overrule the old model, the new classes must fit within this share of the poses' distance to its nearest ones.
CLEARLY_BETTER = 0.9
# The more activity is left over, the likelier a class has taken some by mistake. Labels are in full doubt up to the
# first coverage, and in none from the second.
DOUBTFUL_COVERAGE = (0.55, 0.8)
# From this accuracy on, refitting on doubtful labels gains next to nothing on average, and sometimes loses 5 points.
STILL_RIGHT = 0.97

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
    proposals = [poses, *balanced_poses(stretches, poses, classes.means, classes.noise)]
    assignments = [assign(each, classes, penalties) for each in proposals]
    complete = [each for each in assignments if each and _has_enough_gestures(each, len(classes.means))]
    if not complete:
        return kept("the new signal holds too few different gestures that are held still")
    handicap = BALANCED_HANDICAP * len(classes.means) * (1 - poses.steady_share)

    def merit(each: Assignment) -> float:
        return each.total if each.poses is poses else each.total - handicap

    convincing = [each for each in complete if _evidence(each) >= LEAST_EVIDENCE and merit(each) > 0]
    if not convincing:
        return kept("the new signal is too unlike the old gestures under any turn")
    found = max(convincing, key=merit)
    if not _beats_old_model(found, classes):
        return kept("no change fits the new signal better")
    turn = turns.nearest_whole(found.view, found.totals)
    labels = found.labels[found.poses.of_stretch][stretches.of_window]
    doubt = float(np.interp(found.coverage, DOUBTFUL_COVERAGE, [1, 0]))
    if doubt and turn == 0 and _is_still_right(views, labels):
        return kept("the band has not turned and the model still recognises the gestures")
    refit_classes(views, turn, labels, doubt)
    return views.finding(turn, "; ".join(_remarks(pipeline, turns, found)))


def _classes(pipeline: Pipeline, whitener: torch.Tensor) -> Classes:
    statistics = pipeline.statistics

    def whitened_variance(covariance: torch.Tensor) -> float:
        return float((whitener.T @ covariance.cpu().double() @ whitener).trace()) if covariance.numel() else 0.0

    means = (statistics.means.cpu().double() @ whitener).numpy()
    spread_of_classes = float(means.var(axis=0).sum()) + whitened_variance(statistics.between)
    return Classes(means, whitened_variance(statistics.within) + 1e-12, spread_of_classes)


def _penalties(turns: FineTurns) -> np.ndarray:
    is_turned = turns.places > 0
    is_between = turns.places % 1 > 0
    return TURN_PENALTY * is_turned + MIRROR_PENALTY * turns.mirrored + FRACTION_PENALTY * is_between


def _has_enough_gestures(found: Assignment, classes: int) -> bool:
    """Say whether enough classes were found. Rest is alike under every turn, so it says nothing about one."""
    fewest_active = FEWEST_CLASSES - 1 if _evidence(found) >= EVIDENCE_FOR_TWO else FEWEST_CLASSES
    return not too_few(found.found, classes) and found.active >= min(classes - 1, fewest_active)


def _evidence(found: Assignment) -> float:
    """Weigh how well the classes match, how much of the activity they explain, and how strong that is."""
    strength = np.exp(LEVEL_POWER * min(found.level, 0))
    return found.gain * found.likeness * (1 + COVERAGE_WEIGHT * found.coverage) * strength


def _beats_old_model(found: Assignment, classes: Classes) -> bool:
    """Say whether the old classes, as they are, either agree with the new labels or fit the poses clearly worse."""
    labelled = found.labels >= 0
    distances = scipy.spatial.distance.cdist(found.poses.points[0, labelled], classes.means, "sqeuclidean")
    agrees = (distances.argmin(axis=1) == found.labels[labelled]).all()
    return bool(agrees or found.misfit < CLEARLY_BETTER * distances.min(axis=1).mean())


def _is_still_right(views: Views, labels: np.ndarray) -> bool:
    """Say whether the old model gives the windows their guessed labels; -1 is no label.

    Its worst class does not count. If only that one disagrees, a wrong guess is about as likely as a changed gesture.
    """
    rows = np.flatnonzero(labels >= 0)
    right = views.outputs(0, rows).argmax(dim=1).numpy() == labels[rows]
    accuracies = sorted(right[labels[rows] == label].mean() for label in np.unique(labels[rows]))
    return bool(np.mean(accuracies[1:] if len(accuracies) > FEWEST_CLASSES else accuracies) >= STILL_RIGHT)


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
