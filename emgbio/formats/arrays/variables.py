"""The signal among named arrays as columns, with its rate, names, unit, time, labels and targets."""

import math
import re
from dataclasses import replace

import numpy as np

from emgbio.errors import EmgbioError, listing
from emgbio.formats.arrays.choice import SHORTEST_SIGNAL, choose_arrays
from emgbio.formats.arrays.lookup import (
    Variables,
    decoded,
    dimensions,
    field_of_each,
    find_arrays,
    inventory,
    key_of,
    leaf,
    load,
    nearest,
    parent,
    scalar,
    texts,
)
from emgbio.formats.arrays.programs import read_program_export
from emgbio.formats.contents import Column, Contents, channels_are_rows
from emgbio.formats.limits import check_channels, check_size
from emgbio.formats.names import LABEL, TIME, role_of_name
from emgbio.formats.recording import Request, option
from emgbio.formats.trials import join_blocks, join_trials
from emgbio.formats.units import SECONDS, canonical_unit, split_unit

_RATE = r"(emg|daq)?(fs|sr|srate|sfreq|rate|freq|frequency|f?sampl?(e|ing)?(rate|freq|frequency)|fsamp)(emg)?(hz)?"
_NAMES = r"(ch|chan|channel|col|column|signal|sensor|muscle)?(names|labels?)|channels|columns|muscles"


def contents_of_variables(source: str, variables: Variables, options: Request, chosen: str = "") -> Contents:
    """The columns of the signal among `variables`. `chosen` names it where the format holds only one."""
    if exported := read_program_export(source, variables, options):
        contents, names = exported
    else:
        names = [chosen] if chosen else choose_arrays(source, variables, options)
        check_size(source, sum(math.prod(variables[name].shape) * variables[name].dtype.itemsize for name in names))
        contents = _combine(source, {name: _array(source, name, variables, options) for name in names}, options)
        _describe(contents, variables, names[0])
        unnamed = not any(column.name for column in contents.columns)
        contents.all_emg = unnamed and "emg" in names[0].lower()
    samples = len(contents.columns[0].values)
    used = set(names)
    for wanted in map(str, options.beside):
        found = [name for name in find_arrays(variables, wanted) if name not in names]
        for name in found if "*" in wanted else sorted(found, key=lambda name: parent(name) != parent(names[0]))[:1]:
            columns = _beside(source, name, variables, contents, wanted in map(str, options.labelling))
            contents.columns += [replace(column, role=LABEL, asked_as=wanted) for column in columns]
            used.add(name)
    contents.other_arrays = [name for name in variables if name not in used]
    for name in contents.other_arrays:
        if role_of_name(leaf(name)) == TIME and dimensions(variables[name]) == (samples,):
            title, unit = split_unit(leaf(name))
            contents.columns.append(Column(title, load(variables[name]), unit, role=TIME))
            used.add(name)
    others = [name for name in variables if name not in used and max((0, *variables[name].shape)) >= SHORTEST_SIGNAL]
    if others and not exported:
        contents.notes.append(f"Read {listing(names)}, and left out {listing(others)}.")
    return contents


def _array(source: str, name: str, variables: Variables, options: Request) -> Contents:
    variable = variables[name]
    shape = dimensions(variable)
    if variable.dtype.names and len(shape) == 1 and variable.dtype.names != ("real", "imag"):
        records = load(variable)
        fields = [(field, *split_unit(field)) for field in variable.dtype.names]
        return Contents([Column(title, decoded(records[field]), unit) for field, title, unit in fields])
    of_trials = options.trials_in in ("rows", "columns") and len(shape) in (2, 3)
    if variable.dtype.kind not in "fiu" or 0 in shape or not (of_trials or len(shape) in (1, 2)):
        raise EmgbioError(
            f"{source}: {inventory(variables, [name])} of type {variable.dtype} is not a signal. Save real "
            "numbers as samples x channels. For three axes, say whether the trials are the first or the last "
            f"with {option('trials_in', 'rows')}, or columns."
        )
    if len(shape) == 1:
        return Contents([Column("", load(variable))])
    headings = (
        texts(variables, name, _NAMES)
        or field_of_each(variables, f"{parent(name)}/chanlocs".lstrip("/"), "labels")  # EEGLAB
        or field_of_each(variables, parent(name), "name")
        or texts(variables, name, "description")  # OT Bioelettronica
    )
    values = load(variable)
    if not of_trials:
        in_rows = _channels_in_rows(source, shape, headings, options)
        contents = Contents(_titled(values if in_rows else values.T, headings), in_rows=in_rows)
        contents.notes += [f"Read each of the {shape[0]} rows as a channel."] * in_rows
        return contents
    trials = values if options.trials_in == "rows" else np.moveaxis(values, -1, 0)
    if trials.ndim == 2:
        trials = trials[:, None]
    elif not _channels_in_rows(source, trials.shape[1:], headings, options):
        trials = trials.swapaxes(1, 2)
    series = trials.swapaxes(0, 1).reshape(trials.shape[1], -1)
    return join_trials(_titled(series, headings), [trials.shape[2]] * len(trials))


