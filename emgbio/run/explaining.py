"""Explains the pipelines of a finished run, fold by fold, and checks the explanation."""

import logging
from typing import Literal

import numpy as np
import pandas as pd

from emgbio.component import Component, Count
from emgbio.datasets.trials import distinct
from emgbio.errors import EmgbioError
from emgbio.evaluation.folds import Fold
from emgbio.explainers.base import Explainer
from emgbio.explainers.checks import deletion, judge, similarity_to_random
from emgbio.explainers.codes import identification_codes
from emgbio.explainers.explanation import Explanation
from emgbio.explainers.survey import AXES, Sample, Survey, importance
from emgbio.pipeline import Pipeline
from emgbio.run.experiment import Result
from emgbio.run.setup import Setup

LEAST_PER_FOLD = 64
log = logging.getLogger(__name__)


class Effort(Component):
    """Which trials are explained, how many `windows` of them, and how thoroughly that is checked."""

    group = "explain"
    name = "settings"

    def __init__(
        self,
        split: Literal["test", "validation"] = "test",
        windows: Count = 512,
        check_windows: Count = 128,
        random_orders: Count = 19,
    ) -> None:
        super().__init__()
        self.split, self.windows, self.check_windows, self.random_orders = (
            split,
            windows,
            check_windows,
            random_orders,
        )

    def rows(self, fold: Fold) -> np.ndarray:
        if len(fold.enrol):
            raise EmgbioError("Explainers need people whom the model was trained on. Use protocol=cross_session.")
        if self.split == "validation" and not len(fold.validation):
            raise EmgbioError(
                "explain.split=validation, but this run holds out no validation trials. "
                "Train again with split=validation."
            )
        return fold.test if self.split == "test" else fold.validation


def explain(result: Result, explainer: Explainer, effort: Effort | None = None) -> Explanation:
    """What `explainer` says of a trained run, with its checks."""
    setup, effort = result.setup, effort or Effort()
    explainer.check(setup.recipe.model)
    log.info("Explaining with %s.", explainer.name)
    survey, elsewhere, random = Survey(explainer), Survey(explainer), np.random.default_rng(setup.seed)
    count, checked = (
        max(min(n, LEAST_PER_FOLD), n // len(setup.folds)) for n in (effort.windows, effort.check_windows)
    )
    axes = result.pipelines[0].axes
    has_codes = setup.task.name == "identity" and axes.kind == "spectrogram"
    tables, scores, deletions, similarities = [], [], [], []
    for fold, pipeline in zip(setup.folds, result.pipelines, strict=True):
        with setup.recipe.trainer.limited_threads():
            pipeline.to(setup.recipe.trainer.device)
            sample = _sample(setup, pipeline, effort.rows(fold), count)
            scores.append(own := survey.add(sample))
            tables.append(sample.table.assign(correct=sample.correct()))
            few = sample.head(checked)
            deletions.append({a: deletion(few, a, importance(own[a]), effort.random_orders, random) for a in AXES})
            similarities.append(similarity_to_random(explainer, few, {a: own[a][:checked] for a in AXES}, setup.seed))
            if has_codes and survey.heat.sums and len(rows := _other_session(setup, fold, effort.rows(fold))):
                elsewhere.add(_sample(setup, pipeline, rows, count))
            pipeline.cpu()
    windows = pd.concat(tables, ignore_index=True)
    classes = distinct(windows["label"])
    labels = {"sensors": axes.channels, "features": tuple(axes.bands())}
    means = {axis: importance(np.array([importance(fold[axis]) for fold in scores])) for axis in AXES}
    kinds = {"input": survey.inputs, "heat": survey.heat, "sensor_heat": survey.heat_by_sensor}
    has_codes = has_codes and bool(survey.heat.sums)
    return Explanation(
        explainer.name,
        axes,
        sensors=dict(zip(labels["sensors"], means["sensors"].tolist(), strict=True)),
        features=dict(zip(labels["features"], means["features"].tolist(), strict=True)),
        methods={axis: "integrated_gradients" if axis in survey.borrowed else explainer.name for axis in AXES},
        checks={
            axis: judge(axis, [each[axis] for each in deletions], [each[axis] for each in similarities])
            for axis in AXES
            if len(labels[axis]) > 1
        },
        classes=classes,
        class_accuracy=windows.groupby("label")["correct"].mean()[classes].to_numpy(),
        windows=windows,
        scores={axis: np.concatenate([fold[axis] for fold in scores]) for axis in AXES},
        maps={kind: np.array([maps.mean(name) for name in classes]) for kind, maps in kinds.items() if maps.sums},
        codes=identification_codes(survey.heat_by_sensor, elsewhere.heat_by_sensor) if has_codes else None,
    )


def _sample(setup: Setup, pipeline: Pipeline, rows: np.ndarray, count: int) -> Sample:
    return Sample.draw(pipeline, setup.trials.take(rows), setup.task.label, count, setup.seed)


def _other_session(setup: Setup, fold: Fold, explained: np.ndarray) -> np.ndarray:
    """Trials of the latest other session, held-out ones if possible, when `explained` spans only one."""
    sessions = setup.trials.column("session")
    if len(own := set(sessions[explained])) == 1:
        for rows in (fold.validation, fold.train):
            if others := distinct(set(sessions[rows]) - own):
                return rows[sessions[rows] == others[-1]]
    return explained[:0]
