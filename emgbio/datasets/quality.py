"""What looks wrong in signals and in the design of a dataset."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from emgbio.errors import listing

if TYPE_CHECKING:
    from emgbio.datasets.trials import Trials

DEAD_AMPLITUDE = 1e-3  # of the median channel's standard deviation
CLIPPED_SHARE = 0.002  # of the samples, at the very top or bottom
COPY_CORRELATION = 0.999
HUM_SHARE = 0.1  # of the power above 10 Hz
HUM_PROMINENCE = 10  # times the spectrum around it
# A short trial shows a spectral peak by chance now and then; hum shows in many trials of a sitting.
HUM_TRIAL_SHARE = 0.25
_EXCERPT_SAMPLES = 2**15

Fault = tuple[str, str]
"""What is wrong, and in which channel."""


def check_signal(signal: np.ndarray, sample_rate: float | None, channels: Sequence[str]) -> list[str]:
    """A sentence for each kind of fault in a (channels, samples) signal. Hum needs the rate, in Hz."""
    by_kind = defaultdict(list)
    for kind, channel in _faults(signal, sample_rate, channels):
        by_kind[kind].append(channel)
    return [f"{kind}: channel {listing(names, 32)}." for kind, names in by_kind.items()]


def check_trials(trials: "Trials") -> list[str]:
    """A sentence for each kind of fault in the signals, and for the holes in the design."""
    sittings = list(zip(trials.column("subject"), trials.column("session"), strict=True))
    found: dict[tuple[Fault, tuple[str, str]], list[int]] = defaultdict(list)
    for index, sitting in enumerate(sittings):
        for fault in _faults(trials.signal(index), trials.info.sample_rate, trials.channels):
            found[fault, sitting].append(index)
    sizes = Counter(sittings)
    affected: dict[str, set[int]] = defaultdict(set)
    channels: dict[str, Counter[str]] = defaultdict(Counter)
    for ((kind, channel), sitting), indices in found.items():
        if not kind.startswith("Mains") or len(indices) >= HUM_TRIAL_SHARE * sizes[sitting]:
            affected[kind].update(indices)
            channels[kind][channel] += len(indices)
    sentences = [
        f"{kind}: channel {listing(name for name, _ in channels[kind].most_common())}, in {len(indices)} of "
        f"{len(trials)} trials, of subject {listing(dict.fromkeys(sittings[i][0] for i in sorted(indices)))} "
        f"(see {trials.column('source')[min(indices)]})."
        for kind, indices in affected.items()
    ]
    return sentences + list(_holes(trials))


def _faults(signal: np.ndarray, sample_rate: float | None, channels: Sequence[str]) -> Iterator[Fault]:
    spread = np.array([row.std(dtype=np.float64) if np.ptp(row) else 0.0 for row in signal])
    alive = spread > DEAD_AMPLITUDE * np.median(spread)
    yield from (("Dead (flat)", channels[index]) for index in np.flatnonzero(~alive).tolist())
    living = np.flatnonzero(alive)
    yield from (("Clipped", channels[index]) for index in living.tolist() if _is_clipped(signal[index]))
    if not len(living) or signal.shape[1] < 32:
        return
    start = max(0, (signal.shape[1] - _EXCERPT_SAMPLES) // 2)
    excerpt = signal[living, start : start + _EXCERPT_SAMPLES].astype(np.float64)
    for copy, original in _copies(excerpt):
        yield "Copied", f"{channels[living[copy]]} (of {channels[living[original]]})"
    for mains in (50, 60):
        if sample_rate and sample_rate > 2.4 * mains:
            humming = living[_hums(excerpt, sample_rate, mains)]
            yield from ((f"Mains hum at {mains} Hz", channels[index]) for index in humming)


def _is_clipped(values: np.ndarray) -> bool:
    """Whether samples pile up at an extreme, which a coarse or periodic signal must not be mistaken for."""
    piles = [np.count_nonzero(values == extreme) for extreme in (values.min(), values.max())]
    if max(piles) < max(5, CLIPPED_SHARE * len(values)):
        return False
    _, counts = np.unique(values, return_counts=True)
    return len(counts) >= 16 and max(counts[0] / counts[1:4].max(), counts[-1] / counts[-4:-1].max()) > 3


def _copies(signal: np.ndarray) -> Iterator[tuple[int, int]]:
    """(copy, original) pairs, under any gain or sign. Differencing removes a drift that all share."""
    steps = np.diff(signal)
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), np.finfo(float).tiny)
    alike = np.tril(np.abs(steps @ steps.T) > COPY_CORRELATION, -1)
    return ((int(copy), int(np.argmax(alike[copy]))) for copy in np.flatnonzero(alike.any(axis=1)))


def _hums(signal: np.ndarray, sample_rate: float, mains: float) -> np.ndarray:
    """(channels,) mask of those with a strong, narrow peak at `mains` Hz."""
    samples = signal.shape[1]
    frequencies = np.fft.rfftfreq(samples, 1 / sample_rate)
    distance, reach = np.abs(frequencies - mains), max(0.5, 1.5 * sample_rate / samples)
    peak, around = distance <= reach, (distance > 2 * reach) & (distance <= max(8, 6 * reach))
    if reach > 4:
        return np.zeros(len(signal), dtype=bool)
    power = np.abs(np.fft.rfft((signal - signal.mean(axis=1, keepdims=True)) * np.hanning(samples))) ** 2
    strong = power[:, peak].sum(axis=1) > HUM_SHARE * power[:, frequencies > 10].sum(axis=1)
    return strong & (power[:, peak].mean(axis=1) > HUM_PROMINENCE * np.median(power[:, around], axis=1))


def _holes(trials: "Trials") -> Iterator[str]:
    """Combinations of subject, session and gesture that have no trials, or fewer than the gesture's usual."""
    columns = [trials.column(name) for name in ("subject", "session", "gesture")]
    counts = Counter(zip(*columns, strict=True))
    subjects, sessions, gestures = (list(dict.fromkeys(column)) for column in columns)
    sittings = {cell[:2] for cell in counts}
    sizes = defaultdict(list)
    for (_, _, gesture), count in counts.items():
        sizes[gesture].append(count)
    usual = {gesture: sorted(found)[len(found) // 2] for gesture, found in sizes.items()}
    missing, short = [], []
    for subject, session in product(subjects, sessions):
        sitting = f"subject {subject} session {session}"
        if (subject, session) not in sittings:
            missing.append(sitting)
            continue
        for gesture in gestures:
            if not (count := counts[subject, session, gesture]):
                missing.append(f"{sitting} gesture {gesture}")
            elif count < usual[gesture]:
                short.append(f"{sitting} gesture {gesture} ({count} of {usual[gesture]})")
    if missing:
        yield f"Missing from the design, with no trials: {listing(missing)}."
    if short:
        yield f"Missing some repetitions: {listing(short)}."
