"""A run's decisions as CSV: a row per window in `predictions.csv`, and per trial in `trials.csv`."""

from pathlib import Path

import numpy as np

from emgbio.evaluation.scoring import Scored
from emgbio.storage import csv_cells, write_csv, write_text

TRIAL_COLUMNS = ("subject", "session", "gesture", "repetition")


def write_predictions(folder: Path, folds: list[Scored], marks: dict[str, bool]) -> None:
    """The `marks` that are true become columns."""
    flags = {name: True for name, raised in marks.items() if raised}
    lines = [csv_cells(["fold", "trial", *TRIAL_COLUMNS, "true", "predicted", "score", "start_ms", *flags])]
    trials = []
    for scored in folds:
        names, votes = np.array(scored.classes, dtype=object), scored.votes()
        heads = [
            {"fold": scored.fold, "trial": row["digest"], **{key: row[key] for key in TRIAL_COLUMNS}, "true": truth}
            for row, truth in zip(scored.table.to_dict("records"), names[scored.labels], strict=True)
        ]
        trials += [
            head
            | {"predicted": names[scores.argmax()], "score": round(float(scores.max()), 6)}
            | {"windows": int(row.sum()), "correct_windows": int(row[label])}
            | flags
            for head, scores, row, label in zip(heads, scored.trial_scores, votes, scored.labels, strict=True)
        ]
        # Text is escaped once per trial and class, since there can be millions of windows.
        starts, classes = [csv_cells(head.values()) for head in heads], [csv_cells([name]) for name in names]
        columns = (scored.owner, scored.predicted, scored.confidence, scored.start_ms)
        lines += [
            f"{starts[owner]},{classes[predicted]},{score:.6f},{start:.10g}{',True' * len(flags)}"
            for owner, predicted, score, start in zip(*(column.tolist() for column in columns), strict=True)
        ]
    write_text(folder / "predictions.csv", "\n".join(lines) + "\n")
    write_csv(folder / "trials.csv", trials)
