"""A run's predictions as CSV: a row per window in `predictions.csv`, and per trial in `trials.csv`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emgbio.datasets.trials import LABELS
from emgbio.metrics.decisions import Scored
from emgbio.metrics.traces import Traces
from emgbio.storage import csv_cells, write_csv, write_text


def _heads(fold: str, table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = zip(*(table[column].tolist() for column in ("digest", *LABELS)), strict=True)
    return [{"fold": fold, **dict(zip(("trial", *LABELS), row, strict=True))} for row in rows]


def write_decisions(folder: Path, folds: Sequence[Scored], flags: Mapping[str, bool]) -> None:
    lines = [csv_cells(["fold", "trial", *LABELS, "true", "predicted", "score", "start_ms", *flags])]
    trials, ending = [], "".join(f",{flag}" for flag in flags.values())
    for scored in folds:
        names, votes = np.array(scored.classes, dtype=object), scored.votes()
        heads = _heads(scored.fold, scored.table)
        heads = [head | {"true": truth} for head, truth in zip(heads, names[scored.labels], strict=True)]
        for head, scores, row, label in zip(heads, scored.trial_scores, votes, scored.labels, strict=True):
            decision = {"predicted": names[scores.argmax()], "score": round(float(scores.max()), 6)}
            trials.append({**head, **decision, "windows": int(row.sum()), "correct_windows": int(row[label]), **flags})
        # Text is escaped once per trial and class, since there can be millions of windows.
        starts, classes = [csv_cells(head.values()) for head in heads], [csv_cells([name]) for name in names]
        columns = (scored.owner, scored.predicted, scored.confidence, scored.start_ms)
        lines += [
            f"{starts[owner]},{classes[predicted]},{score:.6f},{start:.10g}{ending}"
            for owner, predicted, score, start in zip(*(column.tolist() for column in columns), strict=True)
        ]
    write_text(folder / "predictions.csv", "\n".join(lines) + "\n")
    write_csv(folder / "trials.csv", trials)


def write_traces(folder: Path, folds: Sequence[Traces], flags: Mapping[str, bool]) -> None:
    values = [f"{side} {name}" for side in ("true", "predicted") for name in folds[0].outputs]
    lines = [csv_cells(["fold", "trial", *LABELS, "start_ms", *values, *flags])]
    trials = []
    layout = "%s,%.10g" + ",%.7g" * len(values) + "".join(f",{flag}" for flag in flags.values())
    for traces in folds:
        heads, counts = _heads(traces.fold, traces.table), np.bincount(traces.owner)
        errors = np.stack([np.bincount(traces.owner, column) for column in np.square(traces.true - traces.predicted).T])
        for head, count, error in zip(heads, counts, np.sqrt(errors / counts).mean(axis=0), strict=True):
            trials.append({**head, "windows": int(count), "rmse": float(error), **flags})
        starts = [csv_cells(head.values()) for head in heads]
        numbers = np.column_stack([traces.start_ms, traces.true, traces.predicted]).tolist()
        lines += [layout % (starts[owner], *row) for owner, row in zip(traces.owner.tolist(), numbers, strict=True)]
    write_text(folder / "predictions.csv", "\n".join(lines) + "\n")
    write_csv(folder / "trials.csv", trials)
