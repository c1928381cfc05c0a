"""What every adaptation does, and the two that others are compared with."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from emgbio.component import Component, Positive
from emgbio.datasets.trials import Trials
from emgbio.pipeline.correction import Correction
from emgbio.pipeline.fitted import Pipeline


@dataclass(frozen=True)
class NewData:
    """Raw (channel, sample) signals like the pipeline's source. A label is a class, or (output, sample) values."""

    signals: Sequence[np.ndarray]
    labels: Sequence[str | np.ndarray] | None = None
    retrain: Callable[[], Pipeline] | None = None  # in a run: trains the recipe on this data alone

    @classmethod
    def labelled(cls, trials: Trials, label: str | None, retrain: Callable[[], Pipeline] | None = None) -> "NewData":
        """By the column `label`, or without one by the trials' target."""
        rows = range(len(trials))
        labels = trials.column(label).tolist() if label else [trials.target(row) for row in rows]
        return cls([trials.signal(row) for row in rows], labels, retrain)

    @classmethod
    def unlabelled(cls, trials: Trials, random: np.random.Generator) -> "NewData":
        """One signal, of the trials in random order."""
        return cls([np.concatenate([trials.signal(row) for row in random.permutation(len(trials))], axis=1)])


@dataclass(frozen=True)
class Finding:
    """`said` puts it into words. `turn` counts sensors round the ring, in either direction."""

    said: str
    adapted: bool = True
    turn: int = 0
    mirrored: bool = False


class Adaptation(Component):
    """Subclasses give `adapt`. In a run, `seconds` limits how much of each gesture they are handed."""

    group = "adaptation"
    uses_labels: ClassVar[bool] = False
    uses_data: ClassVar[bool] = True
    seconds: float | None = None

    def __init__(self, seconds: Positive | None = None) -> None:
        super().__init__()
        self.seconds = seconds

    def adapt(self, pipeline: Pipeline, new: NewData) -> tuple[Pipeline, Finding]:
        """`pipeline` is a copy of one's own, to change and return."""
        raise NotImplementedError

    def __call__(self, pipeline: Pipeline, new: NewData) -> Pipeline:
        """An adapted copy, with the finding in `about["adaptation"]`. It starts from the model as it was trained."""
        fresh = copy.deepcopy(pipeline)
        fresh.correction = Correction().to(pipeline.device)
        adapted, finding = self.adapt(fresh, new)
        adapted.about["adaptation"] = {"method": self.name, **vars(finding)}
        return adapted


class NoAdaptation(Adaptation):
    name = "none"
    uses_data = False

    def __init__(self) -> None:
        super().__init__()


class Retrained(Adaptation):
    """Forgets the old data, to show what that is worth."""

    uses_labels = True

    def adapt(self, pipeline: Pipeline, new: NewData) -> tuple[Pipeline, Finding]:
        assert new.retrain
        if (retrained := new.retrain()).classes != pipeline.classes:
            return pipeline, kept("the new data lacks a class")
        return retrained, Finding("trained on the new data alone")


def kept(reason: str) -> Finding:
    return Finding(f"kept the old model, as {reason}", adapted=False)
