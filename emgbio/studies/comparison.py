"""Finished runs side by side: what differs, their intervals, and paired tests."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError, listing
from emgbio.metrics.paired import LEAST_PAIRS, holm, paired_test
from emgbio.outputs import OutputKind, first_text
from emgbio.reporting.charts import dot_chart, matrix_chart
from emgbio.reporting.page import Link, Picture, Section, write_page
from emgbio.run.record import Record
from emgbio.studies.differences import deciding, differences, worded

ALL_PAIRS_UP_TO = 6
SIGNIFICANT = 0.05
MOST_SETTINGS = 8
PAGE_KIND = "comparison"
# Releases 0.1 and 0.2 did not mark their pages with a kind. Their comparisons all begin like this.
_UNMARKED_HEAD = re.compile(r'<link rel="icon" href="data:,">\n<title>\d+ runs compared</title>')


def _is_comparison_page(path: Path) -> bool:
    head = first_text(path, 1024)
    return f'<meta name="generator" content="emgbio {PAGE_KIND}">' in head or bool(_UNMARKED_HEAD.search(head))


COMPARISON_PAGE = OutputKind("comparison page", (".html", ".htm"), _is_comparison_page)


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
        rows = []
        for number, (run, own, name) in enumerate(zip(self.runs, self._differences, self._names(), strict=True), 1):
            low, high = run.interval(self.metric)
            row = {"run": number, **own, self.metric: run.score(self.metric), "95% low": low, "95% high": high}
            rows.append(row | run.brief() | {"folder": name})
        return rows

    @cached_property
    def _differences(self) -> list[dict[str, Any]]:
        return differences(self.runs)

    def following(self) -> list[str]:
        """The settings that differ only as others do, where there are too many for a terminal."""
        keys, shown = list(self._differences[0]), {"dataset", "task", "protocol", *deciding(self._differences)}
        return [key for key in keys if key not in shown] if len(keys) > MOST_SETTINGS else []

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
        if tests and len(folders := distinct(filter(None, (run.metrics.get("data_name") for run in self.runs)))) > 1:
            lines.append(
                f"The recordings are from different folders ({listing(folders)}), and subjects are paired by name. "
                "A test between those means something only if the same names are the same people."
            )
        if validated := [n for n, run in enumerate(self.runs, 1) if run.metrics["split"] == "validation"]:
            lines.append(f"Scored on validation trials, not on the test: run {listing(validated)}.")
        if few := [row["pairs"] for row in tests if row["p"] is None]:
            lines.append(
                f"Too few pairs for a Wilcoxon test: {max(few)}, where {LEAST_PAIRS} subjects or folds are needed."
            )
        # Of n pairs, the least two-sided p is 2 / 2^n, and Holm multiplies the least by the number of tests.
        counts = [row["pairs"] for row in tests if row["p"] is not None]
        if counts and (least := len(counts) * 2.0 ** (1 - max(counts))) > SIGNIFICANT:
            lines.append(
                f"With {max(counts)} pairs and {len(counts)} tests, no corrected p can be below {min(1, least):.2g}, "
                "so no difference can be significant. Compare fewer runs, or use more subjects."
            )
        for caveat in dict.fromkeys(line for run in self.runs for line in run.metrics["caveats"]):
            numbers = [n for n, run in enumerate(self.runs, 1) if caveat in run.metrics["caveats"]]
            lines.append(caveat if len(numbers) == len(self.runs) else f"Run {listing(numbers)}: {caveat}")
        return lines

    def write(self, page: Path) -> tuple[list[dict[str, Any]], list[dict[str, Any]], list[str]]:
        """Write the page, and give its runs, tests and warnings."""
        COMPARISON_PAGE.check(page)
        rows, tests = self.rows(), self.tests()
        linked = []
        for row, run in zip(rows, self.runs, strict=True):
            target = next(path for name in ("report.html", "metrics.json") if (path := run.folder / name).exists())
            linked.append(row | {"folder": Link.to(target, row["folder"], page)})
        warnings = self.warnings(tests)
        write_page(page, f"{len(rows)} runs compared", warnings, self._sections(linked, tests), PAGE_KIND)
        return rows, tests, warnings

    def _sections(self, rows: list[dict[str, Any]], tests: list[dict[str, Any]]) -> list[Section]:
        keys = deciding(self._differences)
        named = [" ".join(f"{key.rpartition('.')[2]}={worded(own[key])}" for key in keys) for own in self._differences]
        labels = [
            f"{n}: {name or folder}" for n, (name, folder) in enumerate(zip(named, self._names(), strict=True), 1)
        ]
        points = [
            (label, run.score(self.metric), run.interval(self.metric))
            for label, run in zip(labels, self.runs, strict=True)
        ]
        by_subject = [run.by("subject", self.metric) for run in self.runs]
        subjects = distinct(name for scores in by_subject for name in scores)
        matrix = np.array([[scores.get(name, np.nan) for name in subjects] for scores in by_subject])
        pictures = self._grid([key for key in keys if key != "seed"])
        pictures.append(dot_chart("runs", "With 95% intervals, from resampling people or trials.", self.metric, points))
        if subjects:
            caption = f"{self.metric} per subject."
            pictures.append(
                matrix_chart("subjects", caption, ("subject", "run"), labels, subjects, matrix, self.metric)
            )
        method = f"Wilcoxon signed-rank tests of {self.metric}. The effect size is the rank-biserial correlation."
        return [
            Section(
                "Runs", ["Click a heading to sort. Filter by any text, or by column=value."], [rows], pictures, True
            ),
            *([Section("Paired tests", [method], [tests])] if tests else []),
        ]

    def _grid(self, keys: list[str]) -> list[Picture]:
        """If two settings were swept: the mean over seeds for each pair of their values."""
        if len(keys) != 2:
            return []
        cells = [[worded(own[key]) for key in keys] for own in self._differences]
        rows, columns = (distinct(values) for values in zip(*cells, strict=True))
        scores = pd.Series([run.score(self.metric) for run in self.runs], pd.MultiIndex.from_tuples(cells))
        means = scores.groupby(level=[0, 1]).mean().unstack().reindex(index=rows, columns=columns).to_numpy()
        caption = f"{self.metric} by {keys[0]} and {keys[1]}, as the mean over any seeds."
        return [matrix_chart("grid", caption, (keys[1], keys[0]), rows, columns, means, self.metric)]

    def _names(self) -> list[str]:
        folders = [run.folder.absolute() for run in self.runs]
        common = Path(os.path.commonpath([folder.parent for folder in folders]))
        return [str(folder.relative_to(common)) for folder in folders]


def _question(run: Record) -> tuple[str, str]:
    return run.metrics["run"]["dataset"], run.metrics["run"]["task"]


def _tested(run: Record, *also: str) -> set[tuple[str, ...]]:
    return set(run.trials.filter(["trial", "true", *also]).itertuples(index=False, name=None))
