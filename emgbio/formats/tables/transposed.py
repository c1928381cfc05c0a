"""A table with a channel in each row."""

from collections.abc import Callable, Iterator
from itertools import islice

from emgbio.errors import EmgbioError
from emgbio.formats.contents import Contents, channels_are_rows
from emgbio.formats.limits import MAX_CHANNELS, check_channels
from emgbio.formats.recording import Request
from emgbio.formats.tables.cells import parse_rows
from emgbio.formats.tables.header import apply_titles, keep_labels_as_text, read_header
from emgbio.formats.tables.layout import find_layout, head_rows
from emgbio.formats.tables.numbers import is_word
from emgbio.formats.tables.rows import (
    Row,
    filled_width,
    is_comment,
)
from emgbio.formats.tables.sections import Rows


def lies_in_rows(source: str, head: list[Row], rows: Callable[[], Iterator[Row]], options: Request) -> bool:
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


def read_transposed(source: str, rows: list[Row], options: Request) -> Contents:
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

    layout = find_layout(source, head_rows(turned()), options)
    contents = read_header(source, layout, "\t", strict=False)
    apply_titles(contents, rows[:start])
    keep_labels_as_text(contents, layout, options)
    parse_rows(source, Rows(turned()), layout, contents, options.repair)
    place = contents.place
    contents.place = lambda row: f"{place(row).replace('line', 'cell')} of lines {table[0][0]}-{table[-1][0]}"
    contents.in_rows = True
    contents.notes.append(f"Read each of the {len(table)} rows as a channel or column.")
    return contents
