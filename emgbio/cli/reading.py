"""The options of every command that reads recordings."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emgbio.formats import ReadOptions


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading files", "Needed only where a file leaves it open.").add_argument
    add("--sample-rate", type=float, metavar="HZ", help="the rate of files that state none")
    add("--force-rate", action="store_true", help="use --sample-rate even where a file states another")
    add("--channels", type=_names, metavar="A,B", help="the EMG columns: names, numbers from 1, or ranges like 2-9")
    add("--ignore-names", action="store_true", help="match channels by position, not by name")
    add("--unit", help="the unit of files that state none, such as mV")
    add("--label-column", metavar="NAME", help="name or number of the column that labels each sample")
    add("--variable", metavar="NAME", help="the array, worksheet or stream to read")
    add("--channels-in", metavar="columns|rows", help="which way the table lies")
    add("--trials-in", metavar="rows|columns|sweeps", help="where a file holds several trials")
    add("--encoding", help="the text encoding, such as cp1251")
    add("--separator", metavar="SEP", help="one of , ; | tab space")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--repair", metavar="interpolate|drop", help="what to do with empty cells and torn rows (default: refuse)")


def reading_options(args: argparse.Namespace) -> ReadOptions:
    from emgbio.formats import ReadOptions  # brings NumPy, which --help should not wait for

    return ReadOptions(**{field.name: getattr(args, field.name) for field in fields(ReadOptions)})


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())
