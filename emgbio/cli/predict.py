"""`emgbio predict`: a trained run on new recordings."""

import argparse
import csv
import json
import logging
from functools import partial
from pathlib import Path
from typing import Any

from emgbio.cli.reading import add_reading_options, reading_options
from emgbio.cli.run_arguments import add_run, open_run
from emgbio.errors import EmgbioError
from emgbio.outputs import OutputKind, first_text
from emgbio.reporting.tables import text_table
from emgbio.storage import write_csv

MARKS = ("simulated", "optimistic")
log = logging.getLogger(__name__)


def _is_table_of_decisions(path: Path) -> bool:
    """Tell by its header whether --table wrote a file. One to which somebody has added a column is theirs."""
    header = next(csv.reader(first_text(path).splitlines()[:1]), [])
    is_ours = [name in ("label", "score", *MARKS) or name.startswith("predicted ") for name in header[3:]]
    return header[:3] == ["file", "start_ms", "end_ms"] and bool(is_ours) and all(is_ours)


TABLE = OutputKind("table of decisions", (".csv", ".txt"), _is_table_of_decisions)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run(parser)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print a JSON list, with every window's decision")
    parser.add_argument("--as-trial", action="store_true", help="crop each file as the training trials were")
    parser.add_argument("--table", type=Path, metavar="CSV", help="write every window's decision over time")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from emgbio.datasets.files.remarks import summarise
    from emgbio.deployment.prediction import labelled_accuracy, predict
    from emgbio.formats import read_recording

    if args.table and args.table.resolve() in [path.resolve() for path in args.files]:
        raise EmgbioError(f"--table {args.table} is one of the recordings. Give another name.")
    if args.table:
        TABLE.check(args.table)
    pipeline = open_run(args)
    describe = partial(pipeline.readout.describe, names=pipeline.classes)
    results, over_time, notes = [], [], {}
    for path in args.files:
        prediction = predict(pipeline, recording := read_recording(path, reading_options(args)), args.as_trial)
        notes[str(path)] = prediction.notes
        timed = zip(prediction.start_ms.tolist(), prediction.probabilities, strict=True)
        windows = [{"start_ms": start, **describe(row)} for start, row in timed]
        result = {"file": str(path), **describe(np.array(list(prediction.scores.values())))}
        if (accuracy := labelled_accuracy(pipeline, recording, prediction, args.as_trial)) is not None:
            result["accuracy"] = accuracy
        if args.json:
            details = {"windows": windows, "notes": prediction.notes, "warnings": prediction.warnings}
            results.append({**result, "scores": prediction.scores, **details})
        else:
            results.append(_flat(result) | {"windows": len(windows)})
        if args.table:
            over_time += _table_rows(path, windows, pipeline)
    for line in summarise(notes):
        log.info("%s", line)
    if args.table:
        write_csv(args.table, over_time)
    elif not (args.json or pipeline.window.whole_trial):
        log.info("Each row is the mean over a file's windows. For each window's own, add --table FILE.csv.")
    print(json.dumps(results, indent=1) if args.json else text_table(results))
    return 0


def _flat(fields: dict[str, Any]) -> dict[str, Any]:
    """With a column for each of any values."""
    own = {key: value for key, value in fields.items() if key != "values"}
    return own | {f"predicted {name}": value for name, value in fields.get("values", {}).items()}


def _table_rows(path: Path, windows: list[dict[str, Any]], pipeline: Any) -> list[dict[str, Any]]:
    length_ms = None if pipeline.window.whole_trial else 1000 * pipeline.window.length / pipeline.sample_rate
    marks = {mark: True for mark in MARKS if pipeline.about.get(mark)}
    return [
        {"file": str(path), "start_ms": row["start_ms"], "end_ms": length_ms and row["start_ms"] + length_ms}
        | _flat(row)
        | marks
        for row in windows
    ]
