"""A fold, and the check that keeps its sides apart."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from emgbio.errors import EmgbioError

SIDES = ("train", "validation", "enrol", "adapt", "test")


def _none() -> np.ndarray:
    return np.array([], dtype=int)


@dataclass(frozen=True, eq=False)
class Fold:
    """Positions in the trial table. With `enrol`, test trials are scored against templates made from those.
    Those of `adapt` are of the test sessions, and are only shown to an adaptation.

    `validates_on_test` marks the folds whose validation trials are the scored ones: rehearsals on the
    training side, and the optimistic option of matching a paper.
    """

    name: str
    train: np.ndarray
    test: np.ndarray
    validation: np.ndarray = field(default_factory=_none)
    enrol: np.ndarray = field(default_factory=_none)
    validates_on_test: bool = False
    adapt: np.ndarray = field(default_factory=_none)
    attempt: int = 1  # different gestures that are scored together, where people enrol

    @property
    def known(self) -> np.ndarray:
        """The trials that the tested classes are known from."""
        return self.enrol if len(self.enrol) else self.train


class LeakageError(EmgbioError, AssertionError):
    """A fault of a protocol, which may be a user's own."""


def check_fold(fold: Fold, table: pd.DataFrame) -> None:
    """No trial, and no copy of a trial, may be on two sides; enrolled people must be new to the model."""
    sides = {side: getattr(fold, side) for side in SIDES}
    digest, subject = table["digest"].to_numpy(), table["subject"].to_numpy()
    digests = {side: set(digest[rows]) for side, rows in sides.items()}
    for pair in combinations(sides, 2):
        allowed = fold.validates_on_test and pair == ("validation", "test")
        if digests[pair[0]] & digests[pair[1]] and not allowed:
            raise LeakageError(f"In {fold.name}, {pair[0]} and {pair[1]} share a trial. Mend or change the protocol.")
    people = {side: set(subject[rows]) for side, rows in sides.items()}
    if people["enrol"] & (people["train"] | people["validation"]):
        raise LeakageError(f"In {fold.name}, an enrolled person is also trained on. Mend or change the protocol.")
