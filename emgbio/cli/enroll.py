"""`emgbio enroll`: add a person to a gallery."""

import argparse
import json
from dataclasses import asdict

from emgbio.cli.gallery_arguments import add_gallery_arguments, open_gallery
from emgbio.outputs import check_suffix
from emgbio.reporting.tables import cell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_gallery_arguments(parser, named=True, decides=False)
    again = parser.add_mutually_exclusive_group()
    again.add_argument("--add", dest="existing", action="store_const", const="add", help="add to their templates")
    again.add_argument("--replace", dest="existing", action="store_const", const="replace", help="start them anew")
    parser.add_argument("--force", action="store_true", help="with --add, also if the files do not match that person")
    parser.add_argument(
        "--gestures", type=_names, metavar="A,B", help="the files' gestures, or one round of them (default: found)"
    )
    parser.add_argument("--session", help="the sitting that the files are from (default with --add: a new one)")
    parser.add_argument("--passphrase", type=_names, metavar="A,B,C", help="gestures that verify wants, in this order")


def _names(text: str) -> list[str]:
    return text.split(",")


def run(args: argparse.Namespace) -> int:
    if not args.gallery.exists():
        check_suffix(args.gallery, "gallery", (".gallery", ".safetensors"))
    gallery, recordings, labelled = open_gallery(args)
    count = gallery.enroll(
        args.name,
        recordings,
        args.existing or "refuse",
        args.gestures or labelled,
        args.session,
        args.passphrase,
        force=args.force,
    )
    review = gallery.review(args.name)
    if args.json:
        print(json.dumps({"name": args.name, "recordings": count, "people": len(gallery.people), **asdict(review)}))
        return 0
    print(f"Enrolled {cell(args.name)} from {count} recording(s) in {args.gallery}.")
    if review.consistency is not None:
        typical = "" if review.typical is None else f", where the training people have {review.typical:.2f}"
        print(f"Repeats of a gesture have a consistency of {review.consistency:.2f}{typical}.")
    for gesture, reason in review.repeat.items():
        print(f"Repeat gesture {cell(gesture)}: {reason}.")
    return 0
