"""The trial table: one row per contraction, with signals that are read only when asked for."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emgbio.errors import EmgbioError, listing

Selection = Sequence[int | str] | int | str | None


def natural_key(text: str) -> tuple[Any, ...]:
    """Sorts "S2" before "S10"."""
    pieces = re.split(r"([0-9]+)", text)
    return tuple(int(piece) if index % 2 else piece.casefold() for index, piece in enumerate(pieces)), text


def distinct(labels: Iterable[Any]) -> list[str]:
    """The different labels as text, in natural order."""
    return sorted({str(label) for label in labels}, key=natural_key)


def numbered(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def as_labels(selection: Selection) -> list[str]:
    items = [selection] if isinstance(selection, int | str) else selection or []
    return [str(item) for item in items]


def choose(wanted: Selection, present: Sequence[str], key: str) -> list[str]:
    """The labels of `present` that the user's `key` names. The number 8 also finds the label "08"."""
    by_number = {str(int(label)): label for label in present if label.isdecimal()}
    chosen = [label if label in present else by_number.get(label, label) for label in as_labels(wanted)]
    missing = [label for label in chosen if label not in present]
    if missing or not chosen:
        fault = f"{listing(missing)}, which the data does not have" if missing else "nothing"
        raise EmgbioError(f"{key} names {fault}. Choose from {listing(present, most=40)}.")
    return list(dict.fromkeys(chosen))


@dataclass(frozen=True)
class Trial:
    """One contraction. `signal` is (channels, samples); `source` says where it came from, for messages."""

    signal: np.ndarray
    subject: str
    session: str
    gesture: str
    repetition: int
    source: str = ""


@dataclass(frozen=True)
class DatasetInfo:
    """What all trials of a dataset share, and the customs that `auto` settings follow."""

    name: str
    sample_rate: float
    channels: tuple[str, ...]
    named: bool = False  # the channel names are real, so new recordings are matched by name
    unit: str | None = None
    full_scale: float | None = None  # the largest magnitude that the device can record
    citation: str = ""
    simulated: bool = False
    rest: tuple[str, ...] = ()
    test_repetitions: tuple[int, ...] = ()
    windows_ms: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # task: (length, step)
    crops_ms: Mapping[str, float] = field(default_factory=dict)  # task: the part of a trial that is kept


@dataclass(frozen=True)
class StoredSignal:
    """A (channels, samples) float32 block in a cache file. Read without a memory map, to keep memory bounded."""

    path: Path
    offset: int
    shape: tuple[int, int]

    def read(self) -> np.ndarray:
        count = self.shape[0] * self.shape[1]
        return np.fromfile(self.path, "<f4", count, offset=self.offset).reshape(self.shape)


