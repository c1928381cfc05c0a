"""Verification by a sequence of three gestures, which an impostor may or may not know.

Each gesture adds its evidence for the claimed person, less a penalty if it looks more like another of
that person's gestures than like the one that is due. People who enrolled with a network are scored as by `verify`.
"""

import numpy as np
from scipy.special import log_softmax

from emgbio.biometrics.matching import Claims, Matched
from emgbio.biometrics.templates import unit
from emgbio.datasets.labels import distinct
from emgbio.datasets.trials import Trials
from emgbio.metrics.curves import equal_error_rate
from emgbio.metrics.decisions import Scored
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Examples

LENGTH = 3
ATTEMPTS = 100  # per person
COSINE_TO_LOG_ODDS = 16.0
GESTURE_WEIGHT = 2.0


def _patterns(pipeline: Pipeline, trials: Trials, budget_bytes: float) -> np.ndarray:
    """Each trial's mean input. The model's embedding would not do: it has learnt to ignore the gesture."""
    examples = Examples(pipeline, trials, budget_bytes)
    return examples.trial_means(lambda batch: pipeline.standardise(batch).mean(dim=3).flatten(1).cpu().numpy())


def passphrase_rates(
    pipeline: Pipeline, scored: Scored, known: Trials, test: Trials, seed: int, budget_bytes: float
) -> dict[str, float]:
    """EERs over random passphrases. `known` are the trials that the people were trained or enrolled with."""
    if isinstance(scored, Matched) and pipeline.linear_scorer.fitted:
        return _rates_as_verified(scored.claims, seed)
    gestures = distinct(set(known.column("gesture")) & set(test.column("gesture")))
    if len(gestures) < LENGTH:
        return {}
    probes, references = _patterns(pipeline, test, budget_bytes), _patterns(pipeline, known, budget_bytes)
    if isinstance(scored, Matched):
        evidence = COSINE_TO_LOG_ODDS * scored.claims.scores(scored.claims.attempts(1, seed))
    else:
        evidence = np.log(scored.trial_scores + 1e-300)
    penalty = np.zeros((*evidence.shape, len(gestures)))  # (trial, claimed person, gesture due)
    for person, name in enumerate(scored.classes):
        own = known.column("subject") == name
        centre = references[own].mean(axis=0)
        members = [own & (known.column("gesture") == gesture) for gesture in gestures]
        shapes = unit(np.stack([(references[rows] - centre).sum(axis=0) for rows in members]))
        likeness = unit(probes - centre) @ shapes.T
        penalty[:, person] = likeness.max(axis=1, keepdims=True) - likeness
    random = np.random.default_rng(seed)
    genuine, informed, guessing = [], [], []
    for person in np.unique(scored.labels):
        pools = [np.flatnonzero((scored.labels == person) & (test.column("gesture") == name)) for name in gestures]
        if len(performed := [index for index, pool in enumerate(pools) if len(pool)]) < LENGTH:
            continue
        others = np.arange(len(scored.classes)) != person
        for _ in range(ATTEMPTS):
            phrase, secret = (
                random.choice(performed, LENGTH, replace=False),
                random.permutation(len(gestures))[:LENGTH],
            )
            attempt = [random.choice(pools[gesture]) for gesture in phrase]
            identity = evidence[attempt].mean(axis=0)
            identity = identity if scored.enrolled else log_softmax(identity)
            claims = identity - GESTURE_WEIGHT * penalty[attempt, :, phrase].mean(axis=0)
            genuine.append(claims[person])
            informed.append(claims[others])
            guessing.append((identity - GESTURE_WEIGHT * penalty[attempt, :, secret].mean(axis=0))[others])
    if not genuine:
        return {}
    return {
        "passphrase_eer_known": equal_error_rate(np.array(genuine), np.array(informed)),
        "passphrase_eer_secret": equal_error_rate(np.array(genuine), np.array(guessing)),
    }


def _rates_as_verified(claims: Claims, seed: int) -> dict[str, float]:
    attempts, gestures = claims.attempts(LENGTH, seed), distinct(claims.table["gesture"])
    secrets = np.random.default_rng(seed).permuted(np.tile(gestures, (len(attempts), 1)), axis=1)[:, :LENGTH]
    if not len(attempts):
        return {}
    own, known, guessed = claims.genuine(attempts), *(claims.passphrase_scores(attempts, s) for s in (None, secrets))
    genuine, informed, guessing = (each[np.isfinite(each)] for each in (known[own], known[~own], guessed[~own]))
    if not (len(genuine) and len(informed) and len(guessing)):
        return {}
    return {
        "passphrase_eer_known": equal_error_rate(genuine, informed),
        "passphrase_eer_secret": equal_error_rate(genuine, guessing),
    }
