"""Check the channels that the names let through against their signals."""

import numpy as np

from emgbio.formats.channels.judge import Judge
from emgbio.formats.channels.waveform import (
    CONSTANT,
    ONE_SIDED,
    RAW,
    SLOW,
    STEPPED,
    UNKNOWN,
    all_plainly_raw,
    is_envelope,
)
from emgbio.formats.contents import Column
from emgbio.formats.names import EMG, family, names_a_derivative

_MOST_COMPARED = 64


def leave_out_the_unlike(judge: Judge, taken: list[Column]) -> None:
    """Leave out what is unlike the raw EMG among `taken`, unless its name or its place vouches for it.

    A failing electrode stays a channel, for the repairs and the checks of quality to report.
    """
    if not taken or not all(column.numeric for column in taken) or all_plainly_raw([c.values for c in taken]):
        return
    raw = _raw_ones(judge, taken)
    if not raw:
        return _judge_without_raw(judge, taken)
    rows = max(map(_filled_rows, raw))
    families = {family(column.name) for column in raw}
    inner = set(taken[taken.index(raw[0]) : taken.index(raw[-1])])
    for index, column in enumerate(taken):
        kind = SLOW if judge.look(column).kind == RAW and column not in raw else judge.look(column).kind
        said, sibling = column in judge.said, family(column.name) in families
        vouched = _is_an_electrode(judge, column) or (sibling and (said or column in inner))
        beyond_the_emg = index > 0 and taken[index - 1].role != EMG and not family(column.name)
        if not (said or column.rate or (vouched and kind == RAW)) and _ends_early(column, rows):
            judge.leave_out(column, "slower, or ending early", doubted=vouched or kind == RAW)
        elif kind == CONSTANT and beyond_the_emg and not vouched:
            judge.leave_out(column, kind)
        elif kind in (RAW, CONSTANT, UNKNOWN):
            continue
        elif vouched or (said and kind != STEPPED and not _is_derived(judge, column, raw)):
            judge.doubt(f"Kept {{}} as EMG, but the signal is {kind}, unlike the others", column)
        else:
            judge.leave_out(column, kind, doubted=not names_a_derivative(column.name))


def _raw_ones(judge: Judge, taken: list[Column]) -> list[Column]:
    """The columns that others are measured against. The noise of an idle envelope is not among them."""
    looks = {column: judge.look(column) for column in taken}
    raw = [column for column, look in looks.items() if look.kind == RAW]
    if any(looks[column].signed for column in raw):
        return [column for column in raw if not looks[column].held] or raw
    # Raw EMG that is never negative rides on an offset, and is no fainter than its envelope.
    raw = [c for c in raw if looks[c].fast_share > 0.3 and looks[c].levels >= 16 and not looks[c].held]
    if envelopes := [look for look in looks.values() if look.kind in (ONE_SIDED, SLOW) and not look.signed]:
        spread = np.median([look.spread for look in envelopes])
        if len(raw) < len(envelopes) or all(looks[column].spread < spread / 5 for column in raw):
            return []
    return raw


def _judge_without_raw(judge: Judge, taken: list[Column]) -> None:
    """Envelopes are EMG as well. Anything else is read, since nothing better is there, and doubted."""
    varying = [column for column in taken if judge.look(column).kind not in (CONSTANT, STEPPED, UNKNOWN)]
    families = {family(column.name) for column in varying}
    for column in taken if varying else ():
        if judge.look(column).kind == STEPPED and column not in judge.said and family(column.name) not in families:
            judge.leave_out(column, STEPPED, doubted=True)
    looks = [judge.look(column) for column in varying]
    vouched = judge.contents.all_emg or judge.said.intersection(varying) or any(x.kind == ONE_SIDED for x in looks)
    envelopes = [look for look in looks if vouched and not look.signed]
    if 2 * len(envelopes) >= len(varying) and any(look.kind != RAW for look in envelopes):
        judge.contents.notes.append("The channels look like envelopes, not like raw EMG.")
        doubted = [column for column in varying if judge.look(column).signed]
    else:
        doubted = [column for column in taken if column.role == EMG and judge.look(column).kind not in (RAW, UNKNOWN)]
    for column in doubted:
        judge.doubt(f"Took {{}} for EMG, but the signal is {judge.look(column).kind}, which EMG is not", column)


def _is_an_electrode(judge: Judge, column: Column) -> bool:
    """Amplifiers count the inputs for electrodes in microvolts, and their other inputs in volts."""
    return judge.contents.all_emg or (judge.contents.only_signals and column.unit == "uV")


def _is_derived(judge: Judge, column: Column, raw: list[Column]) -> bool:
    if names_a_derivative(column.name):
        return True
    originals = [] if judge.look(column).signed else raw[:_MOST_COMPARED]
    return any(is_envelope(column.values, original.values) for original in originals)


def _filled_rows(column: Column) -> int:
    return int(np.count_nonzero(~np.isnan(column.values)))


def _ends_early(column: Column, rows: int) -> bool:
    """Whether a column is simply empty in most rows. One with unreadable cells has to be corrected instead."""
    return not column.unreadable and _filled_rows(column) <= 0.6 * rows
