"""`emgbio enroll`: add a person to a gallery."""

import argparse
import json

from emgbio.cli.gallery_arguments import add_gallery_arguments, open_gallery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_gallery_arguments(parser, named=True, decides=False)
    again = parser.add_mutually_exclusive_group()
    again.add_argument("--add", dest="existing", action="store_const", const="add", help="extend their template")
    again.add_argument("--replace", dest="existing", action="store_const", const="replace", help="start it anew")


def run(args: argparse.Namespace) -> int:
    gallery, recordings = open_gallery(args)
    count = gallery.enroll(args.name, recordings, args.existing or "refuse")
    facts = {"name": args.name, "recordings": count, "people": len(gallery.people)}
    print(json.dumps(facts) if args.json else f"Enrolled {args.name} from {count} recording(s) in {args.gallery}.")
    return 0
