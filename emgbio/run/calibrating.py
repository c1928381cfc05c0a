"""Gathers, on the training side of a fold, the validation scores that enrolment thresholds are read from."""

import logging
from pathlib import Path

import numpy as np

from emgbio.evaluation.calibration import Calibration
from emgbio.evaluation.folds import Fold, check_fold
from emgbio.evaluation.people import newcomer_rehearsal
from emgbio.evaluation.scoring import score
from emgbio.evaluation.tasks import Identity
from emgbio.memory import GB
from emgbio.models.base import Estimator
from emgbio.pipeline import Pipeline
from emgbio.run.setup import Setup
from emgbio.training.fitting import fit

MOST_ENROLMENT_TRIALS = 24  # per person
log = logging.getLogger(__name__)


def calibrate(setup: Setup, fold: Fold, pipeline: Pipeline, checkpoint: Path | None) -> Calibration | None:
    """None where enrolment does not apply, or the training side is too small for it."""
    task, table, take = setup.task, setup.trials.table, setup.trials.take
    if not isinstance(task, Identity) or task.calibrate == "never" or isinstance(pipeline.model, Estimator):
        return None
    if setup.optimistic or setup.split == "validation":
        return None
    random = np.random.default_rng([setup.seed, len(fold.train)])
    wants_newcomers = task.calibrate == "unseen" or len(fold.enrol) or not len(fold.validation)
    if inner := newcomer_rehearsal(fold, table, random) if wants_newcomers else None:
        check_fold(inner, table)
        log.info("Training once more without a third of the people, to calibrate thresholds on newcomers.")
        pipeline = fit(setup.recipe, task.label, take(inner.train), take([]), setup.seed, checkpoint)
        enrol, probes = inner.enrol, inner.test
    else:
        shuffled = table.loc[random.permutation(fold.train)]
        enrol = np.sort(shuffled.groupby("subject").head(MOST_ENROLMENT_TRIALS).index.to_numpy())
        probes = fold.validation
    subjects, sessions = setup.trials.column("subject"), setup.trials.column("session")
    probes = probes[np.isin(subjects[probes], subjects[enrol])]
    if not len(probes) or len(set(subjects[enrol])) < 2:
        log.info("There are too few training people to calibrate thresholds, so this run cannot enrol anybody.")
        return None
    scored = score(pipeline, fold.name, task.label, take(probes), take(enrol), setup.recipe.trainer.memory_gb * GB)
    other_session = not set(sessions[probes]) & set(sessions[enrol])
    return Calibration.from_scores(scored, unseen_people=inner is not None, other_session=other_session)
