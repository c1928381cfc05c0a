"""`emgbio compare`: finished runs side by side."""

import argparse
from pathlib import Path

from emgbio.reporting.tables import text_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="runs, or folders with runs below")
    parser.add_argument("--metric", help="such as balanced_accuracy or trial_accuracy; default: accuracy, or r2")
    parser.add_argument("-o", "--output", type=Path, default=Path("compare.html"), help="default: compare.html")


def run(args: argparse.Namespace) -> int:
    from emgbio.run.record import find_runs
    from emgbio.studies.comparison import Comparison

    runs = {run.folder.resolve(): run for folder in args.folders for run in find_runs(folder)}
    comparison = Comparison(list(runs.values()), args.metric or next(iter(runs.values())).main_metric)
    rows, tests, warnings = comparison.write(args.output)
    if hidden := comparison.following():
        rows = [{key: value for key, value in row.items() if key not in hidden} for row in rows]
        warnings = [f"{len(hidden)} more settings differ along with these; the page has them all.", *warnings]
    print(*(f"{text_table(table)}\n" for table in (rows, tests) if table), *warnings, f"Page: {args.output}", sep="\n")
    return 0
