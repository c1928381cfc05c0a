"""`emgbio forget`: remove a person from a gallery."""

import argparse
import json
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gallery", type=Path, metavar="GALLERY")
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    from emgbio.biometrics.store import forget

    forget(args.gallery, args.name)
    print(json.dumps({"forgotten": args.name}) if args.json else f"Removed {args.name} from {args.gallery}.")
    return 0
