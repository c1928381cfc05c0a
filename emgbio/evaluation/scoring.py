"""Runs a fitted pipeline over a fold's test trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from emgbio.datasets.labels import distinct
from emgbio.datasets.trials import Trials
from emgbio.evaluation.matching import templates, trial_embeddings, window_embeddings
from emgbio.pipeline import Pipeline, softmax
from emgbio.training.examples import Examples


@dataclass(frozen=True)
class Scored:
    """One fold's decisions. Scores are probabilities, or cosines if the people were `enrolled`."""

    fold: str
    classes: list[str]
    enrolled: bool
    table: pd.DataFrame  # the test trials
    labels: np.ndarray  # (trial,) positions in `classes`
    trial_scores: np.ndarray  # (trial, class)
    owner: np.ndarray  # (window,) its trial
    start_ms: np.ndarray  # (window,)
    predicted: np.ndarray  # (window,)
    confidence: np.ndarray  # (window,) the winning score

    @property
    def genuine(self) -> np.ndarray:
        """(trial, class): where the class is the trial's own."""
        return np.arange(len(self.classes)) == self.labels[:, None]

    def votes(self) -> np.ndarray:
        """(trial, class): how many of the trial's windows went to each class."""
        cells = self.owner * len(self.classes) + self.predicted
        return np.bincount(cells, minlength=self.trial_scores.size).reshape(self.trial_scores.shape)


@torch.no_grad()
def score(pipeline: Pipeline, fold: str, label: str, test: Trials, enrol: Trials, budget_bytes: float) -> Scored:
    """Classify `test`; or, if there are `enrol` trials, match it against their people."""
    if len(enrol):
        classes = distinct(enrol.column(label))
        enrolment = trial_embeddings(pipeline, Examples(pipeline, enrol, budget_bytes))
        gallery = templates(enrolment, enrol.column(label), classes)
    examples = Examples(pipeline, test, budget_bytes)
    # Rows are whole trials, unless a protocol has dealt out their windows; those are joined again here.
    origins = test.origins()
    starts_trial = np.append(True, origins[1:] != origins[:-1])
    firsts, offsets_ms = np.flatnonzero(starts_trial), test.offsets_ms()
    batches = (pipeline.standardise(batch) for batch, _ in examples.batches(pipeline.batch_size))
    if len(enrol):
        windows = np.concatenate([window_embeddings(pipeline, batch) @ gallery.T for batch in batches])
        trials = trial_embeddings(pipeline, examples) @ gallery.T
    else:
        classes = list(pipeline.classes)
        windows = np.concatenate([softmax(pipeline.classify(batch)) for batch in batches])
        trials = np.stack([pipeline.pool(rows) for rows in np.split(windows, examples.first[firsts[1:]])])
    return Scored(
        fold,
        classes,
        enrolled=bool(len(enrol)),
        table=test.table.assign(digest=origins).iloc[firsts].reset_index(drop=True),
        labels=np.array([classes.index(name) for name in test.column(label)[firsts]]),
        trial_scores=trials,
        owner=(starts_trial.cumsum() - 1)[examples.owner],
        start_ms=examples.start_ms + offsets_ms[examples.owner],
        predicted=windows.argmax(axis=1),
        confidence=windows.max(axis=1),
    )
