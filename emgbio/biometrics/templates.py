"""Compares people by their embeddings, which needs no training on them.

A trial's embedding is the mean of its windows' unit embeddings, a template the mean of a person's trials',
and a score the cosine between the two.
"""

import numpy as np
import torch
from torch import Tensor

from emgbio.datasets.labels import distinct
from emgbio.metrics.decisions import Scored
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Examples
from emgbio.training.fold_work import FoldWork


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


@torch.no_grad()
def window_embeddings(pipeline: Pipeline, standardised: Tensor) -> np.ndarray:
    return unit(pipeline.embed(standardised).cpu().numpy())


def trial_embeddings(pipeline: Pipeline, examples: Examples) -> np.ndarray:
    """(trial, size), of unit length."""
    return unit(examples.trial_means(lambda batch: window_embeddings(pipeline, pipeline.standardise(batch))))


def templates(embeddings: np.ndarray, owners: np.ndarray, people: list[str]) -> np.ndarray:
    """(person, size) from the (trial, size) embeddings of `owners`."""
    return unit(np.stack([embeddings[owners == person].mean(axis=0) for person in people]))


def match(pipeline: Pipeline, work: FoldWork) -> Scored:
    """Score the fold's test trials against the templates of those who enrol in it."""
    enrol = work.trials.take(work.fold.enrol)
    people = distinct(enrol.column("subject"))
    enrolment = trial_embeddings(pipeline, Examples(pipeline, enrol, work.budget_bytes))
    gallery = templates(enrolment, enrol.column("subject"), people)
    probes = Examples(pipeline, work.test, work.budget_bytes)
    batches = (pipeline.standardise(batch) for batch, _ in probes.batches(pipeline.batch_size))
    windows = np.concatenate([window_embeddings(pipeline, batch) @ gallery.T for batch in batches])
    return Scored(
        work.fold.name,
        people,
        enrolled=True,
        table=work.test.table,
        labels=np.array([people.index(name) for name in work.test.column("subject")]),
        trial_scores=trial_embeddings(pipeline, probes) @ gallery.T,
        owner=probes.windows.owner,
        start_ms=probes.windows.start_ms,
        predicted=windows.argmax(axis=1),
        confidence=windows.max(axis=1),
    )
