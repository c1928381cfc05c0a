"""A small model of surface EMG: motor units under a ring of electrodes."""

from dataclasses import dataclass

import numpy as np
import scipy

MUSCLES = 6
UNITS_PER_MUSCLE = 6
UNITS = MUSCLES * UNITS_PER_MUSCLE


def _around_ring(angles: np.ndarray) -> np.ndarray:
    return np.abs((angles + np.pi) % (2 * np.pi) - np.pi)


@dataclass(frozen=True)
class Arm:
    """One person's motor units. Each array has one value per unit."""

    angle: np.ndarray  # position round the forearm, radians
    reach: np.ndarray  # how far round the ring the unit is seen, radians
    peak_hz: np.ndarray  # where the spectrum of its potential peaks
    size: np.ndarray
    threshold: np.ndarray  # the drive that recruits it
    style: np.ndarray  # how much the person uses its muscle

    @classmethod
    def draw(cls, common: np.random.Generator, random: np.random.Generator) -> "Arm":
        """Everybody's anatomy comes from `common`, and one person's departures from it from `random`."""

        def per_muscle(values: np.ndarray) -> np.ndarray:
            return np.repeat(values, UNITS_PER_MUSCLE)

        centres = 2 * np.pi * np.arange(MUSCLES) / MUSCLES + random.normal(0, 0.08, MUSCLES)
        rank = np.tile(np.linspace(0, 1, UNITS_PER_MUSCLE), MUSCLES)
        tissue = random.normal(0, 0.05) + per_muscle(random.normal(0, 0.07, MUSCLES))
        return cls(
            angle=per_muscle(centres) + common.normal(0, 0.25, UNITS) + random.normal(0, 0.08, UNITS),
            reach=common.uniform(0.4, 0.8, UNITS),
            peak_hz=90 * np.exp(tissue + common.normal(0, 0.15, UNITS)),
            size=(1 + 1.5 * rank) * random.lognormal(0, 0.12, UNITS),
            threshold=0.02 + 0.6 * rank ** random.uniform(1, 2),
            style=per_muscle(random.lognormal(0, 0.15, MUSCLES)),
        )


@dataclass(frozen=True)
class Band:
    """How the electrodes sit in one session."""

    angle: np.ndarray  # per sensor, radians
    gain: np.ndarray

    @classmethod
    def draw(cls, random: np.random.Generator, sensors: int, shift: float) -> "Band":
        angle = 2 * np.pi * np.arange(sensors) / sensors + random.normal(0, shift)
        return cls(angle, random.lognormal(0, 0.1, sensors))


def contraction(
    arm: Arm, band: Band, synergy: np.ndarray, samples: int, rate: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The (sensors, samples) signal of one effort, and its (muscles, samples) drive. `synergy` is from 0 to 1."""
    seconds = np.arange(samples) / rate
    effort = synergy * random.lognormal(0, 0.2) * random.lognormal(0, 0.15, MUSCLES)
    drive = (np.repeat(effort, UNITS_PER_MUSCLE) * arm.style)[:, None] * (1 - np.exp(-(seconds + 0.03) / 0.1))
    excess = drive - arm.threshold[:, None]
    firing_hz = np.where(excess > 0, 8 + 25 * np.minimum(excess, 1), 0)
    jitter = 1 + random.normal(0, 0.15 * np.sqrt(rate / 15), firing_hz.shape)
    phase = np.maximum.accumulate(np.cumsum(firing_hz * jitter, axis=1) / rate, axis=1) + random.random((UNITS, 1))
    spikes = np.diff(np.floor(phase), axis=1, prepend=np.floor(phase[:, :1]))
    # A potential is the derivative of a Gaussian. At low rates it is slowed to stay under Nyquist.
    fatigue = random.lognormal(0, 0.04)
    relative = scipy.fft.rfftfreq(samples, 1 / rate) / (fatigue * arm.peak_hz[:, None] * min(1, rate / 500))
    potentials = 1j * relative * np.exp(-(relative**2) / 2) * max(rate, 500) / arm.peak_hz[:, None]
    trains = scipy.fft.irfft(scipy.fft.rfft(spikes) * potentials, samples)
    seen = arm.size * np.exp(-((_around_ring(band.angle[:, None] - arm.angle) / arm.reach) ** 2))
    contact = random.lognormal(0, 0.08, len(band.gain))
    return (band.gain * contact)[:, None] * (seen @ trains), drive[::UNITS_PER_MUSCLE]


def band_noise(samples: int, rate: float, band_hz: tuple[float, float], random: np.random.Generator) -> np.ndarray:
    """Noise of unit RMS that lies wholly within `band_hz`."""
    hz = scipy.fft.rfftfreq(samples, 1 / rate)
    noise = scipy.fft.irfft(
        scipy.fft.rfft(random.normal(size=samples)) * ((hz >= band_hz[0]) & (hz <= band_hz[1])), samples
    )
    return noise / noise.std()
