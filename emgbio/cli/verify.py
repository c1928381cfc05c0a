"""`emgbio verify`: accept or reject a claimed identity."""

import argparse

from emgbio.cli.gallery_arguments import add_gallery_arguments, open_gallery, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_gallery_arguments(parser, named=True, decides=True)


def run(args: argparse.Namespace) -> int:
    gallery, recordings = open_gallery(args)
    match = gallery.verify(args.name, recordings, args.far)
    return report(args, match, "accepted" if match.accepted else "rejected")
