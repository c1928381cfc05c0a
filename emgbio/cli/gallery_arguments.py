"""What enroll, verify and identify share."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from emgbio.cli.reading import add_reading_options, reading_options
from emgbio.cli.run_arguments import add_run, open_run
from emgbio.errors import EmgbioError
from emgbio.reporting.tables import cell

if TYPE_CHECKING:
    from emgbio.biometrics.gallery import Gallery, Match
    from emgbio.formats import Recording


def add_gallery_arguments(parser: argparse.ArgumentParser, named: bool, decides: bool) -> None:
    add_run(parser)
    parser.add_argument("gallery", type=Path, metavar="GALLERY", help="the file that holds the templates")
    if named:
        parser.add_argument("name", metavar="NAME")
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="of one person: a gesture each, or cut by --label-column"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    if decides:
        parser.add_argument("--far", type=float, help="the share of impostors to let in (default: 0.01)")
        parser.epilog = "Exit status: 0 accepted, 1 rejected or unknown, 2 error."
    add_reading_options(parser)


def open_gallery(args: argparse.Namespace) -> tuple[Gallery, list[Recording], list[str] | None]:
    """With the files' contractions, and their gestures if a label column gives them all."""
    from emgbio.biometrics.contractions import contractions
    from emgbio.biometrics.gallery import Gallery, require_thresholds
    from emgbio.formats import read_recording

    if "name" in args and Path(args.name).is_file():
        raise EmgbioError(f"{args.name} is a file, where the person's name is due. The order is RUN GALLERY NAME FILE.")
    gallery = Gallery(args.gallery, pipeline := open_run(args, require_thresholds))
    recordings = (read_recording(path, reading_options(args)) for path in args.files)
    found = [pair for recording in recordings for pair in contractions(recording, pipeline.source.sample_rate)]
    gestures = [gesture for _, gesture in found if gesture]
    return gallery, [recording for recording, _ in found], gestures if len(gestures) == len(found) else None


def report(args: argparse.Namespace, match: Match, answer: str) -> int:
    words = f"{cell(answer)} (score {match.score:.3f}, threshold {match.threshold:.3f} for a FAR of {match.far:.4g})"
    print(json.dumps(asdict(match)) if args.json else words)
    return 0 if match.accepted else 1
