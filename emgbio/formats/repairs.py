"""Missing samples: refused, or repaired by the rule that the user chose."""

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats.contents import Column, Contents
from emgbio.formats.recording import option

LONGEST_INTERPOLATED_GAP = 25
LARGEST_DROPPED_SHARE = 0.05
REMEDY = (
    f"Correct the file, or choose a repair: {option('repair', 'interpolate')} fills gaps of up to "
    f"{LONGEST_INTERPOLATED_GAP} samples with a straight line, and drop removes such rows."
)


def rows_of_channels(contents: Contents, channels: list[Column]) -> tuple[np.ndarray, int] | None:
    """Cut the channels to the rows that hold them, if all end early together or fill every nth row.

    Returns the mask of those rows and n. None means that all rows count, and an empty one is a gap.
    """
    first = channels[0].values
    if len(first) < 3 or np.isfinite(first[-2:]).all() or any(column.unreadable for column in channels):
        return None
    filled = ~np.isnan(first)
    rows = np.flatnonzero(filled)
    if len(rows) < 2 or np.ptp(np.diff(rows)) or rows[0] >= (stride := int(rows[1] - rows[0])):
        return None
    if not all(np.array_equal(~np.isnan(column.values), filled) for column in channels) or filled.all():
        return None
    for column in channels:
        column.values = column.values[filled]
    if stride > 1:
        contents.notes.append(f"The channels fill one row in {stride}, so their rate is that much below the table's.")
    if (beyond := len(filled) - rows[-1] - stride) > 0:
        remark = f"The channels end at {contents.place(int(rows[-1]))}, and the {beyond} row(s) after it are left out."
        if beyond <= LARGEST_DROPPED_SHARE * len(filled):
            contents.notes.append(remark)
        else:
            contents.warnings.append(
                f"{remark} If they are sampled more slowly than the other columns, give their rate with "
                f"{option('sample_rate')} and --force-rate."
            )
    return filled, stride


def repair_gaps(source: str, contents: Contents, channels: list[Column], rule: str | None) -> np.ndarray | None:
    """Make every value of `channels` finite. Returns the mask of kept rows, if any were dropped."""
    gaps = {column: ~np.isfinite(column.values) for column in channels if not np.isfinite(column.values).all()}
    if not gaps:
        return None
    column = min(gaps, key=lambda column: int(np.argmax(gaps[column])))
    row = int(np.argmax(gaps[column]))
    count = sum(np.count_nonzero(missing) for missing in gaps.values())
    worst = max(gaps, key=lambda column: np.count_nonzero(gaps[column]))
    too_many = _is_too_many(gaps[worst])
    beyond_repair = (
        f"{contents.title(worst)} lacks {np.count_nonzero(gaps[worst])} of {len(worst.values)} samples, and a repair "
        f"removes at most {LARGEST_DROPPED_SHARE:.0%} of the rows. Correct the file, or leave out what is not EMG "
        f"with {option('channels')}."
    )
    if rule is None:
        raise EmgbioError(
            f"{source}, {contents.place(row)}: {contents.title(column)} {_fault(column, row)}"
            f"{f' ({count} values are missing in all)' if count > 1 else ''}. {beyond_repair if too_many else REMEDY}"
        )
    first = f"the first at {contents.place(row)} in {contents.title(column)}"
    if rule == "interpolate":
        for column, missing in gaps.items():
            _interpolate(source, contents, column, missing)
        (contents.warnings if too_many else contents.notes).append(f"Interpolated {count} missing value(s), {first}.")
        return None
    if len({len(column.values) for column in channels}) > 1:
        raise EmgbioError(
            f"{source} has missing values, {first}. Its channels differ in length, so rows cannot be "
            f"dropped. Use {option('repair', 'interpolate')}."
        )
    dropped = np.logical_or.reduce(list(gaps.values()))
    if _is_too_many(dropped):
        raise EmgbioError(f"{source}: {np.count_nonzero(dropped)} rows have missing values, {first}. {beyond_repair}")
    for column in channels:
        column.values = column.values[~dropped]
    contents.notes.append(f"Dropped {np.count_nonzero(dropped)} row(s) with missing values, {first}.")
    return ~dropped


def _is_too_many(missing: np.ndarray) -> bool:
    return bool(np.count_nonzero(missing) > max(1, LARGEST_DROPPED_SHARE * len(missing)))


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
        drop = "" if _is_too_many(missing) else f", or remove the rows with {option('repair', 'drop')}"
        raise EmgbioError(
            f"{source}, {contents.place(int(starts[longest]))}: {contents.title(column)} lacks {length} "
            f"samples in a row, and at most {LONGEST_INTERPOLATED_GAP} are interpolated. Leave the channel "
            f"out with {option('channels')}{drop}."
        )
    column.values = column.values.astype(np.float64)
    column.values[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), column.values[~missing])
