"""A recording, and what a user can say about how to read one."""

from __future__ import annotations

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from emgbio.errors import EmgbioError


@dataclass(frozen=True)
class Event:
    """A marker, comment or annotation that a file carries.

    Attributes:
        onset: The sample of the recording's signal at which it begins, from 0.
        duration: In samples; 0 for a mere point in time.
    """

    onset: int
    duration: int
    text: str


@dataclass(frozen=True, eq=False)
class Recording:
    """The EMG channels of one file.

    Attributes:
        signal: (channels, samples), float32, in `unit`.
        sample_rate: Hz, or None when neither the file nor the user gave one.
        channels: Unique names; "1", "2", ... unless `named`.
        source: The path, for messages.
        notes: Everything that was left out, repaired or aligned.
        labels: (samples,) text, when a label column was asked for. Empty where a sample has no label.
        warnings: Doubts about what was read, which belong beside any result that is made from it.
        events: The file's markers and annotations, in order of onset.
        columns: The further label columns that were asked for, each like `labels`, under the name or
            number by which it was asked for.
        targets: (targets, samples), float32, when some were asked for. NaN where a value is missing.
        target_names: One for each row of `targets`, such as "glove 1".
    """

    signal: np.ndarray
    sample_rate: float | None
    channels: tuple[str, ...]
    named: bool = False
    unit: str | None = None
    source: str = "recording"
    notes: tuple[str, ...] = ()
    labels: np.ndarray | None = None
    warnings: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    columns: Mapping[str | int, np.ndarray] = field(default_factory=dict)
    targets: np.ndarray | None = None
    target_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadOptions:
    """What a file leaves open.

    Attributes:
        sample_rate: Hz. A file that contradicts it is refused, unless `force_rate` is set.
        channels: Names, column numbers from 1, or ranges such as "2-9".
        unit: The unit of files that state none.
        label_column: Name or number of the column that labels each sample.
        variable: The array, worksheet or stream to read from a file that holds several. Arrays that hold
            a channel each are named together, as "flexor,extensor" or "ch*".
        channels_in: "columns" or "rows".
        decimal: "." or ",".
        repair: "interpolate" or "drop", for empty cells and torn rows. Without it they are refused.
        ignore_names: Treat the channels as unnamed, so that they are matched by position.
        trials_in: "rows" or "columns" for a matrix with a trial of one channel in each, or for the first
            or last axis of an array with three. "sweeps" for a file that marks its own.
    """

    sample_rate: float | None = None
    channels: Sequence[str | int] | None = None
    unit: str | None = None
    label_column: str | int | None = None
    variable: str | None = None
    channels_in: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    repair: str | None = None
    force_rate: bool = False
    ignore_names: bool = False
    trials_in: str | None = None

    def __post_init__(self) -> None:
        rate = self.sample_rate
        if rate is not None and not (isinstance(rate, int | float) and 0 < rate < math.inf):
            raise EmgbioError(f"{option('sample_rate')} must be a positive number of Hz, not {rate!r}.")
        if self.force_rate and rate is None:
            raise EmgbioError(f"{option('force_rate')} needs a rate. Give one with {option('sample_rate')}.")
        if self.channels is not None and (isinstance(self.channels, str | int) or not self.channels):
            raise EmgbioError(f"{option('channels')} must list at least one name or column number.")
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                raise EmgbioError(
                    f"{option(name)} must be {' or '.join(map(repr, allowed))}, not {getattr(self, name)!r}."
                )
        if self.trials_in and self.trials_in == self.channels_in:
            raise EmgbioError(f"{option('trials_in')} and {option('channels_in')} are both {self.trials_in}. Give one.")
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise EmgbioError(
                f"{option('encoding')} is {self.encoding!r}, which is unknown. Use a name such as cp1252."
            ) from None


@dataclass(frozen=True)
class Request(ReadOptions):
    """The options, and what is wanted beside the signal: further label `columns`, and numeric `targets`."""

    columns: Sequence[str | int] = ()
    targets: Sequence[str | int] = ()

    @property
    def labelling(self) -> list[str | int]:
        return [*([] if self.label_column is None else [self.label_column]), *self.columns]

    @property
    def beside(self) -> list[str | int]:
        return [*self.labelling, *self.targets]


SEPARATORS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}
CHOICES = {
    "channels_in": ("columns", "rows"),
    "trials_in": ("rows", "columns", "sweeps"),
    "separator": tuple(SEPARATORS),
    "decimal": (".", ","),
    "repair": ("interpolate", "drop"),
}


def option(name: str, value: str | None = None) -> str:
    """A field of `ReadOptions` as it is typed on the command line and in a config."""
    flag = "--" + name.replace("_", "-")
    return f"{flag} {value} (dataset.{name}={value})" if value else f"{flag} (dataset.{name})"
