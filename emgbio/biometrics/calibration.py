"""The scores of validation impostors and genuine users, from which a threshold for any FAR follows."""

from dataclasses import dataclass, field, replace

import numpy as np

from emgbio.biometrics.matching import Claims

MOST_IMPOSTORS, MOST_GENUINE = 2000, 500  # scores kept
LONGEST_ATTEMPT = 5
LEAST_PEOPLE = 10  # with fewer, one pair of look-alikes, or the lack of one, decides the threshold
DEFAULT_FAR = 0.01


@dataclass(frozen=True)
class Calibration:
    """Scores of one gesture in falling order, thinned evenly. The flags say how like real use the validation was.

    Pipelines of format 1 lack the fields that have defaults, and those of format 2 the last two.
    """

    impostor: list[float]
    genuine: list[float]
    people: int
    unseen_people: bool
    other_session: bool
    # Both lists of scores again, for two different gestures, for three and so on.
    attempts: list[list[list[float]]] = field(default_factory=list)
    passphrases: list[list[list[float]]] = field(default_factory=list)
    gestures: int = 1  # that a validation person enrolled
    overall_threshold: float | None = None  # for the default FAR, of the cosine to a mean embedding
    # For one gesture, for two and so on: genuine attempts as [score, strain], by falling score.
    strains: list[list[list[float]]] = field(default_factory=list)
    activity: dict[str, list[float]] = field(default_factory=dict)  # of `usual_activity`

    @classmethod
    def from_claims(cls, rounds: list[Claims], unseen_people: bool, other_session: bool, seed: int) -> "Calibration":
        def kept(scores: list[np.ndarray], attempts: list[np.ndarray]) -> list[list[float]]:
            genuine = np.concatenate([r.genuine(a).ravel() for r, a in zip(rounds, attempts, strict=True)])
            flat = np.concatenate([each.ravel() for each in scores])
            return [_thinned(flat[~genuine], MOST_IMPOSTORS), _thinned(flat[genuine], MOST_GENUINE)]

        plain, passphrases = [], []
        for count in range(1, LONGEST_ATTEMPT + 1):
            drawn = [claims.attempts(count, seed) for claims in rounds]
            if not all(map(len, drawn)):
                break
            pairs = list(zip(rounds, drawn, strict=True))
            plain.append(kept([claims.scores(attempts) for claims, attempts in pairs], drawn))
            if count > 1 and all(both := kept([claims.passphrase_scores(each) for claims, each in pairs], drawn)):
                passphrases.append(both)
        people = [person for claims in rounds for person in claims.people.values()]
        cosines = [r.probes.embeddings @ np.transpose([each.overall for each in r.people.values()]) for r in rounds]
        strangers = kept(cosines, [claims.attempts(1, seed) for claims in rounds])[0]
        (impostor, genuine), *longer = plain
        gestures = int(np.median([len(set(person.gestures)) for person in people]))
        overall = strangers[int(DEFAULT_FAR * len(strangers))]
        return cls(impostor, genuine, len(people), unseen_people, other_session, longer, passphrases, gestures, overall)

    def of(self, gestures: int, passphrase: bool = False) -> "Calibration":
        """For an attempt of so many different gestures. Beyond the longest known, it errs on the strict side."""
        if known := self.passphrases[: max(1, gestures - 1)] if passphrase else self.attempts[: gestures - 1]:
            return replace(self, impostor=known[-1][0], genuine=known[-1][1])
        return self

    @property
    def like_real_use(self) -> bool:
        return self.unseen_people and self.other_session and self.people >= LEAST_PEOPLE

    def doubt(self) -> str | None:
        """Why the FAR may not hold in use, and what to do about it."""
        if self.like_real_use:
            return None
        known = "" if self.unseen_people else " whom the model was trained on"
        sitting = "" if self.other_session else ", within one session"
        return (
            f"More impostors than the FAR says may get in: the thresholds come from {self.people} people{known}"
            f"{sitting}. Train experiment=biometric on {LEAST_PEOPLE} or more people, with two training sessions each."
        )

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


def _thinned(scores: np.ndarray, most: int) -> list[float]:
    falling = np.sort(scores[np.isfinite(scores)])[::-1].astype(float)
    kept = falling[np.linspace(0, len(falling), min(len(falling), most), endpoint=False).astype(int)]
    return (np.ceil(1e5 * kept) / 1e5).tolist()
