"""`emgbio identify`: name the enrolled person, or say unknown."""

import argparse

from emgbio.cli.gallery_arguments import add_gallery_arguments, open_gallery, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_gallery_arguments(parser, named=False, decides=True)


def run(args: argparse.Namespace) -> int:
    gallery, recordings, _ = open_gallery(args)
    match = gallery.identify(recordings, args.far)
    return report(args, match, match.name or "unknown")
