"""Find the signal among named arrays, with its rate, names, unit, time and labels."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from emgbio.errors import EmgbioError, listing, suggestion
from emgbio.formats.contents import Column, Contents, channels_are_rows, folded
from emgbio.formats.limits import check_channels, check_size
from emgbio.formats.recording import ReadOptions, option
from emgbio.formats.roles import EMG, LABEL, TIME, role_of_name
from emgbio.formats.units import SECONDS, canonical_unit, split_unit

Variables = Mapping[str, Any]
"""Path -> something with `shape` and `dtype` that `[()]` loads."""

# Shorter arrays are settings or results, unless the user asks for them.
SHORTEST_SIGNAL = 32
_RATE = r"(emg)?(fs|sr|srate|sfreq|rate|freq|frequency|f?sampl?(e|ing)?(rate|freq|frequency)|fsamp)(emg)?(hz)?"
_NAMES = r"(ch|chan|channel|col|column|signal|sensor|muscle)?(names|labels?)|channels|columns|muscles"
_SIGNAL = r"(raw)?(data|signals?|samples|values|recording)|x|raw"


def contents_of_variables(source: str, variables: Variables, options: ReadOptions, chosen: str = "") -> Contents:
    """The columns of the signal among `variables`. `chosen` names it where the format holds only one."""
    names = [chosen] if chosen else _choose(source, variables, options)
    check_size(source, sum(math.prod(variables[name].shape) * variables[name].dtype.itemsize for name in names))
    contents = Contents([])
    if len(names) > 1:
        contents.columns = [Column(_title(name, names), _load(variables[name])) for name in names]
    else:
        contents.columns = _columns(source, names[0], variables, options, contents.notes)
    _describe(contents, variables, names[0])
    samples = len(contents.columns[0].values)
    others = []
    for name, variable in variables.items():
        if name in names or not _dimensions(variable):
            continue
        wanted = folded(str(options.label_column)) in (folded(name), folded(_leaf(name)))
        timed = role_of_name(_leaf(name)) == TIME and _dimensions(variable) == (samples,)
        if len(_dimensions(variable)) == 1 and (wanted or timed):
            title, unit = split_unit(_leaf(name)) if timed else (str(options.label_column), None)
            contents.columns.append(Column(title, _load(variable), unit, role=LABEL if wanted else TIME))
        elif max(variable.shape) >= SHORTEST_SIGNAL:
            others.append(name)
    if others:
        contents.notes.append(f"Read {listing(names)}, and left out {listing(others)}.")
    return contents


def _choose(source: str, variables: Variables, options: ReadOptions) -> list[str]:
    """One matrix, or several vectors of one length."""
    if options.variable is not None:
        wanted = folded(options.variable).replace(".", "/").strip("/")
        paths = {name: folded(name).replace(".", "/") for name in variables}
        found = [name for name in paths if paths[name] == wanted]
        found = found or [name for name in paths if paths[name].endswith(f"/{wanted}")]
        if len(found) != 1:
            raise EmgbioError(
                f"{source} has no single array {options.variable!r}. {suggestion(options.variable, variables)}"
            )
        return found
    long = [
        name
        for name, variable in variables.items()
        if (variable.dtype.kind in "fiu" or variable.dtype.names)
        and max(variable.shape, default=0) >= SHORTEST_SIGNAL
        and role_of_name(_leaf(name)) in (None, EMG)
        and folded(_leaf(name)) != folded(str(options.label_column))
    ]
    if not long:
        raise EmgbioError(
            f"{source} holds no signal: it has {_inventory(variables, list(variables)) or 'no arrays'}. A "
            f"signal has at least {SHORTEST_SIGNAL} samples. To read an array anyway, name it with "
            f"{option('variable')}."
        )
    likely = (
        [name for name in long if role_of_name(_leaf(name)) == EMG]
        or [name for name in long if "emg" in name.lower()]
        or [name for name in long if re.fullmatch(_SIGNAL, _key(name)) and len(_dimensions(variables[name])) > 1]
        or long
    )
    shapes = {_dimensions(variables[name]) for name in likely}
    if len(likely) > 1 and (len(shapes) > 1 or len(shapes.pop()) > 1):
        raise EmgbioError(
            f"{source} holds several arrays that could be the signal: {_inventory(variables, likely)}. "
            f"Choose one with {option('variable')}."
        )
    return likely


def _columns(source: str, name: str, variables: Variables, options: ReadOptions, notes: list[str]) -> list[Column]:
    variable = variables[name]
    shape = _dimensions(variable)
    if variable.dtype.names and len(shape) == 1 and variable.dtype.names != ("real", "imag"):
        records = _load(variable)
        fields = [(field, *split_unit(field)) for field in variable.dtype.names if records[field].ndim == 1]
        if len(fields) == len(variable.dtype.names):
            return [Column(title, _decoded(records[field]), unit) for field, title, unit in fields]
    if variable.dtype.kind not in "fiu" or len(shape) not in (1, 2) or 0 in shape:
        raise EmgbioError(
            f"{source}: {_inventory(variables, [name])} of type {variable.dtype} is not a signal. Save real "
            "numbers as samples x channels, with one trial or one continuous recording in a file."
        )
    if len(shape) == 1:
        return [Column("", _load(variable))]
    headings = _texts(variables, name, _NAMES)
    if len(headings) in shape and shape[0] != shape[1] and len(headings) == min(shape) and not options.channels_in:
        in_rows = len(headings) == shape[0]
    else:
        in_rows = channels_are_rows(source, shape[0], shape[1], options)
    check_channels(source, shape[0] if in_rows else shape[1], f"See also {option('channels_in')}.")
    if in_rows:
        notes.append(f"Read each of the {shape[0]} rows as a channel.")
    series = _load(variable) if in_rows else _load(variable).T
    if len(headings) != len(series):
        headings = [""] * len(series)
    titles = map(split_unit, headings)
    return [Column(title, values, unit) for (title, unit), values in zip(titles, series, strict=True)]


def _describe(contents: Contents, variables: Variables, signal: str) -> None:
    """Add the rate and the units that are stored beside the signal."""
    contents.rate = _scalar(variables, signal, _RATE)
    for name in _nearest(variables, signal, _RATE)[:1]:
        if _dimensions(variables[name]) == (len(contents.columns),) and variables[name].dtype.kind in "fiu":
            for column, rate in zip(contents.columns, _load(variables[name]), strict=True):
                column.rate = float(rate) if rate > 0 else None
    interval, interval_unit = _scalar(variables, signal, "isi"), _texts(variables, signal, "isiunits")
    if not contents.rate and interval and interval_unit and interval_unit[0] in SECONDS:  # Biopac's MAT export
        contents.rate = 1 / (interval * SECONDS[interval_unit[0]])
    units = _texts(variables, signal, "(emg)?units?")
    if len(units) in (1, len(contents.columns)):
        for column, unit in zip(contents.columns, units * len(contents.columns), strict=False):
            if not column.unit and role_of_name(column.name) != TIME:
                column.unit = canonical_unit(unit)


def _nearest(variables: Variables, signal: str, pattern: str) -> list[str]:
    """Variables with a matching name: the signal's attributes first, then its neighbours, then the rest."""

    def distance(name: str) -> tuple[bool, int, bool]:
        parent = name.rpartition("/")[0]
        above = not parent or f"{signal}/".startswith(f"{parent}/")
        return not above, -len(parent), "emg" not in _key(name)

    def describes_another(name: str) -> bool:
        parent = name.rpartition("/")[0]
        return distance(name)[0] and (parent in variables or role_of_name(parent) not in (None, EMG))

    found = [name for name in variables if re.fullmatch(pattern, _key(name)) and not describes_another(name)]
    return sorted(found, key=distance)