def _channels_in_rows(source: str, shape: tuple[int, ...], headings: list[str], options: Request) -> bool:
    if len(headings) in shape and shape[0] != shape[1] and len(headings) == min(shape) and not options.channels_in:
        in_rows = len(headings) == shape[0]
    else:
        in_rows = channels_are_rows(source, shape[0], shape[1], options)
    check_channels(source, shape[0] if in_rows else shape[1], f"See also {option('channels_in')}.")
    return in_rows


def _titled(series: np.ndarray, headings: list[str]) -> list[Column]:
    titles = map(split_unit, headings if len(headings) == len(series) else [""] * len(series))
    return [Column(title, values, unit) for (title, unit), values in zip(titles, series, strict=True)]


def _combine(source: str, parts: dict[str, Contents], options: Request) -> Contents:
    """Several arrays side by side as channels, or end to end as trials."""
    first = next(iter(parts.values()))
    if len(parts) == 1:
        return first
    if options.trials_in == "sweeps":
        return replace(join_blocks(source, parts), sweeps=True)
    if any(part.starts != first.starts for part in parts.values()):
        raise EmgbioError(f"{source}: {listing(parts)} differ in their trials. Name fewer with {option('variable')}.")
    columns = []
    for name, part in parts.items():
        title, unit = split_unit(leaf(name) if len(set(map(leaf, parts))) == len(parts) else name)
        for number, column in enumerate(part.columns, 1):
            column.name = f"{title} {column.name or number}" if len(part.columns) > 1 else title
            column.unit = column.unit or unit
        columns += part.columns
    return replace(first, columns=columns)


def _beside(source: str, name: str, variables: Variables, contents: Contents, as_labels: bool) -> list[Column]:
    """A vector of labels, or the columns of a matrix of targets."""
    values, samples = np.atleast_1d(load(variables[name])), len(contents.columns[0].values)
    if values.ndim > (1 if as_labels else 2) or not values.size:
        raise EmgbioError(
            f"{source}: {inventory(variables, [name])} is not {'a vector' if as_labels else 'a vector or a matrix'} "
            "with values for each sample. Choose another."
        )
    lengths = np.diff([0, *contents.starts, samples]).astype(int)
    rows = next((n for n in (samples, len(lengths)) if n in values.shape), max(values.shape))
    series = np.atleast_2d(values.T if len(values) == rows else values)
    if contents.starts and rows == len(lengths):
        series = np.repeat(series, lengths, axis=1)
    own = re.escape(key_of(name))
    rate = scalar(variables, name, f"{own}({_RATE})|({_RATE}){own}") or scalar(variables, name, _RATE)
    rate = None if rate == contents.rate or not contents.rate or series.shape[1] == samples else rate
    titles = [f"{leaf(name)} {number}" for number in range(1, len(series) + 1)] if len(series) > 1 else [leaf(name)]
    return [Column(title, row, rate=rate) for title, row in zip(titles, series, strict=True)]


def _describe(contents: Contents, variables: Variables, signal: str) -> None:
    """Add the rate and the units that are stored beside the signal."""
    contents.rate = scalar(variables, signal, _RATE)
    for name in nearest(variables, signal, _RATE)[:1]:
        if dimensions(variables[name]) == (len(contents.columns),) and variables[name].dtype.kind in "fiu":
            for column, rate in zip(contents.columns, load(variables[name]), strict=True):
                column.rate = float(rate) if rate > 0 else None
    interval, interval_unit = scalar(variables, signal, "isi"), texts(variables, signal, "isiunits")
    if not contents.rate and interval and interval_unit and interval_unit[0] in SECONDS:  # Biopac's MAT export
        contents.rate = 1 / (interval * SECONDS[interval_unit[0]])
    units = texts(variables, signal, "(emg)?units?")
    if len(units) in (1, len(contents.columns)):
        for column, unit in zip(contents.columns, units * len(contents.columns), strict=False):
            if not column.unit and role_of_name(column.name) != TIME:
                column.unit = canonical_unit(unit)
