"""Descriptions of what flows between the stages, so that any stage can be built from the one before."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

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

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.channels), len(self.features), len(self.times_ms)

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
