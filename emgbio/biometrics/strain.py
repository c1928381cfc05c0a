"""Finds matches that rest on something which one band adds to everybody, whatever that is.

The score goes by the angle between patterns. A fault that the enrolment and the attempt share moves both patterns the
same long way, so the angle between them shrinks for anybody. Their plain distance does not shrink. And if the fault
lies in one sensor, the score collapses without that sensor. The *strain* of a match adds up these two signs. A match
is rejected if its strain is far above that of the validation people's own accepted attempts.

The constants were chosen with 45 simulated faults on `myo_readings` sessions 1 and 2 and on `myodisco` day 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emgbio.biometrics.calibration import LONGEST_ATTEMPT, MOST_GENUINE
from emgbio.biometrics.describing import Describer
from emgbio.biometrics.matching import Claims
from emgbio.biometrics.scoring import Likeness
from emgbio.biometrics.templates import Descriptions, Templates

# The weight of the score that one sensor carries, beside the squared distance. A higher one suits faults of a single
# sensor, and a lower one faults of several.
SENSOR_WEIGHT = 2.0
# The limit lies this many standard deviations above the median strain of accepted owners. At 2.5 it turns away about
# 2% of them, and at 3.5 several times as many impostors get through.
LIMIT_SIGMAS = 3.0
# Validation within one session, or on known people, shows less strain than real use has. So no limit is below this.
LOWEST_LIMIT = 1.1
FEWEST_ATTEMPTS = 20  # that a limit is taken from, even if fewer reach the threshold


class Strains(NamedTuple):
    """The strain of each (attempt, person), and the position of the sensor that carries most of that score."""

    total: np.ndarray
    sensor: np.ndarray


def strains(describer: Describer, probes: Descriptions, people: Sequence[Templates], attempts: np.ndarray) -> Strains:
    """Measure the strain of matching (attempt, gesture) positions among `probes` to each of `people`."""

    def scores(described: Descriptions) -> np.ndarray:
        return np.column_stack([Likeness(described, person).scores(attempts) for person in people])

    without = np.array([scores(each) for each in describer.without_each_sensor(probes)])
    carried = scores(probes) - without.min(axis=0)
    distances = np.column_stack([_squared_distances(probes, person, attempts) for person in people])
    return Strains(distances + SENSOR_WEIGHT * carried, without.argmin(axis=0))


def _squared_distances(probes: Descriptions, person: Templates, attempts: np.ndarray) -> np.ndarray:
    """Return each attempt's mean squared distance to the nearest templates, under the turn that suits it best."""
    own = np.square(probes.patterns).sum(axis=2, keepdims=True)
    theirs = np.square(person.patterns).sum(axis=1)
    nearest = (own - 2 * probes.patterns @ person.patterns.T + theirs).min(axis=2)  # (probe, turn)
    return nearest[attempts].mean(axis=1).min(axis=1)


def genuine_strains(describer: Describer, claims: Claims, seed: int) -> list[np.ndarray]:
    """Return (attempt, 2) scores and strains of people's own attempts: for one gesture, for two and so on."""
    labels = claims.labels
    by_length = []
    for length in range(1, LONGEST_ATTEMPT + 1):
        attempts = claims.attempts(length, seed)
        if not len(attempts):
            break
        pairs = []
        for label, person in enumerate(claims.people.values()):
            own = attempts[labels[attempts[:, 0]] == label]
            if len(own):
                trials, positions = np.unique(own, return_inverse=True)
                probes = claims.probes.take(trials)
                positions = positions.reshape(own.shape)
                score = Likeness(probes, person).scores(positions)
                pairs.append(np.column_stack([score, strains(describer, probes, [person], positions).total]))
        by_length.append(np.concatenate(pairs))
    return by_length


def stored_strains(rounds: list[list[np.ndarray]]) -> list[list[list[float]]]:
    """Join the `genuine_strains` of several rounds of validation, by falling score and thinned evenly."""
    stored = []
    for parts in zip(*rounds, strict=False):  # One round may know longer attempts than another.
        pairs = np.concatenate(parts).astype(float)
        falling = pairs[np.argsort(-pairs[:, 0], kind="stable")]
        kept = np.linspace(0, len(falling), min(len(falling), MOST_GENUINE), endpoint=False).astype(int)
        stored.append(falling[kept].round(3).tolist())
    return stored


def strain_limit(genuine: np.ndarray, threshold: float) -> float:
    """Return the highest strain to accept, from (attempt, 2) genuine scores and strains by falling score."""
    accepted = max(FEWEST_ATTEMPTS, int((genuine[:, 0] >= threshold).sum()))
    # Quantiles keep a few validation people with faulty sensors of their own from setting the limit.
    median, one_sigma_above = np.quantile(genuine[:accepted, 1], [0.5, 0.84])
    return max(LOWEST_LIMIT, float(median + LIMIT_SIGMAS * (one_sigma_above - median)))
