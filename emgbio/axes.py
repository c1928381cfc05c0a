"""Descriptions of what flows between the stages, so that any stage can be built from the one before."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from emgbio.electrodes import Electrodes
from emgbio.errors import EmgbioError, listing

Kind = Literal["signal", "spectrogram", "features", "sequence"]
MOST_BANDS = 25


def to_samples(milliseconds: float, sample_rate: float) -> int:
    return round(milliseconds * sample_rate / 1000)


@dataclass(frozen=True)
class SignalSpec:
    """A window as it reaches a transform: (channels, samples) at `sample_rate` Hz."""

    channels: tuple[str, ...]
    sample_rate: float
    samples: int
    electrodes: Electrodes | None = None  # None stands for one ring, in the order of the channels

    @property
    def placement(self) -> Electrodes:
        return self.electrodes or Electrodes.ring(len(self.channels))

    @property
    def length_ms(self) -> float:
        return 1000 * self.samples / self.sample_rate

    def times_ms(self, frames: int, hop: int, first: float = 0) -> tuple[float, ...]:
        """The times of frames that are `hop` samples apart, starting at sample `first`."""
        return tuple(1000 * (first + hop * frame) / self.sample_rate for frame in range(frames))


@dataclass(frozen=True)
class Axes:
    """The labels of a (channel, feature, time) tensor. Spectrograms also give each feature's frequency."""

    kind: Kind
    channels: tuple[str, ...]
    features: tuple[str, ...]
    times_ms: tuple[float, ...]
    frequencies_hz: tuple[float, ...] | None = None
    panels: int = 1  # sensors that lie next to each other along the time axis
    # Per feature, (shift, sign): with the band on upside down, its sensors run backwards and then move by
    # `shift`, and its value is multiplied by `sign`. None stands for (0, 1) throughout.
    mirror: tuple[tuple[int, int], ...] | None = None
    # (channel, feature) -> the sensors that this cell depends on, all by name. A cell that is not listed
    # depends on its own channel alone.
    cell_sensors: Mapping[tuple[str, str], tuple[str, ...]] = field(default_factory=dict, hash=False, repr=False)
    electrodes: Electrodes | None = None  # as in `SignalSpec`, from which it is filled in

    @property
    def placement(self) -> Electrodes:
        return self.electrodes or Electrodes.ring(len(self.channels))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.channels), len(self.features), len(self.times_ms)

    @property
    def mixes_sensors(self) -> bool:
        """Whether any channel holds a cell that depends on another sensor."""
        return bool((self.dependence() != np.eye(len(self.channels), dtype=bool)[:, None]).any())

    def dependence(self) -> np.ndarray:
        """(channel, feature, sensor), true where the cell depends on the sensor."""
        position = {name: index for index, name in enumerate(self.channels)}
        table = np.zeros((len(self.channels), len(self.features), len(self.channels)), dtype=bool)
        for row, channel in enumerate(self.channels):
            for column, feature in enumerate(self.features):
                sensors = self.cell_sensors.get((channel, feature), (channel,))
                if not sensors or not set(sensors) <= set(position):
                    raise EmgbioError(
                        f"The transform's Axes.cell_sensors gives {sensors} for feature {feature} of channel "
                        f"{channel}. Name one or more of {listing(self.channels)}."
                    )
                table[row, column, [position[sensor] for sensor in sensors]] = True
        return table

    def bands(self) -> dict[str, list[int]]:
        """Name -> positions on the feature axis: each feature alone, or at most 25 runs of frequency bins."""
        hz = self.frequencies_hz
        if hz is None or len(hz) <= MOST_BANDS:
            return {name: [position] for position, name in enumerate(self.features)}
        bands: dict[str, list[int]] = {}
        for run in np.array_split(np.arange(len(hz)), MOST_BANDS):
            ends = dict.fromkeys(f"{hz[run[end]]:.4g}" for end in (0, -1))
            bands.setdefault(f"{'-'.join(ends)} Hz", []).extend(run.tolist())
        return bands
