"""Split text into rows of cells."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import compress, islice

from emgbio.formats.recording import SEPARATORS, ReadOptions

Row = tuple[int, list[str]]
"""The line number, from 1, and the cells."""

COMMENT_MARKS = ("#", "%", "//", "```")
HEAD_LINES = 600
HEAD_DATA_LINES = 24
PROBE_LINES = 8
_HEAD_CHARACTERS = 2**21
_LINES_IN_A_CELL = 4
_QUOTED = re.compile(r'"[^"]*"')
_ATTACHED_COMMENT = re.compile(r"([-+\d][^#\"]*\d) +(#[^\d].*\n?)")
# Two numbers with only spaces between them, perhaps after a name, and perhaps with decimal commas.
_SPACED_NUMBERS = r"^([^\s,]+ +)?(-?\d+(,\d+)?([eE][+-]?\d+)?( +|$)){2}"


def head_lines(data: bytes) -> list[str]:
    """The first lines that are not blank, up to some way into the numbers."""
    lines, streak = [], 0
    for match in islice(re.compile(rb"[^\r\n]+").finditer(data, 0, _HEAD_CHARACTERS), HEAD_LINES):
        if line := match[0].decode(errors="ignore").rstrip(" "):
            lines.append(line)
            streak = streak + 1 if line[0] in "-0123456789" else 0
            if streak == HEAD_DATA_LINES:
                break
    return lines


def find_separator(lines: list[str], options: ReadOptions) -> str:
    """The separator of the data lines. A space stands for any run of white space."""
    if options.separator:
        return SEPARATORS[options.separator]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE)):
        return declared[1]
    filled = [line for line in lines if line.strip(",;| \t") and not line.startswith(COMMENT_MARKS)]
    probe = [_QUOTED.sub("0", line[:4000])[:400].strip(" ") for line in filled[-PROBE_LINES:]]

    # Lines count by their numbers, so that titles do not outvote a table of few rows.
    weights = [len(re.findall(r"[\d.]+", line)) for line in probe]

    def usual(pattern: str) -> bool:
        return sum(compress(weights, map(re.compile(pattern).search, probe))) > sum(weights) / 2

    if usual(r"[^,;\t]\t+[^\t]"):
        return "\t"
    for separator in ";|":
        if usual(re.escape(separator)):
            return separator
    if usual(_SPACED_NUMBERS):
        return " "
    if usual(",") and not (options.decimal == "," and not any('"' in line for line in filled)):
        return ","
    return " " if usual(r"\S\s+[-+.\d]") else "\t"


def split_rows(data: bytes, separator: str) -> Iterator[Row]:
    """Every line that is not blank. Cells keep the spaces around them."""
    lines = enumerate(io.TextIOWrapper(io.BytesIO(data), encoding="utf-8"), 1)
    ahead: deque[tuple[int, str]] = deque()
    while entry := (ahead.popleft() if ahead else next(lines, None)):
        number, line = entry
        if line.isspace() and separator not in line.strip(" "):
            continue
        if "#" in line and separator != " " and (match := _ATTACHED_COMMENT.fullmatch(line)):
            line = match[1] + separator + match[2]
        if '"' not in line:
            yield number, line.split() if separator == " " else line.rstrip("\n").split(separator)
            continue
        if line.count('"') % 2:
            # A quoted cell may hold line breaks, but a stray quote must not swallow the table.
            ahead.extend(islice(lines, _LINES_IN_A_CELL - len(ahead)))
            closing = next((index for index, (_, text) in enumerate(ahead) if '"' in text), None)
            if closing is not None and re.match(rf'[^"]*"({re.escape(separator)}|$)', ahead[closing][1]):
                line += "".join(ahead.popleft()[1] for _ in range(closing + 1))
        line = line.strip() if separator == " " else line.rstrip("\n")
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # quotes that make no sense stay in their cells, and are reported with them
            cells = line.split(separator)
        yield number, cells


def line_offset(data: bytes, line: int) -> int:
    """The position at which a line begins."""
    return max((end.end() for end in islice(re.finditer(rb"\r\n|\r|\n", data), line - 1)), default=0)


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last one that is not blank."""
    width = len(cells)
    while width and not cells[width - 1].strip(" \t\0"):
        width -= 1
    return width


def is_comment(cells: list[str]) -> bool:
    """Whether a row is commented out. Spreadsheet errors such as #DIV/0! are cells, not comments."""
    first = cells[0].lstrip()
    return first.startswith(COMMENT_MARKS) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|##+", first)
