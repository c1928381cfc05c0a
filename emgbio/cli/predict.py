"""`emgbio predict`: a trained run on new recordings."""

import argparse
import json
import logging
from pathlib import Path

from emgbio.cli.reading import add_reading_options, reading_options
from emgbio.cli.running import add_run, open_run
from emgbio.reporting.tables import text_table

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run(parser)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print a JSON list, with every window's decision")
    parser.add_argument("--as-trial", action="store_true", help="crop each file as the training trials were")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    from emgbio.deployment.prediction import predict
    from emgbio.formats import read_recording

    pipeline = open_run(args)
    results = []
    for path in args.files:
        prediction = predict(pipeline, read_recording(path, reading_options(args)), args.as_trial)
        for note in prediction.notes:
            log.info("%s: %s", path, note)
        windows = [
            {"start_ms": start, "label": pipeline.classes[row.argmax()], "score": float(row.max())}
            for start, row in zip(prediction.start_ms.tolist(), prediction.probabilities, strict=True)
        ]
        result = {"file": str(path), "label": prediction.label, "score": prediction.scores[prediction.label]}
        details = {
            "scores": prediction.scores,
            "windows": windows,
            "notes": prediction.notes,
            "warnings": prediction.warnings,
        }
        results.append(result | (details if args.json else {"windows": len(windows)}))
    print(json.dumps(results, indent=1) if args.json else text_table(results))
    return 0
