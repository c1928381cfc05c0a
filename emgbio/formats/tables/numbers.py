"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from emgbio.errors import EmgbioError
from emgbio.formats.recording import option

_MISSING = {"", "-", "--", "?", "na", "n/a", "null", "none", "#n/a"}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, ']\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. ']\d{3})+(,\d*)?"),
}
_WITH_COMMA = re.compile(r"[+-]?[\d. ']*,\d+([eE][+-]?\d+)?")
_THREE_DIGITS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_COLUMNS_TO_JUDGE = 64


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
        if "," in text and _THREE_DIGITS.fullmatch(text):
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


def find_decimal(source: str, rows: Sequence[tuple[int, list[str]]]) -> str | None:
    """The decimal mark of some (line, cells) rows, or None when they show none."""
    certain: Counter[str] = Counter()
    doubtful: dict[int, tuple[int, str]] = {}
    with_whole_numbers = set()
    for line, cells in rows:
        for column, cell in enumerate(cells[:_COLUMNS_TO_JUDGE]):
            if "." not in cell and "," not in cell:
                if cell.strip(" -0").isdecimal():
                    with_whole_numbers.add(column)
            elif _THREE_DIGITS.fullmatch(cell := _plain(cell)):
                doubtful.setdefault(column, (line, cell))
            elif _WITH_COMMA.fullmatch(cell):
                certain[","] += 1
            elif is_number(cell):
                certain["."] += 1
    if certain:
        return certain.most_common(1)[0][0]
    for column, (line, cell) in doubtful.items():
        if column in with_whole_numbers:
            raise EmgbioError(
                f"{source}, line {line}: in {cell!r} the {cell[-4]!r} could mark decimals or thousands. "
                f"Give the decimal mark, ',' or '.', with {option('decimal')}."
            )
    return next((cell[-4] for _, cell in doubtful.values()), None)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip(" \t\0").replace("\N{MINUS SIGN}", "-")
    if text[:1] == "(" and text[-1:] == ")" and text[1:2].isdigit():
        return "-" + text[1:-1]
    return "-" + text[:-1] if text[-1:] == "-" and text[:1].isdigit() else text
