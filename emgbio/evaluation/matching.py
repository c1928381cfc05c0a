"""Compares people by their embeddings, which needs no training on them.

A trial's embedding is the mean of its windows' unit embeddings, a template the mean of a person's trials',
and a score the cosine between the two.
"""

import numpy as np
import torch
from torch import Tensor

from emgbio.pipeline import Pipeline
from emgbio.training.examples import Examples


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
