"""The range of a pipeline's training trials, and what it says of a recording that lies outside."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emgbio.validity.order import LEAST_CHANNELS, LEAST_FIT, disorders, turn_fits
from emgbio.validity.sensors import Healthy
from emgbio.validity.traits import Traits

# How far a trait may lie beyond the middle 98% of the training trials. New people reach further than known ones.
MARGINS = {"level": math.log(2), "imbalance": 0.5, "smoothness": 0.15, "skew": 0.75, "step": 0.3}
# Values in the training data's own steps come from the same converter, so a large signal is more likely a strong arm
# than another gain. It may then be this much larger still. The strongest person of `myo_readings` needs 1.3.
SAME_STEP_MARGIN = math.log(1.5)
# Two sensors count as bridged if one minus their correlation is under this share of what the closest pairs of the
# training trials reach, and under `MOST_BRIDGED`. At twice the share, neighbours in `3dc` are called bridged.
BRIDGED_SHARE = 0.25
MOST_BRIDGED = 0.02
# Pipelines of formats 1 and 2 do not know their closest pairs, so they find only copies. The healthy wrist sensors of
# `grabmyo` come to within 0.0008 of each other.
COPY = 0.0003
# A sensor normally shares signal with another if their mean partial correlation reaches this. A Myo's have about 0.4.
LEAST_COUPLING = 0.2
# The least disorder that is refused: of one recording, and of the mean of several, which is much steadier.
DISORDER_OF_ONE, DISORDER_OF_SEVERAL, SEVERAL = 1.8, 1.4, 3
OTHER_ORDER = (
    "has sensors that move together unlike those of the training data, so its channels are probably in another "
    "order. Put them in the model's order with --channels"
)


@dataclass(frozen=True)
class Bounds:
    """`ranges` has the lowest, typical and highest value of each trait. `coupling` is None if order cannot be told.

    A recording of over `longest_samples` is judged, and scored, in pieces of `trial_samples`.
    """

    ranges: dict[str, list[float]]
    coupling: list[list[float]] | None
    most_disorder: list[float]  # of one recording, and of several
    trial_samples: int
    longest_samples: int
    least_difference: float = COPY

    @classmethod
    def around(cls, traits: Sequence[Traits], sittings: np.ndarray, samples: np.ndarray, turns: np.ndarray) -> "Bounds":
        """From training trials: their traits, a label of each one's sitting, and their lengths."""
        ranges = {}
        for name, margin in MARGINS.items():
            values = np.array([getattr(each, name) for each in traits])
            if np.isfinite(values).mean() >= 0.5:
                low, typical, high = np.nanquantile(values, [0.01, 0.5, 0.99]).tolist()
                ranges[name] = [low - margin, typical, high + margin]
        typical_samples = int(np.median(samples))
        lengths = typical_samples, max(round(1.5 * typical_samples), int(np.quantile(samples, 0.99)))
        closest = float(np.quantile([each.difference for each in traits], 0.05))
        least_difference = min(MOST_BRIDGED, BRIDGED_SHARE * closest)
        couplings = np.array([each.coupling for each in traits])
        usual = couplings.mean(axis=0)
        if len(usual) < LEAST_CHANNELS or np.median(turn_fits(couplings, usual, turns).max(axis=1)) < LEAST_FIT:
            return cls(ranges, None, [], *lengths, least_difference)
        of_one = np.quantile(disorders(couplings, usual, turns), 0.99)
        means = np.array([couplings[sittings == each].mean(axis=0) for each in set(sittings)])
        of_several = float(disorders(means, usual, turns).max())
        limits = [max(DISORDER_OF_ONE, 1.15 * float(of_one)), max(DISORDER_OF_SEVERAL, 1.1 * of_several)]
        return cls(ranges, usual.round(4).tolist(), limits, *lengths, least_difference)

    def healthy(self, channels: int) -> Healthy:
        """Describe the training data's sensors, for finding faulty ones."""
        coupled = np.zeros(channels, bool)
        if self.coupling is not None:
            coupled = np.abs(self.coupling * (1 - np.eye(channels))).max(axis=1) >= LEAST_COUPLING
        _, typical_level, _ = self.ranges["level"]
        return Healthy(math.exp(typical_level), coupled, self.least_difference)

    def pieces(self, samples: int) -> list[slice]:
        """Equal parts of a recording, about as long as the training trials."""
        count = round(samples / self.trial_samples) if samples > self.longest_samples else 1
        return [slice(samples * part // count, samples * (part + 1) // count) for part in range(count)]

    def objection(self, traits: Traits, turns: np.ndarray) -> str | None:
        """What is unlike the training data, its likely cause and the remedy, to follow a recording's name."""
        for name, (low, typical, high) in self.ranges.items():
            value = getattr(traits, name)
            margin = SAME_STEP_MARGIN if name == "level" and self._has_same_step(traits) else 0
            if (value < low and name != "imbalance") or value > high + margin:
                return _objection(name, value, typical)
        return OTHER_ORDER if self._disordered(traits.coupling, turns, 0) else None

    def joint_objection(self, traits: Sequence[Traits], turns: np.ndarray) -> str | None:
        """What only shows in several recordings of one sitting together."""
        mean = np.mean([each.coupling for each in traits], axis=0)
        return OTHER_ORDER if len(traits) >= SEVERAL and self._disordered(mean, turns, 1) else None

    def _has_same_step(self, traits: Traits) -> bool:
        return "step" in self.ranges and self.ranges["step"][0] <= traits.step <= self.ranges["step"][2]

    def _disordered(self, coupling: np.ndarray, turns: np.ndarray, which: int) -> bool:
        if self.coupling is None:
            return False
        return bool(disorders(coupling[None], np.array(self.coupling), turns)[0] > self.most_disorder[which])


def _objection(trait: str, value: float, typical: float) -> str:
    scale = "so its unit or gain probably differs. Give its unit with --unit, or scale it as the training data was"
    match trait:
        case "level" if value - typical < -40:
            return "is flat. Check the electrodes"
        case "level":
            rest = ", unless it is only rest" if value < typical else ""
            return f"is {math.exp(value - typical):.2g} times as large as the training data, {scale}{rest}"
        case "step":
            return (
                f"has values in steps of {math.exp(value):.3g}, the training data of {math.exp(typical):.3g}, {scale}"
            )
        case "imbalance":
            return "has sensors that differ in size far more than in the training data. Check their contact and gains"
        case "skew":
            return "is one-sided, unlike the training data, as rectified signals and artefacts are. Give the raw signal"
    slower = "slower" if value > typical else "faster"
    return (
        f"changes much {slower} than the training data, so its rate, filters or device probably differ. "
        "Give its true rate with --sample-rate, and the signal unfiltered"
    )
