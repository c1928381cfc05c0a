"""What the steps of choosing channels share: a look at each column, and the doubts that arise."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from emgbio.errors import listing
from emgbio.formats.channels.waveform import UNKNOWN, Waveform, waveform_of
from emgbio.formats.contents import Column, Contents
from emgbio.formats.names import TIME
from emgbio.formats.recording import option
from emgbio.formats.timing import rate_of_clock


@dataclass
class Judge:
    """`said` holds the columns that the file or their name calls EMG or a muscle."""

    contents: Contents
    said: set[Column]
    given_rate: float | None
    _looks: dict[Column, Waveform] = field(default_factory=dict)
    _doubts: dict[str, list[str]] = field(default_factory=dict)

    def look(self, column: Column) -> Waveform:
        if column not in self._looks:
            rate = column.rate or self._rate
            self._looks[column] = waveform_of(column.values, rate) if column.numeric else Waveform(UNKNOWN)
        return self._looks[column]

    def leave_out(self, column: Column, reason: str, doubted: bool = False) -> None:
        column.role = reason
        if doubted:
            self.doubt(f"Left out {{}}, which may be EMG but is {reason}", column)

    def doubt(self, text: str, column: Column) -> None:
        """`text` has braces for the columns to which it applies."""
        self._doubts.setdefault(text, []).append(self.contents.title(column))

    def warnings(self) -> list[str]:
        remedy = f"Choose with {option('channels')}."
        return [f"{text.format(listing(titles, 8))}. {remedy}" for text, titles in self._doubts.items()]

    @cached_property
    def _rate(self) -> float | None:
        if rate := self.contents.rate or self.given_rate:
            return rate
        clock = next((column for column in self.contents.columns if column.role == TIME), None)
        measured = rate_of_clock(clock, replace(self.contents, notes=[], warnings=[])) if clock else None
        return measured.hertz if measured else None
