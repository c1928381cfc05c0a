"""The cells of an xlsx workbook, as text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from emgbio.errors import EmgbioError, listing
from emgbio.formats.archives import check_unpacked_size
from emgbio.formats.contents import choose_part
from emgbio.formats.recording import option
from emgbio.formats.tables.rows import Row


@contextmanager
def open_worksheets(path: Path) -> Iterator[dict[str, Any]]:
    """The visible worksheets that hold anything, by name."""
    import openpyxl

    with zipfile.ZipFile(path) as zipped:
        check_unpacked_size(path, sum(entry.file_size for entry in zipped.infolist()))
    # openpyxl warns about styles and extensions, which have no bearing on the values.
    with (
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook,
    ):
        for sheet in workbook.worksheets:
            sheet.reset_dimensions()  # some writers state a size that would cut the sheet short
        sheets = {
            sheet.title: sheet
            for sheet in workbook.worksheets
            if sheet.sheet_state == "visible" and next(sheet_rows(sheet), None)
        }
        if not sheets:
            raise EmgbioError(f"{path} is empty. Export it again.")
        yield sheets


def choose_worksheet(path: Path, sheets: dict[str, Any], wanted: str | None, notes: list[str]) -> Any:
    """The worksheet that was asked for, or else the only one that looks like a recording."""
    names = list(sheets)
    if wanted is not None:
        return sheets[names[choose_part(str(path), "worksheet", names, wanted)]]
    if len(names) > 1:
        long = [name for name in names if len(list(islice(sheet_rows(sheets[name]), 32))) == 32]
        likely = [name for name in long or names if "emg" in name.lower()] or long
        if len(likely) != 1:
            raise EmgbioError(f"{path} has the worksheets {listing(names)}. Choose one with {option('variable')}.")
        notes.append(f"Read the worksheet {likely[0]}, of {listing(names)}.")
        names = likely
    return sheets[names[0]]


def sheet_rows(sheet: Any) -> Iterator[Row]:
    """Every row that is not blank, up to its last value."""
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(value is not None for value in values):
            yield number, ["" if value is None else str(value) for value in values]
