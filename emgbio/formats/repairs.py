"""Missing samples: refused, or repaired by the rule that the user chose."""

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats.contents import Column, Contents
from emgbio.formats.recording import option

LONGEST_INTERPOLATED_GAP = 25
REMEDY = (
    f"Correct the file, or choose a repair: {option('repair', 'interpolate')} fills gaps of up to "
    f"{LONGEST_INTERPOLATED_GAP} samples with a straight line, and drop removes such rows."
)


def repair_gaps(source: str, contents: Contents, channels: list[Column], rule: str | None) -> np.ndarray | None:
    """Make every value of `channels` finite. Returns the mask of kept rows, if any were dropped."""
    gaps = {column: ~np.isfinite(column.values) for column in channels if not np.isfinite(column.values).all()}
    if not gaps:
        return None
    column = min(gaps, key=lambda column: int(np.argmax(gaps[column])))
    row = int(np.argmax(gaps[column]))
    count = sum(np.count_nonzero(missing) for missing in gaps.values())
    if rule is None:
        raise EmgbioError(
            f"{source}, {contents.place(row)}: {contents.title(column)} {_fault(column, row)}"
            f"{f' ({count} values are missing in all)' if count > 1 else ''}. {REMEDY}"
        )
    first = f"the first at {contents.place(row)} in {contents.title(column)}"
    if rule == "interpolate":
        for column, missing in gaps.items():
            _interpolate(source, contents, column, missing)
        contents.notes.append(f"Interpolated {count} missing value(s), {first}.")
        return None
    if len({len(column.values) for column in channels}) > 1:
        raise EmgbioError(
            f"{source} has missing values, {first}. Its channels differ in length, so rows cannot be "
            f"dropped. Use {option('repair', 'interpolate')}."
        )
    kept = ~np.logical_or.reduce(list(gaps.values()))
    for column in channels:
        column.values = column.values[kept]
    contents.notes.append(f"Dropped {np.count_nonzero(~kept)} row(s) with missing values, {first}.")
    return kept


def _fault(column: Column, row: int) -> str:
    if column.unreadable and column.unreadable[0] == row:
        text = column.unreadable[1]
        hint = f" (for a decimal comma, see {option('decimal')})" if "," in text else ""
        return f"is {text[:40]!r}, which is not a number{hint}"
    return "is infinite" if np.isinf(column.values[row]) else "is empty or NaN"


def _interpolate(source: str, contents: Contents, column: Column, missing: np.ndarray) -> None:
    starts, ends = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    longest = int(np.argmax(ends - starts))
    length = ends[longest] - starts[longest]
    if length > LONGEST_INTERPOLATED_GAP or missing.all():
        raise EmgbioError(
            f"{source}, {contents.place(int(starts[longest]))}: {contents.title(column)} lacks {length} "
            f"samples in a row, and at most {LONGEST_INTERPOLATED_GAP} are interpolated. Leave the channel "
            f"out with {option('channels')}, or remove the rows with {option('repair', 'drop')}."
        )
    column.values = column.values.astype(np.float64)
    column.values[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), column.values[~missing])
