"""Columns that were computed from another: RMS, envelopes, filtered copies and the like."""

from emgbio.formats.channels.judge import Judge
from emgbio.formats.channels.waveform import CONSTANT, RAW, STEPPED, is_copy, is_envelope
from emgbio.formats.contents import Column, folded
from emgbio.formats.names import names_a_derivative, stem, without_band

DERIVED = "derived"
_MOST_COMPARED = 64


def without_derived(judge: Judge, columns: list[Column]) -> list[Column]:
    """Leave out those with the name of a derivative whose original is among `columns`."""
    columns = _without_other_bands(judge, columns)
    derived = [column for column in columns if names_a_derivative(column.name)]
    if not derived:
        return columns
    kept = [column for column in columns if column not in derived]
    # The closest to the raw signal comes first, to be the original of the others where nothing is raw.
    for column in sorted(derived, key=lambda c: {RAW: 0, STEPPED: 2, CONSTANT: 2}.get(judge.look(c).kind, 1)):
        others = [other for other in kept if other.name != column.name]
        raw = [other for other in others[:_MOST_COMPARED] if judge.look(other).kind == RAW]
        raw = [other for other in raw if other not in derived or judge.look(other).signed]  # not an idle envelope
        if any(stem(other.name) == stem(column.name) and other.name for other in others) or any(
            _follows(judge, column, other) for other in raw if other not in derived
        ):
            judge.leave_out(column, DERIVED)
        elif judge.look(column).kind != RAW and raw and (not stem(column.name) or judge.said.intersection(raw)):
            judge.leave_out(column, DERIVED, doubted=not judge.said.intersection(raw))
        else:
            kept.append(column)
    return [column for column in columns if column in kept]


def _without_other_bands(judge: Judge, columns: list[Column]) -> list[Column]:
    """Biopac names a filtered copy like its original, but for the band."""
    firsts: dict[str, Column] = {}
    for column in columns:
        first = firsts.setdefault(without_band(column.name), column)
        if folded(first.name) != folded(column.name) and first.numeric and _follows(judge, column, first):
            judge.leave_out(column, DERIVED)
    return [column for column in columns if column.role != DERIVED]


def _follows(judge: Judge, column: Column, original: Column) -> bool:
    if judge.look(column).kind == RAW:
        return is_copy(column.values, original.values, 0.6)
    return column.numeric and is_envelope(column.values, original.values)
