"""`emgbio sync`: upload finished runs and studies to W&B."""

import argparse
import os
from pathlib import Path

from emgbio.errors import EmgbioError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="runs, or folders with runs below")
    add_destination(parser)
    parser.add_argument("--personal-figures", action="store_true", help="also send figures that show signals")
    parser.add_argument("--timeout", type=float, default=60, metavar="S", help="the longest wait for the server")


def add_destination(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--project", help="default: $WANDB_PROJECT, or the runs' logger.project, or emgbio")
    parser.add_argument("--entity", help="the user or team; default: $WANDB_ENTITY, or the login's")


def run(args: argparse.Namespace) -> int:
    from emgbio.reporting.tracking import WandB
    from emgbio.run.logged import digest_of, send_run, send_study
    from emgbio.run.record import find_runs, find_studies

    runs = {run.folder.resolve(): run for folder in args.folders for run in find_runs(folder)}
    studies = {study.resolve(): None for folder in args.folders for study in find_studies(folder)}
    sent = 0
    for folder in [*runs, *studies]:
        own = (runs.get(folder) or find_runs(folder)[0]).config.get("logger") or {}
        project = args.project or os.environ.get("WANDB_PROJECT") or own.get("project", "emgbio")
        named = (args.entity or own.get("entity"), own.get("group"), own.get("name"))
        tracker = WandB("online", project, *named, args.personal_figures, args.timeout)
        if tracker.owes(folder, digest := digest_of(folder)):
            (send_run if folder in runs else send_study)(tracker, folder)
            if tracker.owes(folder, digest):
                raise EmgbioError(
                    f"{folder} did not reach W&B, after {sent} that did. Check the connection and `wandb login`, and "
                    "repeat the command."
                )
            sent += 1
    print(f"Uploaded {sent} run(s) and studies; {len(runs) + len(studies) - sent} were there already.")
    return 0
