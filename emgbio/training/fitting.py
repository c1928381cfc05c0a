"""Fits a pipeline. It is only ever handed training and validation trials, so it cannot see a test trial."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from emgbio.datasets.labels import distinct
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.memory import GB
from emgbio.models.base import Estimator
from emgbio.pipeline import Pipeline
from emgbio.recipe import Recipe
from emgbio.training.bounds import fit_bounds
from emgbio.training.examples import Examples, Labelled, window_counts
from emgbio.training.footprint import check_training
from emgbio.training.loop import Epoch, Loop
from emgbio.training.scales import fit_signal_scales, fit_standardisation
from emgbio.training.whitening import fit_whitening


def needs_validation(recipe: Recipe) -> bool:
    return recipe.trainer.keep == "best" and not isinstance(recipe.model, Estimator)


def fit(
    recipe: Recipe,
    label: str,
    train: Trials,
    validation: Trials,
    seed: int,
    checkpoint: Path | None = None,
    on_epoch: Callable[[Epoch], None] | None = None,
) -> Pipeline:
    """A pipeline that predicts the column `label`. `validation` may be empty."""
    started = time.perf_counter()
    trainer = recipe.trainer
    torch.manual_seed(seed)
    if trainer.device.type == "cuda":
        torch.backends.cudnn.deterministic = True
    pipeline = recipe.pipeline(train, distinct(train.column(label)))
    check_training(pipeline, trainer, int(window_counts(pipeline, train).sum()))
    fit_signal_scales(pipeline, train)
    fit_bounds(pipeline, train)
    pipeline.to(trainer.device)
    training = _labelled(pipeline, train, label, trainer.memory_gb * GB)
    fit_standardisation(pipeline, training.examples)
    if isinstance(pipeline.model, Estimator):
        _fit_estimator(pipeline, pipeline.model, training)
    else:
        budget = max(trainer.memory_gb * GB - training.examples.held_bytes, trainer.memory_gb * GB / 8)
        validates = needs_validation(recipe) and len(validation)
        loop = Loop(
            pipeline, trainer, training, _labelled(pipeline, validation, label, budget) if validates else None, seed
        )
        try:
            pipeline.about |= {"history": loop.run(checkpoint, on_epoch), "kept_epoch": loop.best_epoch()}
        except torch.OutOfMemoryError as error:
            raise EmgbioError(f"{trainer.device} ran out of memory. Lower trainer.batch_size.") from error
        if label == "subject":
            fit_whitening(pipeline, training)
    pipeline.about["train_seconds"] = time.perf_counter() - started
    return pipeline


def _labelled(pipeline: Pipeline, trials: Trials, label: str, budget_bytes: float) -> Labelled:
    examples = Examples(pipeline, trials, budget_bytes)
    per_trial = np.array([pipeline.classes.index(name) for name in trials.column(label)])
    return Labelled(examples, torch.from_numpy(per_trial[examples.owner]))


@torch.no_grad()
def _fit_estimator(pipeline: Pipeline, model: Estimator, training: Labelled) -> None:
    batches = training.examples.batches(pipeline.batch_size)
    summaries = torch.cat([pipeline.embed(pipeline.standardise(batch)).cpu() for batch, _ in batches])
    with threadpool_limits(1):  # the same sums in the same order, alone or in a parallel sweep
        model.fit(summaries.numpy(), training.labels.numpy())
