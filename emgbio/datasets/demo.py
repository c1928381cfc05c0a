"""Simulated recordings, so that the first command needs no download and tests can plant a ground truth."""

from collections.abc import Iterator
from itertools import product
from typing import Literal

import numpy as np

from emgbio.component import Count, Natural, NonNegative, Positive
from emgbio.datasets.base import Dataset, Part
from emgbio.datasets.labels import numbered
from emgbio.datasets.simulator import MUSCLES, Arm, Band, band_noise, contraction
from emgbio.datasets.trials import DatasetInfo, Trial
from emgbio.errors import EmgbioError

MICROVOLTS = 20


class Demo(Dataset):
    """People differ in motor units, gestures in muscle synergies, sessions in electrode shift and gain.

    With `plant_sensor`, all share one arm, gesture and placement instead. The only thing that tells the
    classes of `plant_label` apart is then the power within `plant_band_hz` on that sensor.
    `loud_sensor` is made ten times louder, without becoming informative. `target` is each muscle's drive.
    """

    default_target = "drive"

    def __init__(
        self,
        n_subjects: Count = 8,
        n_sessions: Count = 2,
        n_gestures: Count = 4,
        n_repetitions: Count = 6,
        n_sensors: Count = 8,
        sample_rate: Positive = 1000,
        trial_ms: Positive = 1500,
        noise: NonNegative = 0.3,
        mains_hz: Positive = 50,
        shift: NonNegative = 0.2,
        seed: Natural = 0,
        plant_sensor: Count | None = None,
        plant_band_hz: tuple[Positive, Positive] = (200, 240),
        plant_label: Literal["subject", "gesture"] = "subject",
        loud_sensor: Count | None = None,
        target: Literal["drive"] | None = None,
    ) -> None:
        super().__init__()
        for key, sensor in (("plant_sensor", plant_sensor), ("loud_sensor", loud_sensor)):
            if sensor and sensor > n_sensors:
                raise EmgbioError(f"dataset.{key}={sensor} does not exist. Choose from 1 to {n_sensors}.")
        if plant_sensor and not plant_band_hz[0] + 1000 / trial_ms <= plant_band_hz[1] <= sample_rate / 2:
            raise EmgbioError(f"dataset.plant_band_hz must rise, and end at or below {sample_rate / 2:g} Hz.")
        self.design = (n_subjects, n_sessions, n_gestures, n_repetitions)
        self.n_sensors, self.sample_rate = n_sensors, sample_rate
        self.samples = max(2, round(trial_ms * sample_rate / 1000))
        self.noise, self.mains_hz, self.shift, self.seed = noise, mains_hz, shift, seed
        self.plant_sensor, self.plant_band_hz, self.plant_label = plant_sensor, plant_band_hz, plant_label
        self.loud_sensor, self.target = loud_sensor, target

    def info(self) -> DatasetInfo:
        citation = "Simulated data: no person was recorded."
        return DatasetInfo(
            self.name,
            self.sample_rate,
            numbered(self.n_sensors),
            unit="uV",
            citation=citation,
            simulated=True,
            outputs=tuple(f"muscle {number}" for number in numbered(MUSCLES)) if self.target else (),
            electrodes="ring",
        )

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        for subject, session, gesture, repetition in product(*(range(1, size + 1) for size in self.design)):
            signal, drive = self._simulate(subject, session, gesture, repetition)
            target = drive if self.target else None
            yield Trial(MICROVOLTS * signal, str(subject), str(session), str(gesture), repetition, target=target)

    def _random(self, *path: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, len(path), *path])

    def _simulate(self, subject: int, session: int, gesture: int, repetition: int) -> tuple[np.ndarray, np.ndarray]:
        """The (sensor, sample) signal, and the (muscle, sample) drive behind it."""
        random = self._random(0, subject, session, gesture, repetition)
        person, day, movement = (0, 0, 0) if self.plant_sensor else (subject, session, gesture)
        arm = Arm.draw(self._random(1), self._random(1, person))
        band = Band.draw(self._random(2, person, day), self.n_sensors, self.shift)
        synergy = 0.1 + 0.7 * self._random(3, movement).beta(0.8, 1.2, MUSCLES)
        signal, drive = contraction(arm, band, synergy, self.samples, self.sample_rate, random)
        mains = 2 * np.pi * self.mains_hz * np.arange(self.samples) / self.sample_rate
        hum = random.random((self.n_sensors, 1)) * np.sin(mains + random.uniform(0, 2 * np.pi))
        signal += self.noise * (random.normal(size=signal.shape) + hum)
        if self.plant_sensor:
            level = 0.15 * 2.0 ** (subject if self.plant_label == "subject" else gesture)
            signal[self.plant_sensor - 1] += level * band_noise(
                self.samples, self.sample_rate, self.plant_band_hz, random
            )
        if self.loud_sensor:
            signal[self.loud_sensor - 1] *= 10
        return signal, drive
