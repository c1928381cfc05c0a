"""A finished run, read back from its folder."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError
from emgbio.storage import read_json

METRICS_FORMAT = STUDY_FORMAT = 1
FORMULA_GUARD = re.compile(r"'[-=+@\t\r]")  # what keeps a spreadsheet from running a label
FIRST_RELEASE_BRIEF = ("accuracy", "trial_accuracy", "eer")


def read_table(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    """One of our CSV files, as text."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, usecols=columns)
    except (OSError, ValueError) as error:
        raise EmgbioError(f"Cannot read {path} ({error}). Repeat that run with the same output_dir.") from error
    guarded = {text: text[1:] for column in table for text in table[column].unique() if FORMULA_GUARD.match(text)}
    return table.replace(guarded) if guarded else table


@dataclass(frozen=True)
class Record:
    folder: Path

    @cached_property
    def metrics(self) -> dict[str, Any]:
        return read_json(self.folder / "metrics.json", METRICS_FORMAT)

    @cached_property
    def config(self) -> dict[str, Any]:
        try:
            config = yaml.safe_load((self.folder / "config.yaml").read_text("utf-8"))
        except (OSError, ValueError, yaml.YAMLError):
            config = None
        if not isinstance(config, dict):
            raise EmgbioError(f"{self.folder} has no readable config.yaml. Give the output folder of a finished run.")
        return config

    @cached_property
    def trials(self) -> pd.DataFrame:
        path = self.folder / "trials.csv"
        table = read_table(path)
        try:
            return table.astype({"windows": int} | ({"correct_windows": int} if "true" in table else {}))
        except (ValueError, KeyError) as error:
            raise EmgbioError(f"Cannot read {path} ({error}). Repeat that run with the same output_dir.") from error

    @property
    def main_metric(self) -> str:
        return self.metrics.get("main_metric", "accuracy")

    def brief(self) -> dict[str, float]:
        """The few figures that stand in a row of a sweep."""
        figures, names = self.metrics[self.metrics["split"]], self.metrics.get("brief_metrics", FIRST_RELEASE_BRIEF)
        return {name: figures[name] for name in names if name in figures}

    def score(self, metric: str) -> float:
        return self.metrics[self.metrics["split"]][metric]

    def interval(self, metric: str) -> tuple[float, float]:
        low, high = self.metrics["intervals"][metric]
        return low, high

    def standard_error(self, metric: str) -> float:
        if (stated := self.metrics["intervals"].get("standard_errors", {}).get(metric)) is not None:
            return stated
        low, high = self.interval(metric)
        return (high - low) / 3.92

    def by(self, column: str, metric: str) -> dict[str, float]:
        """The metric within each subject, gesture or fold that has it."""
        folds = {fold["name"]: fold for fold in self.metrics["folds"]}
        if (rows := folds if column == "fold" else self.metrics.get(f"per_{column}")) is None:
            return self._from_trials(column, metric) if metric.endswith("accuracy") else {}
        return {name: row[metric] for name, row in rows.items() if row.get(metric) is not None}

    def _from_trials(self, column: str, metric: str) -> dict[str, float]:
        """For runs of the first release, whose metrics are not broken down."""
        trials = self.trials
        if metric == "trial_accuracy":
            scores = (trials["predicted"] == trials["true"]).groupby(trials[column]).mean()
        else:
            keys = [column, "true"] if metric == "balanced_accuracy" else [column]
            sums = trials.groupby(keys)[["correct_windows", "windows"]].sum()
            scores = (sums["correct_windows"] / sums["windows"]).groupby(level=0).mean()
        return {name: float(scores[name]) for name in distinct(scores.index)}


def find_runs(folder: Path) -> list[Record]:
    """The run in `folder`, or else all below it, without those that were set aside."""
    if (folder / "metrics.json").is_file():
        return [Record(folder)]
    found = (path.parent for path in sorted(folder.rglob("metrics.json")))
    runs = [Record(path) for path in found if "earlier" not in path.relative_to(folder).parts]
    if not runs:
        raise EmgbioError(f"{folder} holds no finished run. Give the output folder of a run, a sweep or a study.")
    return runs


def find_studies(folder: Path) -> list[Path]:
    """The folders of the finished studies in or below `folder`."""
    found = (path.parent for path in sorted(folder.rglob("study.csv")))
    return [
        path for path in found if "earlier" not in path.relative_to(folder).parts and (path / "study.json").is_file()
    ]
