"""Which columns become channels and labels, and under which names."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from emgbio.errors import EmgbioError, listing, suggestion
from emgbio.formats.channels import find_channels
from emgbio.formats.contents import Column, Contents, find_columns, folded
from emgbio.formats.limits import check_channels
from emgbio.formats.names import EMG, LABEL, names_a_trial
from emgbio.formats.recording import Request, option
from emgbio.formats.roles import assign_roles
from emgbio.formats.units import bare_name


@dataclass
class Selection:
    """The EMG columns, the label columns by how they were asked for, and the numeric targets."""

    channels: list[Column]
    labels: dict[str | int, Column]
    targets: list[Column]


def select(source: str, contents: Contents, options: Request) -> Selection:
    labels = {
        wanted: requested(source, contents, wanted, option("label_column") if wanted == options.label_column else "")[0]
        for wanted in options.labelling
    }
    targets = [column for wanted in options.targets for column in requested(source, contents, wanted)]
    beside = {*labels.values(), *targets}
    for column in beside:
        column.role = LABEL
    if options.channels:
        assign_roles(contents)
        channels = [
            column for wanted in options.channels for column in requested(source, contents, wanted, option("channels"))
        ]
        if both := [contents.title(column) for column in channels if column in beside]:
            raise EmgbioError(
                f"{source}: {listing(both)} would be both a channel and a label or target, which gives the "
                f"answer away. Take it out of {option('channels')}."
            )
        if repeated := [column for column, count in Counter(channels).items() if count > 1]:
            raise EmgbioError(f"{option('channels')} names {contents.title(repeated[0])} twice. Name it once.")
    else:
        channels = find_channels(contents, options.sample_rate)
    if not options.channels and not options.channels_in:
        _refuse_trials_as_channels(source, contents)
    left_out = _describe_others(contents, {*channels, *beside})
    if not channels:
        raise EmgbioError(
            f"{source} holds no EMG signal, only {left_out or 'empty columns'}. "
            f"If some of these are EMG, name them with {option('channels')}."
        )
    check_channels(source, len(channels))
    for column in channels:
        if not column.numeric:
            raise EmgbioError(
                f"{source}, {contents.place(0)}: {contents.title(column)} holds text such as "
                f"{str(column.values[0])[:40]!r}, not numbers. Correct it, or choose {option('channels')}."
            )
    if left_out:
        contents.notes.append(f"Left out {left_out}.")
    return Selection(channels, labels, targets)


def channel_names(channels: list[Column], ignore_names: bool) -> tuple[tuple[str, ...], bool]:
    """Unique names, and whether they came from the file."""
    if ignore_names or all(not column.name or column.name.isdigit() for column in channels):
        return tuple(str(number) for number in range(1, len(channels) + 1)), False
    names: dict[str, str] = {}
    for number, column in enumerate(channels, 1):
        name = stem = column.name or str(number)
        copy = 1
        while folded(name) in names:
            copy += 1
            name = f"{stem} #{copy}"
        names[folded(name)] = name
    return tuple(names.values()), True


def label_texts(values: np.ndarray) -> np.ndarray:
    """(samples,) labels as text: 3.0 becomes "3", and a missing label ""."""
    import pandas as pd

    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return np.array([_label_text(value) for value in distinct], dtype=object)[codes]


def _label_text(value: object) -> str:
    text = "" if value is None else unicodedata.normalize("NFC", str(value)).strip(" \t\0")
    try:
        number = float(text)
    except ValueError:
        return text
    if np.isnan(number):
        return ""
    return str(int(number)) if number.is_integer() and "." in text else text


def requested(source: str, contents: Contents, wanted: str | int, asker: str = "") -> list[Column]:
    """The columns for a name, number, range or pattern. `asker` is the option that gave it."""
    if of_array := [column for column in contents.columns if column.asked_as == str(wanted)]:
        return of_array
    names = [column.name for column in contents.columns]
    found = find_columns(names, wanted) or find_columns(names, bare_name(str(wanted)))
    if not found:
        known = [*filter(None, names), *contents.other_arrays]
        hint = suggestion(str(wanted), known) if known else "Its columns have no names."
        raise EmgbioError(
            f"{source} has no column {wanted!r}{asker and f', which {asker} asks for'}. {hint} "
            f"Column numbers run from 1 to {len(names)}."
        )
    return [contents.columns[index] for index in found]


def _refuse_trials_as_channels(source: str, contents: Contents) -> None:
    trials = [column.name for column in contents.columns if column.numeric and names_a_trial(column.name)]
    others = [column for column in contents.columns if column.role == EMG and column.name not in trials]
    if len(trials) > max(1, len(others)):
        way = "rows" if contents.in_rows else "columns"
        raise EmgbioError(
            f"{source}: {listing(trials, 3)} are named as trials, not as channels. Take them as such with "
            f"{option('trials_in', way)}, or as channels with {option('channels')}."
        )


def _describe_others(contents: Contents, used: set[Column]) -> str:
    by_role: dict[str | None, dict[str, None]] = defaultdict(dict)
    columns = list(contents.columns)
    while columns and columns[-1].role == "empty" and not columns[-1].name:  # separators at the end of each row
        columns.pop()
    for column in columns:
        if column not in used:
            by_role["not chosen" if column.role in (None, EMG) else column.role][contents.title(column)] = None
    return "; ".join(f"{listing(titles, most=8)} ({role})" for role, titles in by_role.items())
