"""Look things up among the named arrays of a file."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from emgbio.errors import listing
from emgbio.formats.contents import find_columns, folded
from emgbio.formats.names import EMG, role_of_name

Variables = Mapping[str, Any]
"""Path -> something with `shape` and `dtype` that `[()]` loads."""


def find_arrays(variables: Variables, wanted: str) -> list[str]:
    """The paths that are `wanted`, or else end in it. It may have dots for slashes, and * for any text."""
    key = folded(wanted).replace(".", "/").strip("/")
    paths = {name: folded(name).replace(".", "/") for name in variables}
    if "*" in key:
        hits = {*find_columns(list(paths.values()), key), *find_columns(list(paths.values()), f"*/{key}")}
        return [name for index, name in enumerate(paths) if index in hits and dimensions(variables[name])]
    return [name for name in paths if paths[name] == key] or [name for name in paths if paths[name].endswith(f"/{key}")]


def nearest(variables: Variables, signal: str, pattern: str) -> list[str]:
    """Variables with a matching name: the signal's attributes first, then its neighbours, then the rest."""

    def distance(name: str) -> tuple[bool, int, bool]:
        above = not parent(name) or f"{signal}/".startswith(f"{parent(name)}/")
        return not above, -len(parent(name)), "emg" not in key_of(name)

    def describes_another(name: str) -> bool:
        return distance(name)[0] and (parent(name) in variables or role_of_name(parent(name)) not in (None, EMG))

    found = [name for name in variables if re.fullmatch(pattern, key_of(name)) and not describes_another(name)]
    return sorted(found, key=distance)


def scalar(variables: Variables, signal: str, pattern: str) -> float | None:
    """The nearest positive number with a matching name."""
    for name in nearest(variables, signal, pattern):
        if not dimensions(variables[name]):
            text = str(load(variables[name]).item())
            if (match := re.fullmatch(r"(\d+\.?\d*(?:e[+-]?\d+)?)\s*(Hz)?", text)) and float(match[1]) > 0:
                return float(match[1])
    return None


def texts(variables: Variables, signal: str, pattern: str) -> list[str]:
    """The nearest list of texts with a matching name."""
    for name in nearest(variables, signal, pattern):
        if variables[name].dtype.kind in "USO" and len(dimensions(variables[name])) <= 1:
            return [str(text).strip() for text in load(variables[name]).ravel()]
    return []


def field_of_each(variables: Variables, struct: str, field: str) -> list[str]:
    """One field of every element of a MATLAB struct array, as text."""
    pattern = re.compile(rf"{re.escape(struct)}(/\d+)?/{field}")
    found = (load(variable).ravel() for name, variable in variables.items() if pattern.fullmatch(name))
    return [str(value).strip() for values in found for value in (values if len(values) else [""])]


def load(variable: Any) -> np.ndarray:
    """The values, without axes of length 1."""
    return decoded(np.asarray(variable[()]).squeeze())


def decoded(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "SO":
        return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))
    items = [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in values.ravel()]
    return np.array(items, dtype=object).reshape(values.shape)


def dimensions(variable: Any) -> tuple[int, ...]:
    return tuple(length for length in variable.shape if length != 1)


def leaf(name: str) -> str:
    return name.rpartition("/")[2]


def parent(name: str) -> str:
    return name.rpartition("/")[0]


def key_of(name: str) -> str:
    return re.sub(r"[\W_]", "", leaf(name).lower())


def inventory(variables: Variables, names: list[str]) -> str:
    return listing(f"{name} ({' x '.join(map(str, variables[name].shape)) or 'one value'})" for name in names)
