"""The channels that the names favour, and the others whose signals are just like them."""

from collections import Counter

from emgbio.formats.channels.by_signal import leave_out_the_unlike
from emgbio.formats.channels.derived import without_derived
from emgbio.formats.channels.judge import Judge
from emgbio.formats.channels.waveform import CONSTANT, ENOUGH_SAMPLES, RAW, STEPPED, is_copy, resembles
from emgbio.formats.contents import Column, Contents
from emgbio.formats.names import (
    EMG,
    MOTION,
    OTHER,
    TIME,
    family,
    names_a_feature,
    names_a_muscle,
    names_a_numbered_channel,
    scalp_sites,
)
from emgbio.formats.roles import assign_roles
from emgbio.formats.units import VOLTS

_MOST_COMPARED = 16


def find_channels(contents: Contents, given_rate: float | None = None) -> list[Column]:
    """The EMG columns. Every other gets a role that says why it is none, and doubts join the warnings."""
    unstated = [column for column in contents.columns if column.role is None]
    assign_roles(contents)
    named_otherwise = [column for column in unstated if column.role in (MOTION, OTHER) and not _is_an_axis(column)]
    candidates = [column for column in contents.columns if column.role in (None, EMG)]
    judge = Judge(contents, {c for c in candidates if c.role == EMG or names_a_muscle(c.name)}, given_rate)
    scalp = scalp_sites([column.name for column in candidates if column not in judge.said])
    columns = without_derived(judge, [column for column in candidates if column.name not in scalp] or candidates)
    columns = _without_a_setting(judge, columns)
    favoured = _favoured(judge, columns)
    taken = favoured | _alike(judge, *([c for c in columns if (c in favoured) == side] for side in (True, False)))
    for column in candidates:
        if column.role in (None, EMG):
            column.role = EMG if column in taken else OTHER
    leave_out_the_unlike(judge, [column for column in candidates if column.role == EMG])
    channels = [column for column in candidates if column.role == EMG]
    for column in named_otherwise:
        if _fits(judge, column, channels) and judge.look(column).fast_share > 0.5:
            judge.doubt("Left out {} for the name, but the signal is like EMG", column)
    _doubt_other_tables(judge, channels)
    contents.warnings += judge.warnings()
    return channels


def _without_a_setting(judge: Judge, columns: list[Column]) -> list[Column]:
    """A lone column with EMG in its name may only say how or when the others were recorded."""
    named = [column for column in columns if column.role == EMG]
    if len(named) == 1 < len(columns) and any(judge.look(c).kind == RAW for c in columns if c not in named):
        look = judge.look(named[0])
        if look.kind == STEPPED or (look.kind == CONSTANT and look.mean >= 1 and not named[0].unit):
            judge.leave_out(named[0], look.kind, doubted=True)
            return [column for column in columns if column not in named]
    return columns


def _favoured(judge: Judge, columns: list[Column]) -> set[Column]:
    """Those named EMG; or else those in volts; or else the numbered ones; or else all. Muscles join any."""
    if any(column.role == EMG for column in columns):
        # Noraxon says EMG only for sensors without a muscle. In a table, little else is in microvolts.
        likely = [column for column in columns if column.unit == "uV" and not judge.contents.only_signals]
    else:
        numbered = [column for column in columns if names_a_numbered_channel(column.name)]
        numbered = numbered if len(numbered) > max(1, len(columns) / 2) else []
        likely = [column for column in columns if column.unit in VOLTS] or numbered or columns
    return {*likely, *judge.said.intersection(columns)}


def _alike(judge: Judge, taken: list[Column], passed_over: list[Column]) -> set[Column]:
    """Those of `passed_over` whose signals show them to be more of the same."""
    alike = [column for column in passed_over if _fits(judge, column, taken)]
    # Whoever numbered the channels would have numbered these as well. Envelopes are like too much else.
    series = max(Counter(family(column.name) for column in taken).values(), default=0)
    joining = {column for column in alike if judge.look(column).kind == RAW and series < max(2, len(alike))}
    for column in passed_over:
        if column in joining:
            judge.doubt("Took {} for EMG by the signal, although only other channels are named as such", column)
        elif column in alike or (
            all(judge.look(other).kind != RAW for other in taken) and judge.look(column).kind == RAW
        ):
            judge.doubt("Left out {} for the name, but the signal is like EMG", column)
    return joining


def _doubt_other_tables(judge: Judge, channels: list[Column]) -> None:
    """Features, scores and measurements vary from row to row as quickly as raw EMG does."""
    contents = judge.contents
    for column in channels:
        if names_a_feature(column.name):
            judge.doubt("Took {} for EMG, but the name is that of a feature, not of samples", column)
    timed = contents.rate or any(column.rate or column.role == TIME for column in contents.columns)
    if timed or contents.all_emg or judge.said.intersection(channels) or any(column.unit for column in channels):
        return
    unlike_names = len({family(column.name) for column in channels}) == len(channels) > 1
    if judge.given_rate is None and all(len(column.values) < ENOUGH_SAMPLES for column in channels):
        reason = "it is too short to tell"
    elif unlike_names and all(judge.look(c).kind == RAW and not judge.look(c).signed for c in channels):
        reason = "no value is negative"
    else:
        return
    for column in channels:
        judge.doubt(f"Took {{}} for EMG, but nothing in the file says so, and {reason}", column)


def _fits(judge: Judge, column: Column, taken: list[Column]) -> bool:
    peers = [other for other in taken if other.unit == column.unit and other.rate == column.rate][:_MOST_COMPARED]
    if not peers or not resembles(judge.look(column), [judge.look(other) for other in peers]):
        return False
    return not any(other.numeric and is_copy(column.values, other.values, 0.98) for other in peers)


def _is_an_axis(column: Column) -> bool:
    """A motion sensor at rest gives noise, which is like EMG; but nobody calls a muscle "gyro x"."""
    return any(word[-1] in "xyz" or word.startswith(("acc", "gyr")) for word in family(column.name).split())
