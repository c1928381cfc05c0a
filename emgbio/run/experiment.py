"""Trains and scores a recipe on every fold of a protocol. Needs no config, and writes only checkpoints."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from emgbio.datasets.faults import HUMS
from emgbio.datasets.labels import distinct
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.evaluation.calibration import Calibration
from emgbio.evaluation.confounds import fault_remarks
from emgbio.evaluation.cutting import has_no_repetitions, split_into_blocks, split_into_windows
from emgbio.evaluation.folds import Fold
from emgbio.evaluation.metrics import fold_metrics
from emgbio.evaluation.passphrase import passphrase_rates
from emgbio.evaluation.planning import Split, plan_folds
from emgbio.evaluation.protocols import Repetition
from emgbio.evaluation.scoring import Scored, score
from emgbio.evaluation.splitting import Protocol
from emgbio.evaluation.tasks import Identity, Task
from emgbio.memory import GB
from emgbio.pipeline import Pipeline
from emgbio.pipeline_file import FILE_NAME, fold_folder, load_pipeline, save_pipeline
from emgbio.recipe import Recipe
from emgbio.run.calibrating import calibrate
from emgbio.run.setup import Setup
from emgbio.run.summary import summarise
from emgbio.training.fitting import fit, needs_validation
from emgbio.training.loop import Epoch
from emgbio.transforms.preprocess import Preprocess

PROMISED_FAR = 0.01
log = logging.getLogger(__name__)

OnEpoch = Callable[[str, Epoch], None]


@dataclass(frozen=True)
class Result:
    """`metrics` is the content of `metrics.json`. `pipelines` and `scored` have one entry per fold."""

    setup: Setup
    pipelines: list[Pipeline]
    scored: list[Scored]
    metrics: dict[str, Any]


def evaluate(
    trials: Trials,
    recipe: Recipe,
    task: Task | None = None,
    protocol: Protocol | None = None,
    seed: int = 1,
    split: Split = "test",
) -> Result:
    """Train and score `recipe`; by default, identity on held-out repetitions.

    With `split="validation"` no test trial is touched, which is the way to compare candidates.
    """
    return execute(prepare(trials, recipe, task or Identity(), protocol or Repetition(), seed, split))


def prepare(trials: Trials, recipe: Recipe, task: Task, protocol: Protocol, seed: int, split: Split) -> Setup:
    """Settle the defaults and the folds, and raise what can be foreseen to go wrong."""
    trials = task.usable(trials)
    if has_no_repetitions(trials) and protocol.needs_blocks(trials.table, task.label):
        trials = split_into_blocks(trials, recipe.sliding_ms(trials, task.name))
    recipe, trials = recipe.adapted(trials, task.name)
    pipeline = recipe.pipeline(trials, distinct(trials.column(task.label)))
    if protocol.split == "windows":
        if recipe.window.whole_trial or recipe.preprocess.resample_hz or recipe.preprocess.onset == "detect":
            raise EmgbioError("protocol.split=windows needs sliding windows, without resampling or onset detection.")
        trials = split_into_windows(trials, pipeline.window.length, pipeline.window.step, pipeline.preprocess.crop)
    plan = plan_folds(trials, task, protocol, seed, needs_validation(recipe), split)
    caveats, notes = fault_remarks(plan.trials, plan.folds, task.label, _filtered_out(pipeline.preprocess))
    return Setup(plan.trials.warning(*caveats).noting(*notes), recipe, task, protocol, plan.folds, seed, split)


def _filtered_out(preprocess: Preprocess) -> list[str]:
    return [kind for hz, kind in HUMS.items() if preprocess.removes(hz)]


def execute(setup: Setup, folder: Path | None = None, on_epoch: OnEpoch | None = None) -> Result:
    """With a `folder`, pipelines are saved there, and those that are there already are not trained again."""
    pipelines, scored, figures = [], [], []
    with setup.recipe.trainer.limited_threads():
        for number, fold in enumerate(setup.folds, 1):
            home = folder and fold_folder(folder, fold.name, only=len(setup.folds) == 1)
            pipeline = _trained(setup, fold, home, on_epoch)
            decisions, figure = _scored(setup, fold, pipeline)
            pipelines.append(pipeline.cpu())
            scored.append(decisions)
            figures.append(figure)
            if len(setup.folds) > 1 and "history" in pipeline.about:
                log.info("%s (%d of %d): accuracy %.3f", fold.name, number, len(setup.folds), figure["accuracy"])
    return Result(setup, pipelines, scored, summarise(setup, pipelines, scored, figures))


def _trained(setup: Setup, fold: Fold, home: Path | None, on_epoch: OnEpoch | None) -> Pipeline:
    if home and (home / FILE_NAME).exists():
        return load_pipeline(home / FILE_NAME).to(setup.recipe.trainer.device)
    take = setup.trials.take
    checkpoint = home and home / "checkpoint.pt"
    report = on_epoch and partial(on_epoch, fold.name)
    pipeline = fit(
        setup.recipe, setup.task.label, take(fold.train), take(fold.validation), setup.seed, checkpoint, report
    )
    pipeline.about |= {"task": setup.task.name, "dataset": setup.trials.info.name, "fold": fold.name}
    pipeline.about |= setup.marks
    if calibration := calibrate(setup, fold, pipeline, home):
        pipeline.about["calibration"] = vars(calibration)
    if home:
        save_pipeline(pipeline, home / FILE_NAME)
        for spent in home.glob("checkpoint*.pt"):
            spent.unlink()
    return pipeline


def _scored(setup: Setup, fold: Fold, pipeline: Pipeline) -> tuple[Scored, dict[str, Any]]:
    take, budget = setup.trials.take, setup.recipe.trainer.memory_gb * GB
    identity, test = setup.task.name == "identity", take(fold.test)
    scored = score(pipeline, fold.name, setup.task.label, test, take(fold.enrol), budget)
    figures = fold_metrics(scored, identity)
    if identity and setup.crosses_sessions(fold):
        known = take(fold.known)
        figures |= passphrase_rates(pipeline, scored, known, test, setup.seed, budget)
    if scored.enrolled and "calibration" in pipeline.about:
        calibration = Calibration(**pipeline.about["calibration"])
        if calibration.finest_far <= PROMISED_FAR:
            accepted = scored.trial_scores >= calibration.threshold(PROMISED_FAR)
            figures["far_when_calibrated_to_1pct"] = float(accepted[~scored.genuine].mean())
            figures["frr_when_calibrated_to_1pct"] = float(1 - accepted[scored.genuine].mean())
    return scored, figures
