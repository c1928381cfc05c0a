"""The scores of validation impostors and genuine users, from which a threshold for any FAR follows."""

from dataclasses import dataclass

import numpy as np

from emgbio.metrics.decisions import Scored

MOST_KEPT = 2000
LEAST_PEOPLE = 10  # with fewer, one pair of look-alikes, or the lack of one, decides the threshold


@dataclass(frozen=True)
class Calibration:
    """Scores in falling order, thinned evenly. The flags say how like real use the validation was."""

    impostor: list[float]
    genuine: list[float]
    people: int
    unseen_people: bool
    other_session: bool

    @classmethod
    def from_scores(cls, rounds: list[Scored], unseen_people: bool, other_session: bool) -> "Calibration":
        def thinned(scores: np.ndarray) -> list[float]:
            falling = np.sort(scores)[::-1]
            return falling[
                np.linspace(0, len(falling), min(len(falling), MOST_KEPT), endpoint=False).astype(int)
            ].tolist()

        impostor = np.concatenate([scored.trial_scores[~scored.genuine] for scored in rounds])
        genuine = np.concatenate([scored.trial_scores[scored.genuine] for scored in rounds])
        people = sum(len(scored.classes) for scored in rounds)
        return cls(thinned(impostor), thinned(genuine), people, unseen_people, other_session)

    @property
    def like_real_use(self) -> bool:
        return self.unseen_people and self.other_session and self.people >= LEAST_PEOPLE

    @property
    def finest_far(self) -> float:
        return 1 / len(self.impostor)

    def threshold(self, far: float) -> float:
        """The lowest score that is accepted, such that at most `far` of the validation impostors reach it."""
        return float(
            np.nextafter(
                np.float32(self.impostor[min(int(far * len(self.impostor)), len(self.impostor) - 1)]), np.float32(2)
            )
        )

    def frr(self, threshold: float) -> float:
        return float((np.array(self.genuine) < threshold).mean())
