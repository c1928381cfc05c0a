"""The tables of docs/results.md: how they are written, and read back so that some can be measured alone."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from finished_runs import SEEDS, Runs

Cells = dict[str, str]


@dataclass(frozen=True)
class Row:
    """`names` are its first cells. `measure` gives the others, from the runs of `commands`."""

    names: Cells
    commands: Sequence[str]
    measure: Callable[[Runs], Cells]

    def __str__(self) -> str:
        return ", ".join(self.names.values())

    def among(self, table: list[Cells]) -> Cells | None:
        return next((cells for cells in table if self.names.items() <= cells.items()), None)


@dataclass(frozen=True)
class Table:
    heading: str
    text: str
    rows: list[Row]

    def written(self, measured: list[Cells]) -> str:
        """With the rows that have been measured."""
        rows = [row for row in self.rows if row.among(measured)]
        commands = "\n".join(f"- {row}: {'; '.join(map(typed, row.commands))}" for row in rows)
        table = markdown([row.among(measured) or {} for row in rows])
        figures = f"{table}\n\n<details><summary>Commands</summary>\n\n{commands}\n\n</details>"
        return f"## {self.heading}\n\n{self.text}\n\n{figures if rows else 'Not measured for this release.'}"


def markdown(rows: list[Cells]) -> str:
    keys = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    columns = [key for key in keys if any(row.get(key) for row in rows)]
    lines = [columns, ["---"] * len(columns), *([row.get(key, "") for key in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def read_tables(page: str) -> dict[str, list[Cells]]:
    """Heading -> rows."""
    tables = {}
    for section in page.split("\n## ")[1:]:
        lines = [line[2:-2].split(" | ") for line in section.splitlines() if line.startswith("|")]
        tables[section.partition("\n")[0]] = [dict(zip(lines[0], line, strict=True)) for line in lines[2:]]
    return tables


def typed(words: str) -> str:
    swept = f"{words.format(seed=','.join(map(str, SEEDS)))} -m" if "{seed}" in words else words
    return f"`{shlex.join(words.format(seed='SEED').split() if 'study=' in words else swept.split())}`"


def percent(runs: Sequence[Any], key: str) -> str:
    """The mean over seeds, with the mean of their intervals where there is one."""
    if key not in runs[0].metrics["test"]:
        return ""
    text = f"{100 * np.mean([run.metrics['test'][key] for run in runs]):.1f}"
    if key not in runs[0].metrics["intervals"]:
        return text
    low, high = 100 * np.mean([run.metrics["intervals"][key] for run in runs], axis=0)
    return f"{text} ({low:.1f}-{high:.1f})"
