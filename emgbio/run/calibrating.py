"""Gathers, on the training side of a fold, the validation scores that enrolment thresholds are read from."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from emgbio.evaluation.calibration import Calibration
from emgbio.evaluation.folds import Fold, check_fold
from emgbio.evaluation.people import newcomer_rehearsals
from emgbio.evaluation.scoring import Scored, score
from emgbio.evaluation.tasks import Identity
from emgbio.memory import GB
from emgbio.models.base import Estimator
from emgbio.pipeline import Pipeline
from emgbio.run.setup import Setup
from emgbio.training.fitting import fit

MOST_ENROLMENT_TRIALS = 24  # per person
log = logging.getLogger(__name__)


def calibrate(setup: Setup, fold: Fold, pipeline: Pipeline, home: Path | None) -> Calibration | None:
    """None where enrolment does not apply, or the training side is too small for it. Checkpoints go to `home`."""
    task, table = setup.task, setup.trials.table
    if not isinstance(task, Identity) or task.calibrate == "never" or isinstance(pipeline.model, Estimator):
        return None
    if setup.optimistic or setup.split == "validation":
        return None
    random = np.random.default_rng([setup.seed, len(fold.train)])
    wants_newcomers = task.calibrate == "unseen" or len(fold.enrol) or not len(fold.validation)
    if halves := newcomer_rehearsals(fold, table, random) if wants_newcomers else []:
        log.info("Training on each half of the people, to calibrate thresholds on the other half as newcomers.")
        rounds = [
            _scores(setup, half, _fit_half(setup, half, home and home / f"checkpoint.half{number}.pt"))
            for number, half in enumerate(halves, 1)
        ]
    else:
        enrol = table.loc[random.permutation(fold.train)].groupby("subject").head(MOST_ENROLMENT_TRIALS).index
        rounds = [_scores(setup, replace(fold, enrol=np.sort(enrol), test=fold.validation), pipeline)]
    if not (scored := [each for each in rounds if each]):
        log.info("There are too few training people to calibrate thresholds, so this run cannot enrol anybody.")
        return None
    other_session = bool(halves) and all(map(setup.crosses_sessions, halves))
    return Calibration.from_scores(scored, unseen_people=bool(halves), other_session=other_session)


def _fit_half(setup: Setup, half: Fold, checkpoint: Path | None) -> Pipeline:
    """A model of fewer people tells newcomers apart less well, which errs towards a stricter threshold."""
    check_fold(half, setup.trials.table)
    trainer, take = setup.recipe.trainer, setup.trials.take
    recipe = replace(setup.recipe, trainer=trainer.clone(steps=max(1, trainer.steps // 2)))
    return fit(recipe, "subject", take(half.train), take([]), setup.seed, checkpoint)


def _scores(setup: Setup, fold: Fold, pipeline: Pipeline) -> Scored | None:
    subjects, take = setup.trials.column("subject"), setup.trials.take
    probes = fold.test[np.isin(subjects[fold.test], subjects[fold.enrol])]
    if not len(probes) or len(set(subjects[fold.enrol])) < 2:
        return None
    return score(pipeline, fold.name, "subject", take(probes), take(fold.enrol), setup.recipe.trainer.memory_gb * GB)
