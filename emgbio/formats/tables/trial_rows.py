"""A table with a trial of one channel in each row, perhaps with its labels."""

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats.contents import Column, Contents, find_columns
from emgbio.formats.names import COUNTER, EMG, LABEL, role_of_name
from emgbio.formats.recording import Request, option
from emgbio.formats.tables.cells import numbers_of_cells
from emgbio.formats.tables.header import apply_titles
from emgbio.formats.tables.numbers import find_decimal, is_number, is_word
from emgbio.formats.tables.rows import Row, filled_width, is_comment
from emgbio.formats.trials import join_trials

_SHORTEST_TRIAL = 16


def read_trial_rows(source: str, rows: list[Row], options: Request) -> Contents:
    """Rows may differ in length. Columns that are asked for, named like labels or hold text are no samples."""
    rows = [(line, cells[: filled_width(cells)]) for line, cells in rows if filled_width(cells)]
    start = next((index for index, (_, cells) in enumerate(rows) if _holds_samples(cells)), None)
    if start is None:
        raise EmgbioError(f"{source} has no row of {_SHORTEST_TRIAL} samples or more. Check {option('trials_in')}.")
    table = [row for row in rows[start:] if not is_comment(row[1])]
    width = max(len(cells) for _, cells in table)
    named = bool(start) and len(rows[start - 1][1]) >= width
    names = [cell.strip() for cell in rows[start - 1][1]] if named else [""] * width
    asked = {index: str(wanted) for wanted in options.beside for index in find_columns(names, wanted)}
    first = table[0][1]
    others = {index for index, cell in enumerate(first) if is_word(cell) and _all_words(table, index)}
    others |= {index for index, name in enumerate(names) if named and _names_no_sample(name, index)} | set(asked)
    samples = [(line, [cell for index, cell in enumerate(cells) if index not in others]) for line, cells in table]
    decimal = options.decimal or find_decimal(source, samples[:8])
    channel = Column("", role=EMG)
    channel.values = numbers_of_cells([cell for _, cells in samples for cell in cells], decimal, channel, 0)
    lengths = [len(cells) for _, cells in samples]
    contents = join_trials([channel], lengths)
    apply_titles(contents, rows[: start - named])
    for index in sorted(others):
        texts = [cells[index] if index < len(cells) else "" for _, cells in table]
        column = Column(names[index] or f"column {index + 1}", role=LABEL, asked_as=asked.get(index))
        target = column.asked_as in [str(wanted) for wanted in options.targets]
        values = numbers_of_cells(texts, decimal, column, 0) if target else np.array(texts, dtype=object)
        column.values = np.repeat(values, lengths)
        contents.columns.append(column)
    if len(table) < len(rows) - start:
        contents.notes.append(f"Skipped {len(rows) - start - len(table)} line(s) with a comment.")
    return contents


def _holds_samples(cells: list[str]) -> bool:
    numbers = [cell.strip() for cell in cells[: 2 * _SHORTEST_TRIAL] if is_number(cell)]
    counting = any(numbers == [str(first + step) for step in range(len(numbers))] for first in (0, 1))
    return len(numbers) >= _SHORTEST_TRIAL and not counting and not is_comment(cells)


def _all_words(table: list[Row], index: int) -> bool:
    return all(index < len(cells) and is_word(cells[index]) for _, cells in table)


def _names_no_sample(name: str, index: int) -> bool:
    if not name:
        return index == 0  # a data frame's index
    return role_of_name(name) in (LABEL, COUNTER) and (not name[-1].isdigit() or name.startswith("Unnamed"))
