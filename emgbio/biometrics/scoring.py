"""The score of an attempt against a person's templates. Evaluation, calibration and the gallery all use this.

Each gesture of an attempt is held against the nearest template of each session, by both scorers, under the turn of the
band that suits the whole attempt best. A pipeline without a linear scorer has only the cosine to the mean embedding.
"""

import numpy as np
from scipy.special import logsumexp

from emgbio.biometrics.templates import Descriptions, Templates, unit

LINEAR, NEAREST, OVERALL = 0.75, 0.1, 0.15  # the weights of the pattern, and of two cosines of the embedding
TURN_HANDICAP = 0.02
COMMONNESS = 0.8  # what is like many people is like this one by chance, so that is taken off
REACH = 0.1  # far from the training people's mean, a small angle is a large difference; this power allows for it
SHARPNESS = 15  # of the soft maximum over sessions, whose impostors score about as those of one session do
WRONG_GESTURE = 1.5  # the weight of how much more a gesture is like another than like the one that is due


class Likeness:
    """Of some probes to one person. An attempt is a row of positions among the probes."""

    def __init__(self, probes: Descriptions, person: Templates) -> None:
        self._probes, self._person = probes, person
        self._whole = probes.embeddings @ person.overall  # (probe,): what depends on no single template
        if person.patterns.size:
            self._whole = OVERALL * self._whole - COMMONNESS * probes.commonness
            network = probes.embeddings @ unit(person.embeddings).T
            self._each = LINEAR * _nearness(probes.patterns, person.patterns) + NEAREST * network[:, None]
            self._each[:, 1:] -= TURN_HANDICAP  # (probe, turn, template)

    def scores(self, attempts: np.ndarray) -> np.ndarray:
        """(attempt,), from (attempt, gesture) positions."""
        whole = self._whole[attempts].mean(axis=1)
        if not self._person.patterns.size:
            return whole
        nearest = [self._each[..., rows].max(axis=2)[attempts] for rows in self._person.rows_by_session().values()]
        return whole + _over_sessions([_under_best_turn(each, each) for each in nearest])

    def passphrase_scores(self, attempts: np.ndarray, due: np.ndarray) -> np.ndarray:
        """`due` names the gesture for each place of each attempt. All of them must be enrolled."""
        fits, deficits, shapes = [], [], self._probes.shapes @ unit(self._person.shapes).T
        for rows in self._person.rows_by_session().values():
            each, made = self._each[..., rows][attempts], shapes[..., rows][attempts]  # (attempt, gesture, turn, row)
            is_due = (due[..., None] == np.array(self._person.gestures)[rows])[:, :, None]
            fit, present = (each * is_due).sum(axis=3), is_due.any(axis=(2, 3))
            fits.append(np.where(present, _under_best_turn(fit, fit), -np.inf))
            deficit = made.max(axis=3) - (made * is_due).sum(axis=3)
            deficits.append(np.where(present, _under_best_turn(deficit, fit), np.inf))
        penalty = WRONG_GESTURE * np.min(deficits, axis=0).max(axis=1)
        return self._whole[attempts].mean(axis=1) + _over_sessions(fits) - penalty


def _nearness(probes: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """(probe, turn, template): the cosine, for patterns as long as a typical training trial's."""
    lengths = np.linalg.norm(probes, axis=2, keepdims=True) * np.linalg.norm(templates, axis=1)
    return 1 - (1 - unit(probes) @ unit(templates).T) * lengths**REACH


def _under_best_turn(values: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """(attempt, gesture, turn) -> (attempt, gesture), at the turn where the attempt's `fits` are highest."""
    return values[np.arange(len(values)), :, fits.sum(axis=1).argmax(axis=1)]


def _over_sessions(fits: list[np.ndarray]) -> np.ndarray:
    """(attempt,), from each session's (attempt, gesture) fits; those are -inf where it lacks the gesture."""
    sessions = np.isfinite(fits).sum(axis=0)
    return ((logsumexp(SHARPNESS * np.array(fits), axis=0) - np.log(sessions)) / SHARPNESS).mean(axis=1)