def describe(trial: Trial, info: DatasetInfo) -> tuple[dict[str, Any], np.ndarray]:
    """Check a trial, and return its row of the table and its signal as float32."""
    signal = np.ascontiguousarray(trial.signal, dtype="<f4")
    place = trial.source or f"subject {trial.subject}, gesture {trial.gesture}, repetition {trial.repetition}"
    if signal.ndim != 2 or len(signal) != len(info.channels) or not signal.size:
        raise EmgbioError(
            f"{place} has shape {signal.shape}, but {info.name} needs ({len(info.channels)} channels, samples). "
            "Replace or remove that recording."
        )
    if not np.isfinite(signal).all():
        raise EmgbioError(f"{place} holds values that are not finite. Replace or remove that recording.")
    row = {
        "subject": str(trial.subject),
        "session": str(trial.session),
        "gesture": str(trial.gesture),
        "repetition": int(trial.repetition),
        "samples": signal.shape[1],
        "digest": hashlib.sha256(signal.data).hexdigest()[:24],
        "source": place,
        "first": 0,
    }
    return row, signal


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Trials in natural order of subject, session, gesture and repetition.

    `table` has those four columns, `samples`, `digest` (a hash of the signal), `source`, and `first`,
    the trial's first sample within its stored signal. `sensors` are positions in `info.channels`.
    """

    info: DatasetInfo
    table: pd.DataFrame
    stores: Sequence[StoredSignal | np.ndarray]
    sensors: tuple[int, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def from_trials(cls, trials: Iterable[Trial], info: DatasetInfo) -> "Trials":
        """A table of signals that are already in memory."""
        return cls.from_rows([describe(trial, info) for trial in trials], info)

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[dict[str, Any], Any]], info: DatasetInfo) -> "Trials":
        if not rows:
            raise EmgbioError(f"dataset={info.name} holds no trials. Check dataset.root and its files.")

        def order(item: tuple[dict[str, Any], Any]) -> tuple[Any, ...]:
            row = item[0]
            return *(natural_key(row[key]) for key in ("subject", "session", "gesture")), row["repetition"]

        rows = sorted(rows, key=order)
        table = pd.DataFrame([row for row, _ in rows])
        return cls(info, table, [store for _, store in rows], tuple(range(len(info.channels))))

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"<Trials {self.summary()}>"

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.info.channels[sensor] for sensor in self.sensors)

    def column(self, name: str) -> np.ndarray:
        return self.table[name].to_numpy()

    def signal(self, index: int) -> np.ndarray:
        """(channels, samples) float32, in `info.unit`."""
        store = self.stores[index]
        whole = store.read() if isinstance(store, StoredSignal) else store
        first = self.table["first"].iat[index]
        return whole[list(self.sensors), first : first + self.table["samples"].iat[index]]

    def take(self, rows: np.ndarray | Sequence[int]) -> "Trials":
        """The trials at these positions, or under this mask."""
        positions = np.arange(len(self))[np.asarray(rows)] if len(rows) else np.array([], dtype=int)
        table = self.table.iloc[positions].reset_index(drop=True)
        return replace(self, table=table, stores=[self.stores[position] for position in positions])

    def noting(self, *notes: str) -> "Trials":
        return replace(self, notes=(*self.notes, *notes))

    def select(
        self,
        subjects: Selection = None,
        sessions: Selection = None,
        gestures: Selection = None,
        sensors: Selection = None,
    ) -> "Trials":
        """Keep only what is named. Sensors go by name, or by number from 1."""
        trials = self
        for column, wanted in (("subject", subjects), ("session", sessions), ("gesture", gestures)):
            if wanted is not None:
                labels = choose(wanted, distinct(trials.column(column)), f"dataset.{column}s")
                trials = trials.take(trials.table[column].isin(labels).to_numpy())
        return trials if sensors is None else replace(trials, sensors=self._sensor_positions(sensors))

    def _sensor_positions(self, sensors: Selection) -> tuple[int, ...]:
        names = self.info.channels
        by_name = {name.casefold(): position for position, name in enumerate(names)}
        by_number = {number: position for position, number in enumerate(numbered(len(names)))}
        positions = []
        for sensor in [sensors] if isinstance(sensors, int | str) else sensors or []:
            known = by_number if isinstance(sensor, int) else by_number | by_name
            if str(sensor).casefold() not in known:
                also = f", or named {listing(names)}" if self.info.named else ""
                raise EmgbioError(
                    f"dataset.sensors names {sensor}, but the sensors of {self.info.name} "
                    f"are numbered from 1 to {len(names)}{also}."
                )
            positions.append(known[str(sensor).casefold()])
        if not positions or len(set(positions)) < len(positions):
            raise EmgbioError(f"dataset.sensors={sensors} must name at least one sensor, and none twice.")
        return tuple(positions)

    def summary(self) -> str:
        sizes = {"trial": len(self)} | {key: self.table[key].nunique() for key in ("subject", "session", "gesture")}
        sizes["sensor"] = len(self.sensors)
        counts = ", ".join(f"{size} {noun}{'s' * (size != 1)}" for noun, size in sizes.items())
        name = f"{self.info.name} (simulated)" if self.info.simulated else self.info.name
        return f"{name}: {counts} at {self.info.sample_rate:g} Hz"