def _scalar(variables: Variables, signal: str, pattern: str) -> float | None:
    for name in _nearest(variables, signal, pattern):
        if not _dimensions(variables[name]):
            text = str(_load(variables[name]).item())
            if (match := re.fullmatch(r"(\d+\.?\d*)\s*(Hz)?", text)) and float(match[1]) > 0:
                return float(match[1])
    return None


def _texts(variables: Variables, signal: str, pattern: str) -> list[str]:
    for name in _nearest(variables, signal, pattern):
        if variables[name].dtype.kind in "USO" and len(_dimensions(variables[name])) <= 1:
            return [str(text).strip() for text in _load(variables[name]).ravel()]
    return []


def _load(variable: Any) -> np.ndarray:
    return _decoded(np.asarray(variable[()]).squeeze())


def _decoded(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "SO":
        return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))
    texts = [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in values.ravel()]
    return np.array(texts, dtype=object).reshape(values.shape)


def _dimensions(variable: Any) -> tuple[int, ...]:
    return tuple(length for length in variable.shape if length != 1)


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", _leaf(name).lower())


def _title(name: str, names: list[str]) -> str:
    return _leaf(name) if len(set(map(_leaf, names))) == len(names) else name


def _inventory(variables: Variables, names: list[str]) -> str:
    return listing(f"{name} ({' x '.join(map(str, variables[name].shape)) or 'one value'})" for name in names)
