"""Holds recordings against the bounds of a fitted pipeline."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from emgbio.pipeline.fitted import Pipeline
from emgbio.validity.bounds import DISORDER_OF_SEVERAL, MARGINS, Bounds
from emgbio.validity.order import LEAST_CHANNELS
from emgbio.validity.sensors import SensorFault, describe, find_faults
from emgbio.validity.traits import Traits, coupling, measure

# For pipelines of format 1, which keep only the RMS of all training signals. Most trials lie below that.
FORMAT_1_LEVELS = (math.log(1 / 12), math.log(1 / 2), math.log(3))
FORMAT_1_TRIAL_S, FORMAT_1_LONGEST_S, FORMAT_1_DISORDER = 5, 8, 2.1
# A sensor of a long recording is named if it is faulty in so many pieces, and in this share of them. Of a healthy
# recording's pieces, under 1% seem to have a fault.
LASTING_PIECES = 2
LASTING_SHARE = 0.1


class Validity:
    """Signals are raw (channel, sample), with the channels, unit and rate of the pipeline's source."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._turns = pipeline, pipeline.source.electrodes.all_turns()
        stored = pipeline.about.get("validity")
        self.bounds = Bounds(**stored) if stored else _from_scales(pipeline)
        self._healthy = self.bounds.healthy(len(pipeline.source.channels))

    def traits(self, signal: np.ndarray) -> Traits:
        return Traits.of(measure(signal, self.filtered(signal)))

    def filtered(self, signal: np.ndarray) -> np.ndarray:
        """Return the signal as the model gets it, so that hum which the pipeline filters out does not count."""
        return self._pipeline.preprocess.stream().push(signal, last=True)

    def sensor_faults(self, signal: np.ndarray) -> list[SensorFault]:
        """Find the faulty sensors of a signal about as long as a training trial."""
        return find_faults(self.filtered(signal), self._pipeline.sample_rate, self._healthy)

    def described(self, faults: Sequence[SensorFault]) -> list[str]:
        """Put faults into words, with the pipeline's names for the sensors."""
        return describe(faults, self._pipeline.source.channels)

    def objection(self, signal: np.ndarray) -> str | None:
        """For a signal about as long as a training trial."""
        limit = self._pipeline.source.full_scale
        if limit and (reach := float(np.ptp(signal, axis=1).max())) > 2.02 * limit:
            return (
                f"spans {reach:.4g}, where the model's device records from -{limit:g} to {limit:g}, so its unit or "
                "gain probably differs. Scale it as the training data was"
            )
        return self.bounds.objection(self.traits(signal), self._turns)

    def joint_objection(self, signals: Sequence[np.ndarray]) -> str | None:
        return self.bounds.joint_objection([self.traits(signal) for signal in signals], self._turns)

    def warnings(self, signal: np.ndarray) -> list[str]:
        """Say which sensors of a recording of any length are faulty, and how it is unlike the training data."""
        pieces = [signal[:, piece] for piece in self.bounds.pieces(signal.shape[1])]
        counts = Counter(fault for piece in pieces for fault in self.sensor_faults(piece))
        least = min(LASTING_PIECES, len(pieces) / 2)
        lasting = [fault for fault, count in counts.items() if count >= max(least, LASTING_SHARE * len(pieces))]
        return self.described(lasting) + self._unlike_training(pieces)

    def _unlike_training(self, pieces: list[np.ndarray]) -> list[str]:
        """Return the main objection, if any. Pauses are usual in a long recording, so half the pieces must object."""
        objections = [found for piece in pieces if (found := self.objection(piece))]
        if 2 * len(objections) >= len(pieces):
            kinds = Counter(map(kind_of, objections))
            return [next(each for each in objections if kind_of(each) == kinds.most_common(1)[0][0])]
        return [joint] if (joint := self.joint_objection(pieces)) else []


def kind_of(objection: str) -> str:
    """The same for objections that differ only in their figures."""
    return re.sub(r"\d[\d.e+-]*", "", objection)


def _from_scales(pipeline: Pipeline) -> Bounds:
    """What can be known of the training data without stored bounds: its size, and perhaps its correlations."""
    level = float(np.median(np.log(pipeline.preprocess.strength())))
    ranges = {"level": [level + offset for offset in FORMAT_1_LEVELS]}
    source = pipeline.source
    if source.unit is None and source.full_scale in [2**bits for bits in range(7, 24)]:  # a converter's counts
        ranges["step"] = [-MARGINS["step"], 0, MARGINS["step"]]
    rate, disorders = source.sample_rate, [FORMAT_1_DISORDER, DISORDER_OF_SEVERAL]
    least = 2 * pipeline.window.length / pipeline.sample_rate
    lengths = (round(rate * max(seconds, least)) for seconds in (FORMAT_1_TRIAL_S, FORMAT_1_LONGEST_S))
    return Bounds(ranges, _mean_coupling(pipeline), disorders, *lengths)


def _mean_coupling(pipeline: Pipeline) -> list[list[float]] | None:
    """From the training means of the features that relate a sensor to the one k places on round the ring."""
    by_offset = defaultdict(list)
    for position, name in enumerate(pipeline.axes.features):
        if match := re.fullmatch(r"(?:correlation|coherence .*) \+(\d+)", name):
            by_offset[int(match[1])].append(float(pipeline.mean[:, position].mean()))
    means, count = [np.mean(by_offset[k]) for k in sorted(by_offset)], len(pipeline.source.channels)
    if count < LEAST_CHANNELS or len(means) < 2 or means[0] < max(means[1:]) + 0.1:
        return None
    apart = np.abs(np.arange(count) - np.arange(count)[:, None])
    return coupling(np.array([1, *means])[np.minimum(np.minimum(apart, count - apart), len(means))]).tolist()
