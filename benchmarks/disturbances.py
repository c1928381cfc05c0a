"""What happens to a Myo's recordings outside a lab: simulated electrode faults, and real daily activity."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy

RATE = 200
ACTIVITIES = ("type", "walk", "write", "phone", "other")

# What the faulty sensor records, from the healthy (channel, sample) signal, that sensor's own row, and a generator.
Fault = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]


def tone(counts: float, hz: float, samples: int, random: np.random.Generator) -> np.ndarray:
    """Return a sine whose size, phase and exact frequency differ between recordings, with the converter's noise."""
    phases = 2 * np.pi * (random.normal(hz, 0.05) * np.arange(samples) / RATE + random.random())
    return counts * random.uniform(0.6, 1.4) * np.sin(phases) + random.normal(0, 2, samples)


def spikes(positions: np.ndarray) -> np.ndarray:
    """Return a biphasic pulse of 80 counts wherever the mask is set."""
    return np.convolve(80.0 * positions, [1, -1], "same")


def band_noise(low_hz: float, high_hz: float, samples: int, random: np.random.Generator) -> np.ndarray:
    """Return noise of 25 counts between two frequencies."""
    sections = scipy.signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE, output="sos")
    return 25 * scipy.stats.zscore(scipy.signal.sosfilt(sections, random.normal(size=samples)))


ONE_SENSOR: dict[str, Fault] = {
    "Hum alone, 40 counts": lambda signal, own, random: tone(40, 50, len(own), random),
    "Hum alone, 15 counts": lambda signal, own, random: tone(15, 50, len(own), random),
    "Hum on the EMG, 40 counts": lambda signal, own, random: own + tone(40, 50, len(own), random),
    "Hum on the EMG, 12 counts": lambda signal, own, random: own + tone(12, 60, len(own), random),
    "A tone of 31 Hz on the EMG": lambda signal, own, random: own + tone(25, 31, len(own), random),
    "Regular pulses": lambda signal, own, random: own + spikes(np.arange(len(own)) % 37 == 0),
    "Random pulses": lambda signal, own, random: own + spikes(random.random(len(own)) < 0.02),
    "No contact": lambda signal, own, random: random.normal(0, 1, len(own)),
    "Bridged to its neighbour": lambda signal, own, random: signal[1] + random.normal(0, 0.7, len(own)),
    "Movement of the cable": lambda signal, own, random: own + band_noise(1, 10, len(own), random),
    "Noise of 55 to 85 Hz": lambda signal, own, random: own + band_noise(55, 85, len(own), random),
    "Wires exchanged": lambda signal, own, random: -own,
    "Muffled": lambda signal, own, random: np.convolve(own, [0.5, 0.5, 0.5], "same"),
}
ALL_SENSORS: dict[str, Fault] = {
    "Hum on every sensor": lambda signal, own, random: own + tone(12, 50, len(own), random),
    "Noise on every sensor": lambda signal, own, random: own + random.normal(0, 8, len(own)),
}
FAULTY_SENSOR = 2


def with_fault(signal: np.ndarray, name: str, random: np.random.Generator) -> np.ndarray:
    """Return a Myo recording with the named fault, in whole counts of 8 bits. `Healthy` changes nothing."""
    faulty = signal.astype(np.float32)
    if name in ALL_SENSORS:
        faulty[:] = [ALL_SENSORS[name](signal, own, random) for own in signal]
    elif name != "Healthy":
        faulty[FAULTY_SENSOR] = ONE_SENSOR[name](signal, signal[FAULTY_SENSOR], random)
    return faulty.clip(-128, 127).round()


def daily_activity(data: Path, activity: str) -> list[np.ndarray]:
    """Read one activity of every person of `myo_daily`, as (channel, sample) signals without their first 10 s."""
    paths = sorted(data.glob(f"myo_daily/DiscoDataset/S*/ADL/{activity}_EMG.csv"))
    if not paths:
        raise FileNotFoundError(f"{data}/myo_daily holds no {activity}_EMG.csv. See docs/datasets.md.")
    return [np.loadtxt(path, delimiter=",", dtype=np.float32)[10 * RATE :, 1:].T for path in paths]


def in_pieces(signal: np.ndarray, total_s: float, piece_s: float) -> list[np.ndarray]:
    """Cut the first `total_s` seconds of a signal into pieces. A signal that is too short starts again."""
    looped = signal.take(np.arange(round(total_s * RATE)), axis=1, mode="wrap")
    size = round(piece_s * RATE)
    return [looped[:, start : start + size] for start in range(0, looped.shape[1], size)]
