"""`emgbio explain`: explainers on a finished run."""

import argparse
from pathlib import Path

from emgbio.errors import EmgbioError
from emgbio.reporting.tables import text_table

SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's output folder")
    parser.add_argument("overrides", nargs="+", metavar="explainer=NAME", help="and any explain.* or logger settings")


def run(args: argparse.Namespace) -> int:
    from emgbio.config.compose import as_dict, compose_config
    from emgbio.explainers.explanation import FORMAT, SUMMARY_FILE
    from emgbio.run.job import run_job
    from emgbio.run.record import Record
    from emgbio.storage import read_json

    saved = Record(args.run).config
    groups = {word.lstrip("+").partition("=")[0].partition(".")[0] for word in args.overrides}
    inherited = ["+original_gradcam=true"] if saved.get("original_gradcam") else []
    given = as_dict(compose_config([*inherited, *args.overrides]))
    if not groups <= {"explainer", "explain", "logger"} or not given.get("explainer"):
        raise EmgbioError(
            "explain takes explainer=NAME, and besides only settings of explainer, explain and logger, "
            "such as explain.split=validation. Any other change needs a new run."
        )
    config = saved | {group: given[group] for group in groups}
    config["report"] = True
    config["trainer"] |= {"device": "auto"}
    run_job(config, args.run, retrain=False)
    rows = [
        {
            "explainer": name,
            "axis": axis,
            "most important": sorted(found[axis], key=found[axis].get, reverse=True)[:SHOWN],
        }
        for name, found in read_json(args.run / SUMMARY_FILE, FORMAT)["explainers"].items()
        for axis in ("sensors", "features")
    ]
    print(f"\n{text_table(rows)}\n\nResults: {args.run / 'report.html'}")
    return 0
