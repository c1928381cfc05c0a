"""Finished runs side by side: what differs, their intervals, and paired tests."""

import os
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from emgbio.config.compose import flatten
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError, listing
from emgbio.metrics.paired import LEAST_PAIRS, holm, paired_test
from emgbio.reporting.charts import dot_chart, matrix_chart
from emgbio.reporting.page import Section
from emgbio.run.record import Record

ALL_PAIRS_UP_TO = 6
# Config keys that say nothing about a result, or that a run's headline says already.
UNINFORMATIVE = (
    "output_dir",
    "logger.",
    "explain",
    "report",
    "tags.job",
    "seed",
    "dataset.sensors",
    "transform.names",
    "window.length_ms",
    "window.step_ms",
)


@dataclass(frozen=True)
class Comparison:
    """Runs are numbered from 1, in the order given."""

    runs: list[Record]
    metric: str

    def __post_init__(self) -> None:
        for run in self.runs:
            known = [name for name in run.metrics[run.metrics["split"]] if name in run.metrics["intervals"]]
            if self.metric not in known:
                raise EmgbioError(
                    f"{run.folder} has no {self.metric} to compare by. Give runs of one kind of task, and as "
                    f"--metric one of {listing(known)}."
                )

    def rows(self) -> list[dict[str, Any]]:
        settings = [self._settings(run) for run in self.runs]
        # A key that only some have belongs to a component, whose name already shows the difference.
        keys = dict.fromkeys(key for each in settings for key in each)
        differing = [key for key in keys if len({repr(each[key]) for each in settings if key in each}) > 1]
        rows = []
        for number, (run, own) in enumerate(zip(self.runs, settings, strict=True), 1):
            figures, (low, high) = run.metrics[run.metrics["split"]], run.interval(self.metric)
            row = {"run": number, **{key: own.get(key) for key in differing}, self.metric: figures[self.metric]}
            rows.append(row | {"95% low": low, "95% high": high} | run.brief() | {"folder": self._names()[number - 1]})
        return rows

    def tests(self) -> list[dict[str, Any]]:
        """Paired by subject; by fold where there are too few subjects but enough folds of the same trials."""
        numbers = range(len(self.runs))
        pairs = list(combinations(numbers, 2)) if len(self.runs) <= ALL_PAIRS_UP_TO else [(0, n) for n in numbers[1:]]
        scores = [{unit: run.by(unit, self.metric) for unit in ("subject", "fold")} for run in self.runs]
        rows: list[dict[str, Any]] = []
        for first, second in pairs:
            a, b = self.runs[first], self.runs[second]
            if _question(a) != _question(b):
                continue
            shared = {unit: [name for name in by if name in scores[second][unit]] for unit, by in scores[first].items()}
            same_folds = _tested(a, "fold") == _tested(b, "fold")
            unit = "fold" if same_folds and len(shared["subject"]) < LEAST_PAIRS <= len(shared["fold"]) else "subject"
            if shared[unit]:
                test = paired_test(
                    *(np.array([scores[i][unit][name] for name in shared[unit]]) for i in (second, first))
                )
                row = {"run": second + 1, "against": first + 1, "pairs": test.pairs, "paired by": unit}
                rows.append(row | {"difference": test.difference, "effect size": test.effect, "p": test.p})
        return [row | {"p (Holm)": p} for row, p in zip(rows, holm([row["p"] for row in rows]), strict=True)]

    def warnings(self, tests: list[dict[str, Any]]) -> list[str]:
        lines = []
        if others := [n for n, run in enumerate(self.runs, 1) if _tested(run) != _tested(self.runs[0])]:
            lines.append(
                f"Tested on different trials than run 1, which may explain a difference: run {listing(others)}."
            )
        if len({_question(run) for run in self.runs}) > 1:
            lines.append("Runs of different datasets or tasks are not tested against each other.")
        if few := [row["pairs"] for row in tests if row["p"] is None]:
            lines.append(
                f"Too few pairs for a Wilcoxon test: {max(few)}, where {LEAST_PAIRS} subjects or folds are needed."
            )
        for caveat in dict.fromkeys(line for run in self.runs for line in run.metrics["caveats"]):
            numbers = [n for n, run in enumerate(self.runs, 1) if caveat in run.metrics["caveats"]]
            lines.append(caveat if len(numbers) == len(self.runs) else f"Run {listing(numbers)}: {caveat}")
        return lines

    def sections(self, rows: list[dict[str, Any]], tests: list[dict[str, Any]]) -> list[Section]:
        labels = [f"{number}: {name}" for number, name in enumerate(self._names(), 1)]
        points = [
            (label, run.score(self.metric), run.interval(self.metric))
            for label, run in zip(labels, self.runs, strict=True)
        ]
        by_subject = [run.by("subject", self.metric) for run in self.runs]
        subjects = distinct(name for scores in by_subject for name in scores)
        matrix = np.array([[scores.get(name, np.nan) for name in subjects] for scores in by_subject])
        pictures = [dot_chart("runs", "With 95% intervals, from resampling people or trials.", self.metric, points)]
        if subjects:
            caption = f"{self.metric} per subject."
            pictures.append(matrix_chart("subjects", caption, ("subject", "run"), labels, subjects, matrix))
        method = f"Wilcoxon signed-rank tests of {self.metric}. The effect size is the rank-biserial correlation."
        return [
            Section("Runs", ["Click a heading to sort."], [rows], pictures),
            *([Section("Paired tests", [method], [tests])] if tests else []),
        ]

    def _names(self) -> list[str]:
        folders = [run.folder.absolute() for run in self.runs]
        common = Path(os.path.commonpath([folder.parent for folder in folders]))
        return [str(folder.relative_to(common)) for folder in folders]

    def _settings(self, run: Record) -> dict[str, Any]:
        config = {key: value for key, value in flatten(run.config).items() if not key.startswith(UNINFORMATIVE)}
        return run.metrics["run"] | {key: value for key, value in config.items() if not key.endswith("_target_")}


def _question(run: Record) -> tuple[str, str]:
    return run.metrics["run"]["dataset"], run.metrics["run"]["task"]


def _tested(run: Record, *also: str) -> set[tuple[str, ...]]:
    return set(run.trials.filter(["trial", "true", *also]).itertuples(index=False, name=None))
