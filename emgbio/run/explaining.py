"""Explains the pipelines of a finished run, fold by fold, and checks the explanation."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd

from emgbio.component import Component, Count
from emgbio.datasets.chronology import in_time
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError, listing
from emgbio.explainers.base import AXES, Explainer
from emgbio.explainers.checks import check_ranking
from emgbio.explainers.codes import identification_codes
from emgbio.explainers.explanation import Explanation
from emgbio.explainers.sampling import Sample, centred
from emgbio.explainers.totals import Totals, mean_importance
from emgbio.pipeline.fitted import Pipeline
from emgbio.protocols.folds import Fold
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
        self.split, self.windows = split, windows
        self.check_windows, self.random_orders = check_windows, random_orders

    def rows(self, fold: Fold) -> np.ndarray:
        if len(fold.enrol):
            raise EmgbioError("Explainers need people whom the model was trained on. Use protocol=cross_session.")
        if self.split == "validation" and not len(fold.validation):
            raise EmgbioError(
                "explain.split=validation, but this run holds out no validation trials. "
                "Train again with split=validation."
            )
        return fold.test if self.split == "test" else fold.validation


def check_explainable(setup: Setup, explainer: Explainer, effort: Effort) -> None:
    """Raise what can be foreseen to go wrong in explaining this run. Needs no training."""
    explainer.check(setup.recipe.model)
    for fold in setup.folds:
        effort.rows(fold)
    task = setup.task
    explainer.check_input(setup.recipe.pipeline(setup.trials, task.output_names(setup.trials), task.readout()))


def explain(result: Result, explainer: Explainer, effort: Effort | None = None) -> Explanation:
    """What `explainer` says of a trained run, with its checks."""
    if not isinstance(result, Result) or not isinstance(explainer, Explainer):
        raise EmgbioError(
            "Give what evaluate returned, and an explainer: explain(result, emgbio.explainers.Occlusion())."
        )
    setup, pipeline, effort = result.setup, result.pipelines[0], effort or Effort()
    check_explainable(setup, explainer, effort)
    log.info("Explaining with %s.", explainer.name)
    totals, scores, tables = Totals(explainer), [], []
    with setup.recipe.trainer.limited_threads():
        for sample in _samples(result, effort.rows, effort.windows):
            scores.append(totals.add(sample))
            tables.append(sample.table.assign(correct=sample.correct()))
        few = _samples(result, effort.rows, min(effort.windows, effort.check_windows))
        checks = check_ranking(explainer, pipeline, scores, few, effort.random_orders, setup.seed)
        codes = _codes(result, effort, totals)
    ranking, windows = mean_importance(scores), pd.concat(tables, ignore_index=True)
    caveats = _caveats(totals, pipeline, ranking)
    for caveat in caveats:
        log.info("%s", caveat)
    classes = distinct(windows["label"])
    kinds = {"input": totals.inputs, "heat": totals.heat, "sensor_heat": totals.heat_by_sensor}
    return Explanation(
        explainer.name,
        pipeline.axes,
        sensors=dict(zip(pipeline.axes.channels, ranking["sensors"].tolist(), strict=True)),
        features=dict(zip(pipeline.axes.bands(), ranking["features"].tolist(), strict=True)),
        methods={axis: totals.borrowed.get(axis, explainer.name) for axis in AXES},
        checks=checks,
        classes=classes,
        class_accuracy=windows.groupby("label")["correct"].mean()[classes].to_numpy(),
        windows=windows,
        scores={axis: np.concatenate([fold[axis] for fold in scores]) for axis in AXES},
        maps={kind: np.array([maps.mean(name) for name in classes]) for kind, maps in kinds.items() if maps.sums},
        codes=codes,
        caveats=caveats,
    )


def _samples(result: Result, rows_of: Callable[[Fold], np.ndarray], windows: int) -> Iterator[Sample]:
    """About `windows` in all, as a sample per fold that has such rows. One fold at a time is on the device."""
    setup = result.setup
    count = max(min(windows, LEAST_PER_FOLD), windows // len(setup.folds))
    for fold, pipeline in zip(setup.folds, result.pipelines, strict=True):
        if len(rows := rows_of(fold)):
            explained = centred(pipeline.to(setup.recipe.trainer.device_here), setup.trials.take(fold.train))
            yield Sample.draw(explained, setup.trials.take(rows), setup.task, setup.task.strata, count, setup.seed)
            pipeline.cpu()


def _caveats(totals: Totals, pipeline: Pipeline, ranking: dict[str, np.ndarray]) -> list[str]:
    name, caveats = totals.explainer.name, list(totals.explainer.caveats(pipeline))
    for axis, method in totals.borrowed.items():
        caveats.append(f"Here {name} cannot tell {axis} apart, so their values come from {method}.")
    if totals.recredited:
        caveats.append(
            f"Some cells depend on several sensors, so the sensors' values come from the heat of {name}, "
            "not from its own scores of them."
        )
    classes = distinct(group[0] for group in totals.heat.sums)
    if empty := [label for label in classes if not np.any(totals.heat.mean(label))]:
        caveats.append(
            f"The heat maps of {name} are empty for {len(empty)} of {len(classes)} classes ({listing(empty)}), "
            "so it says nothing of those. Try other settings or another explainer."
        )
    for axis, importance in ranking.items():
        if not importance.any():
            caveats.append(f"{name} gives all {axis} zero, so their order means nothing. Try another explainer.")
    return caveats


def _codes(result: Result, effort: Effort, totals: Totals) -> dict[str, Any] | None:
    """Identification codes, if there are heat maps of people's spectrograms."""
    setup = result.setup
    if setup.task.label != "subject" or result.pipelines[0].axes.kind != "spectrogram" or not totals.heat.sums:
        return None
    elsewhere = Totals(totals.explainer)
    for sample in _samples(result, lambda fold: _other_session(setup, fold, effort.rows(fold)), effort.windows):
        elsewhere.add(sample)
    return identification_codes(totals.heat_by_sensor, elsewhere.heat_by_sensor)


def _other_session(setup: Setup, fold: Fold, explained: np.ndarray) -> np.ndarray:
    """Trials of the latest other session, held-out ones if possible, when `explained` spans only one."""
    sessions = setup.trials.column("session")
    if len(own := set(sessions[explained])) == 1:
        for rows in (fold.validation, fold.train):
            if others := in_time(set(sessions[rows]) - own):
                return rows[sessions[rows] == others[-1]]
    return explained[:0]
