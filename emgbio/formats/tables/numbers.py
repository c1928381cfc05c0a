"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from emgbio.errors import EmgbioError
from emgbio.formats.recording import option

_MISSING = {"", "-", "--", "?", "na", "n/a", "null", "none", "#n/a"}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_WITH_COMMA = re.compile(r"[+-]?[\d. ']*,\d+([eE][+-]?\d+)?")
_THREE_DIGITS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """The value of a cell: NaN when it is marked as missing, and None when it is not a number.

    With `decimal` unknown, either mark is accepted where it cannot be a thousands separator.
    """
    if "_" in text:
        return None
    if decimal != "," or "." not in text:
        try:
            return float(text)
        except ValueError:
            pass
    text = _plain(text)
    if text.casefold() in _MISSING:
        return math.nan
    if decimal is None:
        if _THREE_DIGITS.fullmatch(text):
            return None
        decimal = "," if _WITH_COMMA.fullmatch(text) else "."
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(r"[ ',]" if decimal == "." else r"[ '.]", "", text)
    elif decimal == "," and "." in text:
        return None
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return None


def is_number(text: str) -> bool:
    """Whether a cell holds a number in any notation."""
    value = parse_number(text)
    return bool(_THREE_DIGITS.fullmatch(_plain(text))) if value is None else not math.isnan(value)


def is_word(text: str) -> bool:
    """Whether a cell holds something other than a number or a mark for a missing one."""
    return parse_number(text) is None and not is_number(text)


def find_decimal(source: str, cells: Iterable[tuple[int, str]]) -> str | None:
    """The decimal mark of (line, cell) samples, or None when they show none."""
    marked = [(line, _plain(cell)) for line, cell in cells if cell]
    commas = [(line, cell) for line, cell in marked if "," in cell and _WITH_COMMA.fullmatch(cell)]
    points = any("." in cell and not _WITH_COMMA.fullmatch(cell) and is_number(cell) for _, cell in marked)
    if not commas:
        return "." if points else None
    if not all(_THREE_DIGITS.fullmatch(cell) for _, cell in commas):
        return None if points and len(commas) < len(marked) / 10 else ","
    if len(commas) == len(marked):
        return ","
    line, cell = commas[0]
    raise EmgbioError(
        f"{source}, line {line}: in {cell!r} the comma could mark decimals or thousands. "
        f"Give the decimal mark, ',' or '.', with {option('decimal')}."
    )


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip(" \t\0").replace("\N{MINUS SIGN}", "-")
    if text[:1] == "(" and text[-1:] == ")" and text[1:2].isdigit():
        return "-" + text[1:-1]
    return "-" + text[:-1] if text[-1:] == "-" and text[:1].isdigit() else text
