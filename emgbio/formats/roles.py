"""Tell time, counters, labels and other sensors from the columns that may be EMG."""

import re

import numpy as np

from emgbio.formats.contents import Column, Contents
from emgbio.formats.names import COUNTER, EMG, LABEL, MOTION, OTHER, TIME, role_of_name
from emgbio.formats.units import SECONDS, measures_something_else

_CLOCK = re.compile(r"\s*([\d./-]+[ T])?\d\d?:\d\d:\d\d([.,]\d+)?(Z|[+-][\d:]+)?\s*")
# Fewer values than this can rise or stay level by chance.
_ENOUGH_TO_JUDGE = 16


def assign_roles(contents: Contents) -> None:
    """Give the columns the roles that their names, units and values leave no doubt about. Others keep None."""
    for column in contents.columns:
        column.role = _declared_role(column)
    if not contents.only_signals:
        _find_bookkeeping([column for column in contents.columns if column.role in (None, EMG)])


def _declared_role(column: Column) -> str | None:
    if column.values.dtype.kind == "f" and _is_empty(column.values):
        if not column.unreadable:
            return "empty"
        if column.unreadable[0] and not re.match(r"\W*\d", column.unreadable[1]):  # a remark here and there
            return column.role or "text"
    role = column.role or role_of_name(column.name)
    if role in (None, COUNTER) and column.unit in SECONDS:
        return TIME
    if not column.role and role in (None, EMG) and column.unit and measures_something_else(column.unit):
        return OTHER
    if role is None and not column.numeric:
        return TIME if len(column.values) and _CLOCK.fullmatch(str(column.values[0])) else "text"
    if role == COUNTER and not column.role and column.numeric and _oscillates(column.values):
        return None  # "index" is also a finger
    return role


def _oscillates(values: np.ndarray) -> bool:
    """EMG changes direction all the time, which tells it from bookkeeping at a glance."""
    start = values[:64]
    return bool(np.count_nonzero(start[1:] < start[:-1]) > 8)


def _is_empty(values: np.ndarray) -> bool:
    return not len(values) or bool(np.isnan(values[0]) and np.isnan(values).all())


def _find_bookkeeping(columns: list[Column]) -> None:
    """Find time, counters and labels by their values, and a motion sensor by its three axes."""
    found = {column: role for column in columns if not column.role and (role := _role_of_values(column.values))}
    # Between two signals, a series that seldom changes is a failing electrode rather than a label.
    signals = [index for index, column in enumerate(columns) if column not in found]
    for column in columns[signals[0] : signals[-1]] if signals else []:
        if found.get(column) == LABEL:
            del found[column]
    axes = [column for column in columns if column.name.lower() in ("x", "y", "z")]
    if len(axes) == 3:
        found |= dict.fromkeys(axes, MOTION)
    if len(found) < len(columns):
        for column, role in found.items():
            column.role = role


def _role_of_values(values: np.ndarray) -> str | None:
    if len(values) < _ENOUGH_TO_JUDGE or _oscillates(values):
        return None
    filled = np.isfinite(values)
    if np.count_nonzero(filled) < 0.9 * len(values):
        return None  # a slower sensor, which may well rise all the while
    values = values[filled].astype(np.float64)
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    if not len(changes):
        return None
    whole = bool((values == np.round(values)).all())
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if whole and values[0] < 1e9 and np.count_nonzero(steps == 1) > 0.9 * len(steps):
        return COUNTER
    if rising > len(steps) / 10 and rising >= 8 and falling <= len(steps) // 500:
        return TIME
    if whole and len(changes) <= len(values) / 50 and (np.diff(changes) >= _ENOUGH_TO_JUDGE).all():
        return LABEL
    return None
