"""`emgbio verify`: accept or reject a claimed identity."""

import argparse

from emgbio.cli.gallery_arguments import add_gallery_arguments, open_gallery, report

NEEDS_MORE = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_gallery_arguments(parser, named=True, decides=True)
    parser.add_argument("--up-to", type=int, metavar="N", help="decide early, or ask for more until there are N files")
    parser.epilog = "Exit status: 0 accepted, 1 rejected, 2 error, 3 one more gesture is needed."


def run(args: argparse.Namespace) -> int:
    gallery, recordings, _ = open_gallery(args)
    match = gallery.verify(args.name, recordings, args.far, args.up_to)
    if match.needs_more:
        report(args, match, "undecided: add a recording of another gesture")
        return NEEDS_MORE
    return report(args, match, "accepted" if match.accepted else "rejected")
