"""Fill the columns of a table with their values: at once if it is clean, and row by row if not."""

import io
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from emgbio.errors import EmgbioError, listing
from emgbio.formats.contents import Column, Contents
from emgbio.formats.repairs import REMEDY
from emgbio.formats.tables.layout import Layout
from emgbio.formats.tables.numbers import is_number, is_word, parse_number
from emgbio.formats.tables.rows import Row, filled_width, is_comment, line_offset

_CELLS_AT_A_TIME = 200_000
_FOOTER_ROWS = 5
_ARROW_BYTES = 2**18


def parse_clean(data: bytes, separator: str, layout: Layout) -> list[np.ndarray] | None:
    """The values of each column, or None if any line needs a closer look."""
    start = line_offset(data, layout.first_line)
    # NumPy has no set-up cost and skips padding, but Arrow is faster from some size on.
    if all(layout.numeric) and layout.decimal != "," and (len(data) < _ARROW_BYTES or separator == " "):
        with suppress(ValueError):
            text = io.BytesIO(data)
            text.seek(start)
            table = np.loadtxt(text, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
            if table.shape[1] == layout.width:
                return list(np.ascontiguousarray(table.T))
    return _parse_with_arrow(data, start, separator, layout)


def _parse_with_arrow(data: bytes, start: int, separator: str, layout: Layout) -> list[np.ndarray] | None:
    import pyarrow as pa
    from pyarrow import csv

    types = {str(index): pa.float64() if numeric else pa.string() for index, numeric in enumerate(layout.numeric)}
    block = max(_ARROW_BYTES * 2, layout.width * 2**13)
    try:
        table = csv.read_csv(
            pa.py_buffer(data).slice(start),
            csv.ReadOptions(column_names=list(types), use_threads=len(data) > block, block_size=block),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types, null_values=["", " "], decimal_point=layout.decimal or "."),
        )
    except pa.ArrowException:
        return None
    gaps = [column.null_count for column, numeric in zip(table.columns, layout.numeric, strict=True) if numeric]
    if all(gaps) or (separator == " " and any(0 < count < len(table) for count in gaps)):
        return None  # rows of bare separators, or columns padded with spaces
    columns = []
    pending = table.columns[::-1]
    del table  # so that each column is freed as soon as it is converted
    while pending:
        columns.append(pending.pop().to_numpy())
    texts = (values for values in columns if values.dtype == object)
    return None if any("\n" in text or "\r" in text for values in texts for text in set(values)) else columns


def parse_rows(source: str, rows: Iterable[Row], layout: Layout, contents: Contents, repair: str | None) -> None:
    """Fill `contents` from the data rows, and report those that are torn."""
    lines = array("q")
    parts: list[list[np.ndarray]] = [[] for _ in range(layout.width)]
    whole = _whole_rows(source, rows, layout, contents, repair)
    while batch := list(islice(whole, _CELLS_AT_A_TIME // layout.width + 1)):
        for index, cells in enumerate(zip(*(cells for _, cells in batch), strict=True)):
            if layout.numeric[index]:
                parts[index].append(numbers_of_cells(cells, layout.decimal, contents.columns[index], len(lines)))
            else:
                parts[index].append(np.array(cells, dtype=object))
        lines.extend(line for line, _ in batch)
    for column, values in zip(contents.columns, parts, strict=True):
        column.values = np.concatenate(values or [np.empty(0)])
        values.clear()
    contents.place = lambda row: f"line {lines[row]}"


def _whole_rows(
    source: str, rows: Iterable[Row], layout: Layout, contents: Contents, repair: str | None
) -> Iterator[Row]:
    """Rows of the table's width. What does not fit is held back until it is clear that data follows."""
    width = layout.width
    least = max((index + 1 for index, column in enumerate(contents.columns) if column.name), default=0)
    least = min(least or width, max(filled_width(cells) for _, cells in layout.sample), width)
    first_number = int(np.argmax(layout.numeric))
    held: list[Row] = []
    skipped: list[int] = []
    for line, cells in rows:
        if line < layout.first_line:
            continue
        if len(cells) != width or not is_number(cells[first_number]) or is_comment(cells):
            if not filled_width(cells) or is_comment(cells):
                skipped.append(line)
                continue
            fits = contents.ragged or (len(cells) >= least and filled_width(cells) <= width)
            cells = (cells + [""] * width)[:width] if fits else cells
            if not fits or not any(map(is_number, cells)) or (is_word(cells[0]) and layout.numeric[0]):
                held.append((line, cells))
                continue
        if held:
            yield from _flawed(source, held, width, repair)
            held.clear()
        yield line, cells
    # The end of a file may be one unfinished row, or a footer of text and a few totals.
    with_numbers = [cells for _, cells in held if any(map(is_number, cells))]
    if len(with_numbers) > _FOOTER_ROWS or sum(not is_word(cells[0]) for cells in with_numbers) > 1:
        yield from _flawed(source, held, width, repair)
    elif held:
        contents.notes.append(f"Left out the incomplete or text line(s) at the end: {listing(n for n, _ in held)}.")
    if skipped:
        contents.notes.append(f"Skipped line(s) with a comment or only separators: {listing(skipped)}.")


def _flawed(source: str, rows: list[Row], width: int, repair: str | None) -> Iterator[Row]:
    """No cell of a torn row can be trusted to be in its column, so all of them count as missing."""
    for line, cells in rows:
        if len(cells) != width and repair is None:
            raise EmgbioError(
                f"{source}, line {line}: the row is torn, with {len(cells)} cell(s) for {width}. {REMEDY}"
            )
        yield line, cells if len(cells) == width else [""] * width


def numbers_of_cells(cells: Sequence[str], decimal: str | None, column: Column, first_row: int) -> np.ndarray:
    joined = "\x1f".join(cells)
    if "_" not in joined and not (decimal == "," and "." in joined):
        try:
            return np.array(joined.replace(",", ".").split("\x1f") if decimal == "," else cells, dtype=np.float64)
        except ValueError:
            pass
    parsed = {cell: parse_number(cell, decimal) for cell in set(cells)}
    values = [parsed[cell] for cell in cells]
    if column.unreadable is None and None in parsed.values():
        row = values.index(None)
        column.unreadable = (first_row + row, cells[row].strip())
    return np.array(values, dtype=np.float64)
