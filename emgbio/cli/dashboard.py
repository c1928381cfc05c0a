"""`emgbio dashboard`: a saved W&B workspace for comparing runs."""

import argparse
import os
from pathlib import Path

from emgbio.cli.sync import add_destination


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help_text = "the runs that it is for, which decide its groups and panels (default: outputs)"
    parser.add_argument("folders", nargs="*", type=Path, default=[Path("outputs")], metavar="DIR", help=help_text)
    add_destination(parser)
    parser.add_argument("--name", default="emgbio", help="of the saved view")


def run(args: argparse.Namespace) -> int:
    from emgbio.run.record import find_runs
    from emgbio.studies.dashboard import save_dashboard

    runs = [run for folder in args.folders for run in find_runs(folder)]
    own = runs[0].config.get("logger") or {}
    project = args.project or os.environ.get("WANDB_PROJECT") or own.get("project", "emgbio")
    print(f"Dashboard: {save_dashboard(runs, args.name, project, args.entity or own.get('entity'))}")
    return 0
