"""The lists of a JSON file as named arrays."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats.arrays.lookup import Variables
from emgbio.formats.limits import check_size
from emgbio.formats.tables.decoding import read_utf8
from emgbio.formats.tables.numbers import parse_number

# Python's objects take about this many times the size of their text.
_GROWTH = 4
_MOST_PARTS = 8192


def json_variables(path: Path, encoding: str | None, notes: list[str]) -> Variables:
    """Paths such as "emg/data". A list of objects gives an array for each key, and so do lines of objects."""
    check_size(path, _GROWTH * path.stat().st_size)
    text = read_utf8(path, encoding, notes).decode()
    decoder, documents, position = json.JSONDecoder(), [], len(text) - len(text.lstrip())
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            while text[position : position + 1].isspace():
                position += 1
    except json.JSONDecodeError as error:
        raise EmgbioError(
            f"{path}, line {error.lineno}, character {error.colno}: this is not valid JSON ({error.msg}). "
            "Check that the export finished."
        ) from error
    return {name or "data": array for name, array in _arrays("", documents[0] if len(documents) == 1 else documents)}


def _arrays(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict) and len(value) > 1 and list(value) == [str(row) for row in range(len(value))]:
        value = list(value.values())  # a column of a data frame, by row number
    if isinstance(value, dict) and {"columns", "index", "data"} <= value.keys():  # a data frame, split
        value = dict(zip(map(str, value["columns"]), map(list, zip(*value["data"], strict=True)), strict=False))
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        keys = dict.fromkeys(key for item in value for key in item)
        value = {key: [item.get(key) for item in value] for key in keys}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _arrays(f"{name}/{key}".lstrip("/"), item)
    elif (array := _array(value)) is not None:
        yield name, array
    else:
        for number, item in enumerate(value[:_MOST_PARTS], 1):
            yield from _arrays(f"{name}/{number}".lstrip("/"), item)


def _array(value: Any) -> np.ndarray | None:
    """Numbers, with NaN for what is missing or torn, or else texts. None for a list of unlike things."""
    try:
        array = np.array(value)
    except ValueError:
        return _with_torn_rows(value)
    if array.dtype.kind in "fiub" or not array.ndim:
        return array
    items = np.array(value, dtype=object).ravel()
    if any(isinstance(item, dict) for item in items):
        return None
    texts = ["" if item is None else str(item) for item in items]
    numbers = [parse_number(text, ".") for text in texts]
    if 2 * numbers.count(None) < sum(map(bool, texts)):
        return np.array(numbers, dtype=np.float64).reshape(array.shape)
    return np.array(texts).reshape(array.shape)


def _with_torn_rows(rows: list[Any]) -> np.ndarray | None:
    """A matrix, if nearly all rows are alike and short enough to be samples. The others count as missing."""
    widths = [len(row) if isinstance(row, list) else 0 for row in rows]
    width, count = Counter(widths).most_common(1)[0]
    if not 0 < width < count or not 0.9 * len(rows) < count < len(rows):
        return None
    return _array([row if own == width else [None] * width for row, own in zip(rows, widths, strict=True)])
