"""The arguments of every command that uses a trained run."""

from __future__ import annotations

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emgbio.pipeline.fitted import Pipeline

log = logging.getLogger(__name__)


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run's output folder, or its pipeline file")
    parser.add_argument("--fold", "--subject", metavar="NAME", help="which pipeline, if the run has several")


def open_run(args: argparse.Namespace) -> Pipeline:
    from emgbio.pipeline.file import load_pipeline

    pipeline = load_pipeline(args.run, args.fold)
    if pipeline.about.get("simulated"):
        log.info("This model was trained on simulated data.")
    if pipeline.about.get("optimistic"):
        log.info("This model comes from an optimistic run, in which test trials influenced the training.")
    return pipeline
