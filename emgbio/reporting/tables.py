"""Rows of figures as text, for the terminal and for pages."""

from collections.abc import Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]
MEANINGS = {
    "trial_accuracy": "accuracy counts windows, and trial_accuracy whole trials",
    "eer": "eer is the error rate at which false accepts and false rejects are equal",
    "passphrase_eer_known": "passphrase_eer is that for three gestures in a row, known to the impostor or secret",
    "rmse": "rmse is in the target's unit",
}


def cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.4f}" if abs(value) < 10 and (abs(value) >= 1e-3 or not value) else f"{value:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value))
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(value))


def columns_of(rows: Rows) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def text_table(rows: Rows) -> str:
    columns = columns_of(rows)
    lines = [[cell(column) for column in columns], *([cell(row.get(column)) for column in columns] for row in rows)]
    widths = [max(len(line[index]) for line in lines) for index in range(len(columns))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def metric_rows(metrics: Mapping[str, Any], without: Sequence[str] = ()) -> list[dict[str, Any]]:
    """A run's figures, with their intervals and their spread over folds."""
    intervals, rows, reported = metrics["intervals"], [], metrics.get("reported") or {}
    for name, value in metrics[metrics["split"]].items():
        if name not in without:
            interval = " to ".join(map(cell, intervals.get(name, ())))
            row = {"metric": name, metrics["split"]: value, f"95% interval ({intervals['resampled']})": interval}
            if name in metrics["spread"]:
                row["SD over folds"] = metrics["spread"][name]
            if name == reported.get("metric"):
                elsewhere = "" if reported["dataset"] == metrics["run"]["dataset"] else ", other data"
                row[f"paper ({reported['what']}, {reported['dataset']}{elsewhere})"] = reported["value"]
            rows.append(row)
    return rows


def legend(metrics: Mapping[str, Any]) -> list[str]:
    """A line on those of a run's figures whose names do not explain them."""
    meanings = [text for name, text in MEANINGS.items() if name in metrics[metrics["split"]]]
    return [f"Here {'; '.join(meanings)}."] if meanings else []


def split_line(metrics: Mapping[str, Any]) -> str:
    return f"Split: {metrics['split_statement']}"
