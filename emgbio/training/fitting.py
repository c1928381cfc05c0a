"""Fits a pipeline. It is only ever handed training and validation trials, so it cannot see a test trial."""

import functools
import sys
import time
from collections.abc import Callable
from pathlib import Path

import torch
from threadpoolctl import ThreadpoolController

from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.memory import GB
from emgbio.pipeline.about import Epoch
from emgbio.pipeline.file import load_pipeline
from emgbio.pipeline.fitted import Pipeline
from emgbio.pipeline.recipe import Recipe
from emgbio.training.bounds import fit_bounds
from emgbio.training.examples import Examples, Labelled
from emgbio.training.footprint import check_training
from emgbio.training.loop import Loop
from emgbio.training.objective import Objective
from emgbio.training.scales import fit_signal_scales, fit_standardisation
from emgbio.training.seen_data import record_seen_data
from emgbio.training.statistics import fit_statistics
from emgbio.training.transfer import take_over
from emgbio.training.windows import Windows


def needs_validation(recipe: Recipe) -> bool:
    return recipe.trainer.keep == "best" and recipe.model.has_epochs


def fit(
    recipe: Recipe,
    task: Objective,
    train: Trials,
    validation: Trials,
    seed: int,
    checkpoint: Path | None = None,
    on_epoch: Callable[[Epoch], None] | None = None,
) -> Pipeline:
    """`validation` may be empty."""
    started = time.perf_counter()
    trainer = recipe.trainer
    torch.manual_seed(seed)
    if trainer.device.type == "cuda":
        torch.backends.cudnn.deterministic = True
    pipeline = recipe.pipeline(train, task.output_names(train), task.readout())
    check_training(pipeline, trainer, len(windows := Windows(pipeline, train)))
    start = load_pipeline(trainer.start_from) if trainer.start_from else None
    if start:
        take_over(pipeline, start, trainer.freeze_body)
    else:
        fit_signal_scales(pipeline, train)
    fit_bounds(pipeline, train)
    task.fit_readout(windows)
    pipeline.to(trainer.device)
    training = labelled(pipeline, task, train, trainer.memory_gb * GB)
    if not start:
        fit_standardisation(pipeline, training.examples)
    if pipeline.model.has_epochs:
        budget = max(trainer.memory_gb * GB - training.examples.held_bytes, trainer.memory_gb * GB / 8)
        validates = needs_validation(recipe) and len(validation)
        loop = Loop(recipe, task, training, labelled(pipeline, task, validation, budget) if validates else None, seed)
        try:
            pipeline.about["history"] = loop.run(checkpoint, on_epoch)
        except torch.OutOfMemoryError as error:
            raise EmgbioError(f"{trainer.device} ran out of memory. Lower trainer.batch_size.") from error
        pipeline.about["kept_epoch"] = loop.best_epoch()
        record_seen_data(pipeline.about, [train, validation], start.about if start else None)
        pipeline.model.requires_grad_()
        task.after_epochs(pipeline, training)
    else:
        _fit_in_one_go(pipeline, training)
    if task.adapts:
        fit_statistics(pipeline, training)
    pipeline.about["train_seconds"] = time.perf_counter() - started
    return pipeline


def labelled(pipeline: Pipeline, task: Objective, trials: Trials, budget_bytes: float) -> Labelled:
    examples = Examples(pipeline, trials, budget_bytes)
    return Labelled(examples, task.targets(examples.windows))


@torch.no_grad()
def _fit_in_one_go(pipeline: Pipeline, training: Labelled) -> None:
    batches = training.examples.batches(pipeline.batch_size)
    summaries = torch.cat([pipeline.embed(pipeline.standardise(batch)).cpu() for batch, _ in batches])
    with _thread_pools(len(sys.modules)).limit(
        limits=1
    ):  # the same sums in the same order, alone or in a parallel sweep
        pipeline.model.fit(summaries.numpy(), training.labels.numpy())


@functools.lru_cache(1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can bring more."""
    return ThreadpoolController()
