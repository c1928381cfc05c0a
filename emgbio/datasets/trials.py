"""The trial table: one row per contraction, with signals that are read only when asked for."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emgbio.datasets import arrays
from emgbio.datasets.faults import Fault, find_faults
from emgbio.datasets.labels import Selection, choose, distinct, natural_key, numbered, sensor_positions
from emgbio.datasets.placement import Placement, electrodes_of
from emgbio.electrodes import Electrodes
from emgbio.errors import EmgbioError, suggestion

LABELS = ("subject", "session", "gesture", "repetition")
# Columns of the trial table, and of the tables made from it, that no further label may be named after.
RESERVED = (*LABELS, "samples", "digest", "source", "first", "faults", "target_digest", "label", "half")


@dataclass(frozen=True)
class Trial:
    """One contraction. `signal` is (channels, samples); `source` says where it came from, for messages.

    `fields` holds a label for each of `DatasetInfo.fields`. `target` is (outputs, samples), at the signal's rate.
    """

    signal: np.ndarray
    subject: str
    session: str
    gesture: str
    repetition: int
    source: str = ""
    fields: Mapping[str, str] = field(default_factory=dict)
    target: np.ndarray | None = None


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
    fields: tuple[str, ...] = ()  # further labels that every trial has, such as the arm's position
    outputs: tuple[str, ...] = ()  # the names of the rows of every trial's continuous target
    caveats: tuple[str, ...] = ()  # doubts that have to stand beside every result
    electrodes: Placement = "auto"  # as `dataset.electrodes`

    def __post_init__(self) -> None:
        electrodes_of(self.electrodes, self.channels)
        if taken := [name for name in self.fields if name in RESERVED]:
            raise EmgbioError(f"A further label cannot be called {taken[0]}, which emgbio uses itself. Rename it.")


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
    """Check a trial, and return its row of the table and its signal as float32, with any target below it."""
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
        "digest": signal_digest(signal),
        "source": place,
        "first": 0,
    }
    if missing := [name for name in info.fields if name not in trial.fields]:
        raise EmgbioError(f"{place} has no {missing[0]}, which the other trials of {info.name} have. Give it one.")
    row |= {name: str(trial.fields[name]) for name in info.fields}
    if not info.outputs:
        return row, signal
    target = np.ascontiguousarray(trial.target, dtype="<f4")
    if target.shape != (wanted := (len(info.outputs), signal.shape[1])) or not np.isfinite(target).all():
        raise EmgbioError(
            f"The target of {place} must be finite and of shape {wanted}, (outputs, samples); this one has shape "
            f"{target.shape}. Replace or remove that recording."
        )
    return row | {"target_digest": signal_digest(target)}, np.concatenate([signal, target])


def signal_digest(array: np.ndarray) -> str:
    """Return the hash that stands for a contiguous float32 array in the trial table."""
    return hashlib.sha256(array.data).hexdigest()[:24]


def examine(block: np.ndarray, info: DatasetInfo) -> tuple[Fault, ...]:
    """The faults in a block that `describe` returned."""
    return find_faults(block[: len(info.channels)], info.sample_rate)


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Trials in natural order of subject, session, gesture and repetition.

    `table` has those four columns, those of `info.fields`, `samples`, `digest` (a hash of the signal), `source`,
    `faults`, and `first`, the trial's first sample within its stored signal. `sensors` are positions in
    `info.channels`.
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
        table = pd.DataFrame([row if "faults" in row else row | {"faults": examine(x, info)} for row, x in rows])
        return cls(info, table, [store for _, store in rows], tuple(range(len(info.channels))))

    @classmethod
    def from_arrays(
        cls,
        X: Any,
        sample_rate: float,
        subject: Any = None,
        gesture: Any = None,
        session: Any = None,
        repetition: Any = None,
        *,
        target: Any = None,
        channels: Sequence[str] | None = None,
        electrodes: Placement = "auto",
        rest: Selection = None,
        unit: str | None = None,
    ) -> "Trials":
        """`X` is (trial, channel, sample), or a list of (channel, sample) arrays of any lengths.

        Each label is one value per trial, or one for all. Repetitions that are not given are counted in order.
        `target` is (trial,), (trial, output), or per trial (output, sample). `rest` names gestures.
        """
        signals = arrays.signals_of(X, "Trials.from_arrays(X, sample_rate=1000, subject=..., gesture=...)")
        labels = arrays.label_rows(len(signals), subject, session, gesture, repetition)
        targets = arrays.targets_of(target, signals)
        info = DatasetInfo(
            "arrays",
            arrays.rate_of(sample_rate),
            tuple(channels) if channels is not None else numbered(len(signals[0])),
            named=channels is not None,
            unit=unit,
            rest=tuple(choose(rest, distinct(row[2] for row in labels), "rest")) if rest is not None else (),
            outputs=numbered(len(targets[0])) if targets else (),
            electrodes=electrodes,
        )
        trials = [
            Trial(signal, *labels[index], f"X[{index}]", target=targets[index] if targets else None)
            for index, signal in enumerate(signals)
        ]
        return cls.from_trials(trials, info)

    def __post_init__(self) -> None:
        if not isinstance(self.info, DatasetInfo):
            raise EmgbioError("To make trials of arrays, call Trials.from_arrays(X, sample_rate=1000, gesture=y).")

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"<Trials {self.summary()}>"

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.info.channels[sensor] for sensor in self.sensors)

    @property
    def electrodes(self) -> Electrodes:
        """Where the chosen sensors lie."""
        return electrodes_of(self.info.electrodes, self.info.channels).subset(self.sensors)

    def column(self, name: str) -> np.ndarray:
        return self.table[name].to_numpy()

    def signal(self, index: int) -> np.ndarray:
        """(channels, samples) float32, in `info.unit`."""
        return self._block(index)[list(self.sensors)]

    def target(self, index: int) -> np.ndarray:
        """(outputs, samples) float32, for data that has `info.outputs`."""
        return self._block(index)[len(self.info.channels) :]

    def _block(self, index: int) -> np.ndarray:
        store = self.stores[index]
        whole = store.read() if isinstance(store, StoredSignal) else store
        first = self.table["first"].iat[index]
        return whole[:, first : first + self.table["samples"].iat[index]]

    def declaration(self) -> dict[str, Any]:
        """All that decides what is computed from these signals, but for the choice of sensors."""
        facts = {key: value for key, value in asdict(self.info).items() if key not in ("citation", "caveats")}
        return facts | {column: self.table[column].tolist() for column in ("digest", "first", "samples")}

    def take(self, rows: np.ndarray | Sequence[int]) -> "Trials":
        """The trials at these positions, or under this mask."""
        positions = np.arange(len(self))[np.asarray(rows)] if len(rows) else np.array([], dtype=int)
        table = self.table.iloc[positions].reset_index(drop=True)
        return replace(self, table=table, stores=[self.stores[position] for position in positions])

    def noting(self, *notes: str) -> "Trials":
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, *caveats: str) -> "Trials":
        """With more that has to stand beside every result."""
        return replace(self, info=replace(self.info, caveats=(*self.info.caveats, *caveats)))

    def where(self, **wanted: Selection) -> "Trials":
        """Keep the trials whose repetition, or further label, is among those named: `where(position=[1, 2])`."""
        trials, known = self, (*self.info.fields, *LABELS)
        for column, selection in wanted.items():
            if column not in known:
                raise EmgbioError(f"dataset.where names {column}, which is no label. {suggestion(column, known)}")
            trials = trials._with(column, selection, f"dataset.where.{column}")
        return trials

    def _with(self, column: str, wanted: Selection, key: str) -> "Trials":
        if wanted is None:
            return self
        labels = choose(wanted, distinct(self.column(column)), key)
        return self.take(self.table[column].astype(str).isin(labels).to_numpy())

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
            trials = trials._with(column, wanted, f"dataset.{column}s")
        if sensors is None:
            return trials
        return replace(trials, sensors=sensor_positions(sensors, self.info.channels, "dataset.sensors"))

    def placed(self, electrodes: Placement) -> "Trials":
        """With the electrodes as `dataset.electrodes` says; `auto` keeps what the dataset knows."""
        return self if electrodes == "auto" else replace(self, info=replace(self.info, electrodes=electrodes))

    def origins(self) -> np.ndarray:
        """Each row's trial. Rows share one where a protocol has split trials into their windows."""
        return np.array([digest.partition("+")[0] for digest in self.column("digest")])

    def offsets_ms(self) -> np.ndarray:
        """Where each row starts within its trial."""
        starts = [int(digest.partition("+")[2] or 0) for digest in self.column("digest")]
        return 1000 * np.array(starts) / self.info.sample_rate

    def summary(self) -> str:
        sizes = {"trial": len(set(self.origins()))} | {
            key: self.table[key].nunique() for key in ("subject", "session", "gesture")
        }
        sizes["sensor"] = len(self.sensors)
        counts = ", ".join(f"{size} {noun}{'' if size == 1 else 's'}" for noun, size in sizes.items())
        name = f"{self.info.name} (simulated)" if self.info.simulated else self.info.name
        return f"{name}: {counts} at {self.info.sample_rate:g} Hz"
