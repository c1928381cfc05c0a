"""`emgbio gallery`: who is enrolled, and with what."""

import argparse
import json
from pathlib import Path

from emgbio.reporting.tables import text_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gallery", type=Path, metavar="GALLERY")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    from emgbio.biometrics.store import read_gallery

    rows = [
        {
            "name": name,
            "recordings": int(person.counts.sum()),
            "sessions": list(person.rows_by_session()),
            "gestures": sorted(set(person.gestures)),  # the order of enrolment would give a passphrase away
            "passphrase": bool(person.passphrase),
        }
        for name, person in read_gallery(args.gallery).people.items()
    ]
    if args.json:
        print(json.dumps({"people": rows}))
    else:
        worded = [row | {"passphrase": "yes" if row["passphrase"] else "no"} for row in rows]
        print(text_table(worded) if rows else f"Nobody is enrolled in {args.gallery}.")
    return 0
