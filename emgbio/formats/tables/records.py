"""Tables of text with known column names, such as manifests and event lists."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

from emgbio.errors import EmgbioError, listing
from emgbio.formats.guard import guarded
from emgbio.formats.recording import SEPARATORS, option
from emgbio.formats.tables.decoding import read_utf8
from emgbio.formats.tables.rows import Row, filled_width, split_rows
from emgbio.formats.tables.worksheets import open_worksheets, sheet_rows

Record = tuple[int, dict[str, str]]
"""The line number, and the cells by field."""

_TITLE_ROWS = 50


def read_records(
    path: Path, field_of: Callable[[str], str | None], encoding: str | None, notes: list[str]
) -> list[Record]:
    """The rows of a text table or worksheet. `field_of` gives the field for a heading, or None to ignore it.

    The header is the row in which most headings are known, under the separator that reveals most.
    """

    def best_header(rows: Iterable[Row]) -> tuple[int, int]:
        scores = [len(set(filter(None, map(field_of, cells)))) for _, cells in islice(rows, _TITLE_ROWS)]
        return (max(scores), scores.index(max(scores))) if scores else (0, 0)

    remarks: list[str] = []
    workbook = path.suffix.lower() in (".xlsx", ".xlsm")
    with guarded(path):
        if workbook:
            with open_worksheets(path) as sheets:
                rows = list(sheet_rows(max(sheets.values(), key=lambda s: best_header(sheet_rows(s))[0])))
        else:
            data = read_utf8(path, encoding, remarks)
            if remarks and re.search(r"[^\0-\x7f]{3}", data.decode()):
                raise EmgbioError(
                    f"{path} is neither UTF-8 nor in a Western code page, so its labels cannot be read. "
                    "Save it as UTF-8, or name its encoding, such as cp1251, gbk or cp932, with "
                    f"{option('encoding')}."
                )
            separator = max(SEPARATORS.values(), key=lambda mark: best_header(split_rows(data, mark))[0])
            rows = list(split_rows(data, separator))
    rows = [(line, [_tidy(cell) for cell in cells]) for line, cells in rows if filled_width(cells)]
    known, start = best_header(rows)
    if not known:
        raise EmgbioError(
            f"{path} has no header that emgbio knows{f'; it begins with {rows[0][1][:8]}' if rows else ''}. "
            "Name its columns file, subject, session, gesture, repetition, start and end, as far as they "
            "apply."
        )
    headings = rows[start][1]
    columns = _columns(path, headings, field_of, remarks)
    records = []
    for line, cells in rows[start + 1 :]:
        if filled_width(cells) == 1 and cells[0].startswith(("#", "```")):
            remarks.append(f"Skipped line {line}, a comment.")
        elif not workbook and (filled_width(cells) > len(headings) or len(cells) <= max(columns.values())):
            raise EmgbioError(
                f"{path}, line {line}: the row has {len(cells)} cell(s), but the header has {len(headings)}. "
                "Complete the row, and put quotes around text that holds the separator."
            )
        else:
            cells += [""] * (len(headings) - len(cells))
            records.append((line, {field: cells[index] for field, index in columns.items()}))
    if not records:
        raise EmgbioError(f"{path} has a header but no rows. Add a row for each trial.")
    notes += [f"{path.name}: {remark}" for remark in remarks]
    return records


def _columns(
    path: Path, headings: list[str], field_of: Callable[[str], str | None], notes: list[str]
) -> dict[str, int]:
    """The column of each field. Of two headings for one field, the one that is its very name wins."""
    columns: dict[str, int] = {}
    for field in dict.fromkeys(filter(None, map(field_of, headings))):
        found = [index for index, heading in enumerate(headings) if field_of(heading) == field]
        exact = [index for index in found if headings[index].casefold() == field]
        if len(exact or found) > 1:
            raise EmgbioError(
                f"{path}: the columns {listing(headings[index] for index in found)} could each be the "
                f"{field}. Call one of them {field}, and the others something else."
            )
        columns[field] = (exact or found)[0]
    if unused := [heading for index, heading in enumerate(headings) if heading and index not in columns.values()]:
        notes.append(f"Ignored the column(s) {listing(unused)}.")
    return columns


def _tidy(cell: str) -> str:
    return re.sub(r"\s*[\t\n]\s*", " ", unicodedata.normalize("NFC", cell).replace("\0", "").strip())
