"""Enrols the people of a fold, and scores attempts made of its test trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from emgbio.biometrics.describing import Describer
from emgbio.biometrics.scoring import Likeness
from emgbio.biometrics.templates import Descriptions, Templates
from emgbio.datasets.labels import distinct
from emgbio.metrics.decisions import Scored
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Examples
from emgbio.training.fold_work import FoldWork


@dataclass(frozen=True)
class Claims:
    """Every test trial of `table`, described in `probes`, against everybody enrolled."""

    table: pd.DataFrame
    probes: Descriptions
    people: dict[str, Templates]

    @property
    def labels(self) -> np.ndarray:
        return np.array([list(self.people).index(name) for name in self.table["subject"]])

    def attempts(self, count: int, seed: int) -> np.ndarray:
        """(attempt, count) trials: each trial, with other gestures of its sitting, if that has so many."""
        random, attempts = np.random.default_rng([seed, count]), {}
        gestures = self.table["gesture"].to_numpy()
        for sitting in self.table.groupby(["subject", "session"]).indices.values():
            pools = {name: sitting[gestures[sitting] == name] for name in distinct(gestures[sitting])}
            for trial in sitting if len(pools) >= count else ():
                others = [pool for name, pool in pools.items() if name != gestures[trial]]
                chosen = (others[index] for index in random.permutation(len(others))[: count - 1])
                attempts[trial] = [trial, *(pool[random.integers(len(pool))] for pool in chosen)]
        return np.array([attempts[trial] for trial in sorted(attempts)], int).reshape(-1, count)

    def genuine(self, attempts: np.ndarray) -> np.ndarray:
        """(attempt, person)."""
        return self.labels[attempts[:, :1]] == np.arange(len(self.people))

    def scores(self, attempts: np.ndarray) -> np.ndarray:
        """(attempt, person)."""
        return np.column_stack([Likeness(self.probes, person).scores(attempts) for person in self.people.values()])

    def passphrase_scores(self, attempts: np.ndarray, due: np.ndarray | None = None) -> np.ndarray:
        """(attempt, person); NaN where a gesture is not enrolled. By default, the gestures made are those due."""
        due = self.table["gesture"].to_numpy(str)[attempts] if due is None else due
        scores = np.full((len(attempts), len(self.people)), np.nan)
        for column, person in enumerate(self.people.values()):
            able = np.isin(due, person.gestures).all(axis=1)
            scores[able, column] = Likeness(self.probes, person).passphrase_scores(attempts[able], due[able])
        return scores


@dataclass(frozen=True)
class Matched(Scored):
    """A trial's scores are those of the attempt that it opens. Windows go by their embeddings alone."""

    claims: Claims
    attempts: np.ndarray


def claims_of(pipeline: Pipeline, work: FoldWork, probes: Examples | None = None) -> Claims:
    describer, enrol = Describer(pipeline), work.trials.take(work.fold.enrol)
    enrolment, people = describer.of_trials(Examples(pipeline, enrol, work.budget_bytes)), {}
    for name in distinct(enrol.column("subject")):
        own = enrol.column("subject") == name
        sessions, gestures = (enrol.column(column)[own].tolist() for column in ("session", "gesture"))
        people[name] = Templates.of(enrolment.take(own), sessions, gestures).merged()
    probes = probes or Examples(pipeline, work.test, work.budget_bytes)
    return Claims(work.test.table, describer.of_trials(probes), people)


def match(pipeline: Pipeline, work: FoldWork) -> Matched:
    describer, probes = Describer(pipeline), Examples(pipeline, work.test, work.budget_bytes)
    claims = claims_of(pipeline, work, probes)
    attempts, overall = claims.attempts(work.fold.attempt, work.seed), [each.overall for each in claims.people.values()]
    batches = probes.batches(pipeline.batch_size)
    windows = np.concatenate([describer.window_embeddings(batch) @ np.transpose(overall) for batch, _ in batches])
    return Matched(
        work.fold.name,
        list(claims.people),
        enrolled=True,
        table=claims.table,
        labels=claims.labels,
        trial_scores=claims.scores(attempts),
        owner=probes.windows.owner,
        start_ms=probes.windows.start_ms,
        predicted=windows.argmax(axis=1),
        confidence=windows.max(axis=1),
        claims=claims,
        attempts=attempts,
    )
