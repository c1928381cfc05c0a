"""Gathers, on the training side of a fold, the validation scores that enrolment thresholds are read from."""

import logging
from dataclasses import replace

import numpy as np

from emgbio.biometrics.calibration import Calibration
from emgbio.biometrics.templates import match
from emgbio.metrics.decisions import Scored
from emgbio.pipeline.fitted import Pipeline
from emgbio.protocols.across_people import newcomer_rehearsals
from emgbio.protocols.folds import check_fold
from emgbio.training.fitting import fit
from emgbio.training.fold_work import FoldWork
from emgbio.training.objective import Objective

MOST_ENROLMENT_TRIALS = 24  # per person
log = logging.getLogger(__name__)


def calibrate(pipeline: Pipeline, work: FoldWork, task: Objective, on_newcomers: bool) -> Calibration | None:
    """Newcomers are used anyway where people enrol or no trials validate. None if the training side is too small."""
    fold, table = work.fold, work.trials.table
    random = np.random.default_rng([work.seed, len(fold.train)])
    on_newcomers = on_newcomers or bool(len(fold.enrol)) or not len(fold.validation)
    halves = [replace(work, fold=half) for half in newcomer_rehearsals(fold, table, random)] if on_newcomers else []
    if halves:
        log.info("Training on each half of the people, to calibrate thresholds on the other half as newcomers.")
        rounds = [_scores(_fit_half(half, task, number), half) for number, half in enumerate(halves, 1)]
    else:
        enrol = table.loc[random.permutation(fold.train)].groupby("subject").head(MOST_ENROLMENT_TRIALS).index
        rounds = [_scores(pipeline, replace(work, fold=replace(fold, enrol=np.sort(enrol), test=fold.validation)))]
    if not (scored := [each for each in rounds if each]):
        log.info("There are too few training people to calibrate thresholds, so this run cannot enrol anybody.")
        return None
    other_session = bool(halves) and all(half.crosses_sessions for half in halves)
    return Calibration.from_scores(scored, unseen_people=bool(halves), other_session=other_session)


def _fit_half(half: FoldWork, task: Objective, number: int) -> Pipeline:
    """A model of fewer people tells newcomers apart less well, which errs towards a stricter threshold."""
    check_fold(half.fold, half.trials.table)
    trainer, take = half.recipe.trainer, half.trials.take
    recipe = replace(half.recipe, trainer=trainer.clone(steps=max(1, trainer.steps // 2)))
    checkpoint = half.home and half.home / f"checkpoint.half{number}.pt"
    return fit(recipe, task, take(half.fold.train), take([]), half.seed, checkpoint)


def _scores(pipeline: Pipeline, work: FoldWork) -> Scored | None:
    fold, subjects = work.fold, work.trials.column("subject")
    probes = fold.test[np.isin(subjects[fold.test], subjects[fold.enrol])]
    if not len(probes) or len(set(subjects[fold.enrol])) < 2:
        return None
    return match(pipeline, replace(work, fold=replace(fold, test=probes)))
