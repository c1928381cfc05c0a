"""One fold's decisions among classes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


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
