"""Trains and scores a recipe on every fold of a protocol. Needs no config, and writes only into `folder`."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from emgbio.pipeline.about import Epoch
from emgbio.pipeline.file import FILE_NAME, fold_folder, load_pipeline, save_pipeline
from emgbio.pipeline.fitted import Pipeline
from emgbio.run.adapting import score_adapted, summary_line
from emgbio.run.setup import Setup
from emgbio.run.summary import Metrics, summarise
from emgbio.training.fitting import fit
from emgbio.training.fold_work import FoldWork

log = logging.getLogger(__name__)

OnEpoch = Callable[[str, Epoch], None]


@dataclass(frozen=True)
class Result:
    """`metrics` is the content of `metrics.json`. `pipelines` and `scored` have one entry per fold."""

    setup: Setup
    pipelines: list[Pipeline]
    scored: list[Any]  # of the task's own kind
    metrics: Metrics


def execute(setup: Setup, folder: Path | None = None, on_epoch: OnEpoch | None = None) -> Result:
    """With a `folder`, pipelines are saved there, and those that are there already are not trained again."""
    task, several = setup.task, len(setup.folds) > 1
    pipelines, outcomes, figures, findings = [], [], [], []
    with setup.recipe.trainer.limited_threads():
        for number, fold in enumerate(setup.folds, 1):
            work = setup.work(fold, folder and fold_folder(folder, fold.name, only=not several))
            pipeline = _stored(work) or _trained(setup, work, on_epoch)
            outcome, found = score_adapted(setup, pipeline, work)
            outcomes.append(outcome)
            findings += found
            figures.append(task.figures(outcomes[-1], pipeline, work))
            pipelines.append(pipeline.cpu())
            if several and pipeline.model.has_epochs:
                score = figures[-1][task.main_metric]
                log.info("%s (%d of %d): %s %.3f", fold.name, number, len(setup.folds), task.main_metric, score)
    metrics = summarise(setup, pipelines, outcomes, figures)
    if findings:
        metrics["adaptations"] = findings
        metrics["scope"] += f" {summary_line(findings)}"
    return Result(setup, pipelines, outcomes, metrics)


def _stored(work: FoldWork) -> Pipeline | None:
    if work.home and (work.home / FILE_NAME).exists():
        return load_pipeline(work.home / FILE_NAME).to(work.recipe.trainer.device)
    return None


def _trained(setup: Setup, work: FoldWork, on_epoch: OnEpoch | None) -> Pipeline:
    fold, home, take = work.fold, work.home, work.trials.take
    report = on_epoch and partial(on_epoch, fold.name)
    checkpoint = home and home / "checkpoint.pt"
    pipeline = fit(work.recipe, setup.task, take(fold.train), take(fold.validation), work.seed, checkpoint, report)
    pipeline.about.update({"task": setup.task.name, "dataset": work.trials.info.name, "fold": fold.name})
    pipeline.about.update({"simulated": work.trials.info.simulated, "optimistic": setup.optimistic})
    setup.task.finish(pipeline, replace(work, fold=replace(fold, test=fold.test[:0])))
    if home:
        save_pipeline(pipeline, home / FILE_NAME)
        for spent in home.glob("checkpoint*.pt"):
            spent.unlink()
    return pipeline
