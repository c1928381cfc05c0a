"""`emgbio list`: every component, a line each."""

import argparse

from emgbio import registry
from emgbio.errors import EmgbioError, suggestion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("groups", nargs="*", metavar="GROUP", help="only these, such as model")


def run(args: argparse.Namespace) -> int:
    for group in args.groups or registry.GROUPS:
        if group not in registry.GROUPS:
            raise EmgbioError(f"There is no group {group}. {suggestion(group, registry.GROUPS)}")
        for option in registry.options(group).values():
            print(f"{group + '=' + option.name:38} {option.summary}")
        print()
    return 0
