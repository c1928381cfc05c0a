"""Read a text table or a worksheet into columns."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from emgbio.errors import EmgbioError
from emgbio.formats.contents import Contents, channels_are_rows, find_columns
from emgbio.formats.limits import MAX_CHANNELS, check_channels
from emgbio.formats.recording import Request, option
from emgbio.formats.tables.cells import parse_clean, parse_rows
from emgbio.formats.tables.decoding import read_utf8
from emgbio.formats.tables.devices import find_device
from emgbio.formats.tables.header import apply_titles, read_header
from emgbio.formats.tables.layout import Layout, find_layout
from emgbio.formats.tables.numbers import find_decimal, is_number, is_word
from emgbio.formats.tables.rows import (
    HEAD_DATA_LINES,
    HEAD_LINES,
    Row,
    filled_width,
    find_separator,
    head_lines,
    is_comment,
    line_offset,
    split_rows,
)
from emgbio.formats.tables.trial_rows import read_trial_rows
from emgbio.formats.tables.worksheets import choose_worksheet, open_worksheets, sheet_rows

_HEAD_CELLS = 200_000
_DECIMALS = re.compile(r"\d+([eE][+-]?\d+)?")


def read_text(path: Path, options: Request) -> Contents:
    notes: list[str] = []
    data = read_utf8(path, options.encoding, notes)
    lines = head_lines(data)
    separator = find_separator(lines, options)
    contents = _read_table(str(path), lambda: split_rows(data, separator), options, lines, separator, data)
    contents.notes[:0] = notes
    return contents


def read_workbook(path: Path, options: Request) -> Contents:
    notes: list[str] = []
    with open_worksheets(path) as sheets:
        sheet = choose_worksheet(path, sheets, options.variable, notes)
        head = _head(sheet_rows(sheet))
        width = max(len(cells) for _, cells in head)

        def rows() -> Iterator[Row]:
            return ((number, cells + [""] * (width - len(cells))) for number, cells in sheet_rows(sheet))

        contents = _read_table(str(path), rows, options, [" ".join(cells) for _, cells in head])
    contents.notes[:0] = notes
    return contents


def _read_table(
    source: str,
    rows: Callable[[], Iterator[Row]],
    options: Request,
    lines: list[str],
    separator: str = "\t",
    data: bytes | None = None,
) -> Contents:
    """`rows` starts at the top on each call. `data` is the text they come from, for the fast parser."""
    if options.trials_in == "rows":
        return read_trial_rows(source, list(rows()), options)
    head = _head(rows())
    device = find_device(lines)
    if not device and _lies_in_rows(source, head, rows, options):
        return _read_transposed(source, list(rows()), options)
    hint = f"If each row is a channel, set {option('channels_in', 'rows')}."
    # Delsys gives every channel a time column, so a table may be twice as wide as its channels.
    if head and (width := filled_width(head[-1][1])) > 2 * MAX_CHANNELS:
        check_channels(source, width, hint)
    layout = find_layout(source, head, options)
    if separator == "," and not options.separator:
        _refuse_split_decimals(source, layout)
    if data and separator != "," and not layout.decimal:
        layout.decimal = find_decimal(source, layout.sample + _later_marks(data, separator, layout))
    contents = read_header(source, layout, separator, strict=device is None)
    if device:
        device(source, contents, layout, lines)
    _keep_labels_as_text(contents, layout, options)
    values = parse_clean(data, separator, layout) if data else None
    if values is None:
        parse_rows(source, rows(), layout, contents, options.repair)
        return contents
    for column, parsed in zip(contents.columns, values, strict=True):
        column.values = parsed

    def place(row: int) -> str:
        numbers = (line for line, _ in rows() if line >= layout.first_line)
        return f"line {next(islice(numbers, row, None))}"

    contents.place = place
    return contents


def _head(rows: Iterable[Row]) -> list[Row]:
    """The first rows, up to some way into the numbers."""
    head: list[Row] = []
    streak = 0
    for line, cells in islice(rows, HEAD_LINES):
        head.append((line, cells))
        numbers = is_number(cells[0]) or (len(cells) > 2 and is_number(cells[len(cells) // 2]))
        streak = streak + 1 if numbers else 0
        if streak == HEAD_DATA_LINES or streak * len(cells) > _HEAD_CELLS:
            break
    return head


def _later_marks(data: bytes, separator: str, layout: Layout) -> list[Row]:
    """Rows with a point or a comma, for a table that begins with whole numbers only."""
    body = data[line_offset(data, layout.first_line) :]
    if not all(layout.numeric) or (b"." not in body and b"," not in body):
        return []
    rows = split_rows(data, separator)
    marked = (row for row in rows if row[0] >= layout.first_line and re.search("[.,]", "".join(row[1])))
    return list(islice(marked, HEAD_DATA_LINES))


def _keep_labels_as_text(contents: Contents, layout: Layout, options: Request) -> None:
    for wanted in options.labelling:
        for index in find_columns([column.name for column in contents.columns], wanted)[:1]:
            if sum(layout.numeric) > 1:
                layout.numeric[index] = False


def _lies_in_rows(source: str, head: list[Row], rows: Callable[[], Iterator[Row]], options: Request) -> bool:
    if options.channels_in or options.trials_in or not head:
        return options.channels_in == "rows"
    width = max(filled_width(cells) for _, cells in head[-3:])
    if width <= len(head) and len(head) > 16:
        return False
    table = [cells for _, cells in head if 2 * filled_width(cells) > width and not is_comment(cells)]
    if not table:
        return False
    full = (cells for _, cells in rows() if 2 * len(cells) > width)
    count = sum(1 for _ in islice(full, min(width, MAX_CHANNELS + 1)))
    names = [cells[0] for cells in table if cells[0]]
    # A different word before each row, other than a time of day, is a channel's name.
    named_rows = 0 < len(set(names)) == len(names) and all(is_word(name) and ":" not in name for name in names)
    top = table[0][1:65]
    if 2 * sum(map(is_word, top)) >= len(top):
        return named_rows and width > max(16, 4 * count)
    return count < width and (named_rows or channels_are_rows(source, count, width, options))


def _read_transposed(source: str, rows: list[Row], options: Request) -> Contents:
    width = max((filled_width(cells) for _, cells in rows), default=0)
    start = next((index for index, (_, cells) in enumerate(rows) if 2 * filled_width(cells) > width), 0)
    table = [row for row in rows[start:] if filled_width(row[1]) and not is_comment(row[1])]
    check_channels(source, len(table))
    for line, cells in table:
        if len(cells) < width:
            raise EmgbioError(
                f"{source}, line {line}: the row has {len(cells)} cell(s), and the longest has {width}. "
                "With a channel in each row, all must be equally long. Correct the file."
            )

    def turned() -> Iterator[Row]:
        return enumerate(map(list, islice(zip(*(cells for _, cells in table), strict=False), width)), 1)

    layout = find_layout(source, _head(turned()), options)
    contents = read_header(source, layout, "\t", strict=False)
    apply_titles(contents, rows[:start])
    _keep_labels_as_text(contents, layout, options)
    parse_rows(source, turned(), layout, contents, options.repair)
    place = contents.place
    contents.place = lambda row: f"{place(row).replace('line', 'cell')} of lines {table[0][0]}-{table[-1][0]}"
    contents.in_rows = True
    contents.notes.append(f"Read each of the {len(table)} rows as a channel or column.")
    return contents


def _refuse_split_decimals(source: str, layout: Layout) -> None:
    """Unquoted decimal commas between commas look like twice as many columns of whole numbers."""
    rows = [cells for _, cells in layout.sample]
    if layout.width % 2 or not all(_DECIMALS.fullmatch(cell) for cells in rows for cell in cells[1::2]):
        return
    if not all(re.fullmatch(r"\s*-?\d+", cell) for cells in rows for cell in cells[::2]):
        return
    names = filled_width(layout.preamble[-1][1]) if layout.preamble else 0
    telltale = any(
        "-0" in cells[::2] or any(re.match(r"0\d|\d\d+[eE]", cell) for cell in cells[1::2]) for cells in rows
    )
    if names != layout.width and (telltale or 2 * names == layout.width):
        raise EmgbioError(
            f"{source}, line {layout.first_line}: in {','.join(rows[0])[:40]!r} the commas could separate "
            f"columns or mark decimals. For columns set {option('separator')} to ','. For one column with "
            f"decimal commas set {option('decimal')} to ','. Save several such columns with semicolons."
        )
