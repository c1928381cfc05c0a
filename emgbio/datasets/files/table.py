"""The rows of a manifest or an event list, as labels, times and rates."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from emgbio.datasets.files.entries import FIELDS, Entry, Span, relabel
from emgbio.datasets.files.headings import TIMES, bare, field_of
from emgbio.datasets.files.labelling import is_bad
from emgbio.errors import EmgbioError
from emgbio.formats import is_emg_rate
from emgbio.formats.contents import folded
from emgbio.formats.tables.numbers import parse_number
from emgbio.formats.tables.records import Record, read_records

_DOUBTFUL = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # the mark could be a decimal one, or stand for thousands
# Below this many Hz, a rate such as 44.100 is as likely that of a sound card.
_SURELY_DECIMAL_RATE = 100


@dataclass(frozen=True)
class TableOptions:
    """`fields` are the further columns to read. With `any_rate`, a rate need not be one that EMG has."""

    encoding: str | None = None
    fields: Sequence[str] = ()
    any_rate: bool = False


class Table:
    """`records` holds the line number and the cells of each row. `known` gives the field for a heading."""

    def __init__(
        self, path: Path, options: TableOptions, notes: list[str], known: Callable[[str], str | None] = field_of
    ) -> None:
        self.path, self._options, self._notes = path, options, notes
        further = {bare(name): name for name in options.fields}
        self.records = read_records(path, lambda text: further.get(bare(text)) or known(text), options.encoding, notes)
        self.columns = list(self.records[0][1])
        self._times = {name.partition("_")[0]: name for name in self.columns if _is_time(name)}
        self._decimal = self._decimal_mark()

    def labelled(self, entry: Entry, record: Record) -> Entry:
        """`entry` with what a row says about it."""
        line, cells = record
        place = f"{self.path}, line {line}"
        names = ("subject", "gesture") if is_bad(cells.get("gesture", "")) else (*FIELDS, *self._options.fields)
        labels = {name: cells[name] for name in names if name in cells}
        for name, label in labels.items():
            if not label or re.fullmatch(r"#[A-Z/0]+[!?]|#?N/A|n/a|NaN|-?[Ii]nf(inity)?", label):
                raise EmgbioError(f"{place}: the {name} is {label or 'empty'}. Fill it in, or remove the row.")
        if "repetition" in labels:
            number = self._number(place, cells, "repetition")
            if not number.is_integer():
                raise EmgbioError(f"{place}: the repetition is {cells['repetition']}. Make it a whole number.")
            labels["repetition"] = str(int(number))
        rate = self._rate(place, cells) if cells.get("sample_rate") else entry.sample_rate
        entry = replace(entry, span=self._span(place, cells), sample_rate=rate, origin=f"{self.path.name} line {line}")
        return relabel(entry, {name: plain_label(label) for name, label in labels.items()})

    def start_of(self, record: Record) -> str:
        """The cell with the row's start."""
        return record[1][self._times["start"]]

    def _span(self, place: str, cells: dict[str, str]) -> Span | None:
        if "start" not in self._times or not any(cells[name] for name in self._times.values()):
            return None
        opening, closing = self._times["start"], self._times.get("end") or self._times.get("duration")
        in_samples, start = opening.endswith("samples"), self._time(place, cells, opening)
        if closing is None or cells[closing].casefold() == "n/a":
            return Span(start, start, in_samples)
        if closing.endswith("samples") != in_samples:
            raise EmgbioError(f"{place}: the start has no end. Add a column end or duration, in the same unit.")
        if not any(row[closing] for _, row in self.records):
            return Span(start, start, in_samples)
        end = self._time(place, cells, closing) + (start if closing.startswith("duration") else 0)
        if end < start:
            raise EmgbioError(f"{place}: the event ends before it begins. Correct or remove the row.")
        return Span(start, end, in_samples)

    def _time(self, place: str, cells: dict[str, str], name: str) -> float:
        return self._number(place, cells, name) / (1000 if name.endswith("_ms") else 1)

    def _rate(self, place: str, cells: dict[str, str]) -> float:
        text = cells["sample_rate"]
        if doubtful := _DOUBTFUL.fullmatch(text):
            rate, thousands = float(text.replace(",", ".")), float(re.sub("[.,]", "", text))
            if not is_emg_rate(rate) or (self._decimal not in (None, doubtful[1]) and rate < _SURELY_DECIMAL_RATE):
                rate = thousands
                self._note(f"Read the sample_rate {text} as {rate:g} Hz.")
            elif self._decimal is None and rate < _SURELY_DECIMAL_RATE:
                raise _doubt(place, "sample_rate", text)
        else:
            rate = self._number(place, cells, "sample_rate")
        if not (is_emg_rate(rate) or (rate and self._options.any_rate)):
            raise EmgbioError(f"{place}: the sample_rate is {text}, which no EMG has. Write it in Hz, such as 2000.")
        return rate

    def _number(self, place: str, cells: dict[str, str], name: str) -> float:
        text = cells[name]
        if doubtful := _DOUBTFUL.fullmatch(text):
            # Unless the table shows otherwise, nobody counts seconds or repetitions in thousands.
            small = name.endswith("_s") or name == "repetition"
            if self._decimal == doubtful[1] or (self._decimal is None and small):
                return float(text.replace(",", "."))
            raise _doubt(place, name, text)
        value = parse_number(text)
        if value is None or not 0 <= value < math.inf:
            raise EmgbioError(f"{place}: the {name.removesuffix('_s')} is {text!r}. Write a plain number, 0 or more.")
        return value

    def _decimal_mark(self) -> str | None:
        """The one that the table's numbers show beyond doubt."""
        numeric = [name for name in self.columns if _is_time(name) or name in ("sample_rate", "repetition")]
        texts = {cells[name] for _, cells in self.records for name in numeric}
        certain = (re.fullmatch(r"\d*([.,])\d+", text) for text in texts if not _DOUBTFUL.fullmatch(text))
        marks = {match[1] for match in certain if match}
        return marks.pop() if len(marks) == 1 else None

    def _note(self, text: str) -> None:
        if (note := f"{self.path.name}: {text}") not in self._notes:
            self._notes.append(note)


def posix(name: str) -> str:
    return str(PurePosixPath(name.replace("\\", "/")))


def plain_label(label: str) -> str:
    """Spreadsheets and data frames write the label 3 as 3.0 or 3.00E+00."""
    if re.fullmatch(r"\d+\.0+|\d(\.\d+)?[eE]\+\d\d?", label) and float(label).is_integer():
        return str(int(float(label)))
    return folded(label) if label.isdecimal() else label


def _is_time(name: str) -> bool:
    word, _, unit = name.partition("_")
    return word in TIMES and unit in ("s", "ms", "samples")


def _doubt(place: str, name: str, text: str) -> EmgbioError:
    whole = re.sub("[.,]", "", text)
    return EmgbioError(
        f"{place}: the {name.removesuffix('_s')} {text} could be {float(text.replace(',', '.')):g} or {whole}. "
        "Write it without a mark for thousands, or with another number of decimals than three."
    )
