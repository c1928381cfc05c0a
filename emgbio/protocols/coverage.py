"""Finds the classes and people that folds leave untrained or untested. Every protocol's folds pass through here."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from emgbio.datasets.labels import distinct, named
from emgbio.errors import EmgbioError, listing
from emgbio.protocols.folds import Fold

LOOK = "See what the data lacks with `emgbio inspect dataset=...`"
NOT_LEARNT = "There is nothing to learn {} from{}, so no figure covers it."
NOT_TESTED = "No {split} trial is of {}{}, so no figure covers it."


@dataclass
class Coverage:
    """Gathers what is absent from each fold. `label` is the column of any classes, `split` what is scored on.

    A fold that tests under `least_share` of its classes is refused, since its figure would be of those alone.
    """

    table: pd.DataFrame
    label: str | None
    split: str
    least_share: float
    _folds: list[Fold] = field(default_factory=list)
    _absences: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))

    def checked(self, fold: Fold) -> Fold:
        """The fold without the trials of classes that nothing teaches."""
        if self.label is None:
            if not (len(fold.train) and len(fold.test)):
                raise EmgbioError(f"In {fold.name}, the protocol leaves nothing to train on or to test. {LOOK}.")
            self._folds.append(fold)
            return fold
        labels = self.table[self.label].to_numpy()
        trained = set(labels[fold.train])
        known = set(labels[fold.enrol]) or trained
        tested = set(labels[fold.test]) & known
        self._refuse_misleading(fold, trained, known, tested)
        # Where people enrol, the others are absent by design.
        expected = set(labels[fold.test]) if len(fold.enrol) else set(labels)
        for sentence, absent in ((NOT_LEARNT, expected - known), (NOT_TESTED, known - tested)):
            if absent:
                self._absences[sentence, named(self.label, absent, 40)].append(fold.name)
        test = fold.test[np.isin(labels[fold.test], list(known))]
        validation = fold.validation[np.isin(labels[fold.validation], list(trained))]
        adapt = fold.adapt[np.isin(labels[fold.adapt], list(trained))]
        self._folds.append(fold := replace(fold, test=test, validation=validation, adapt=adapt))
        return fold

    def _refuse_misleading(self, fold: Fold, trained: set[str], known: set[str], tested: set[str]) -> None:
        assert self.label
        if min(len(trained), len(known)) < 2 or not tested:
            raise EmgbioError(
                f"In {fold.name}, the protocol leaves {len(trained)} {self.label}s to train on and {len(tested)} to "
                f"test, where at least two of each are needed. {LOOK}."
            )
        if len(tested) < max(2, self.least_share * len(known)):
            raise EmgbioError(
                f"In {fold.name}, the {self.split} trials are only of {named(self.label, tested)}, and none of "
                f"{named(self.label, known - tested)}, so the figures would mislead. {LOOK}; then choose other "
                f"trials to test on, or leave those out with dataset.{self.label}s."
            )

    def caveats(self, people_by_design: bool) -> list[str]:
        """`people_by_design`: the folds leave people untested on purpose, as when they rehearse on a few."""
        lines = []
        for (sentence, absent), folds in self._absences.items():
            where = "" if len(folds) == len(self._folds) else f" in {listing(folds, 6)}"
            lines.append(sentence.format(absent, where, split=self.split))
        return lines if people_by_design else lines + self._absent_people()

    def _absent_people(self) -> list[str]:
        """Those whom no sentence on the classes has named."""
        people = self.table["subject"].to_numpy()
        trained, enrolled, tested = (
            {person for fold in self._folds for person in people[getattr(fold, side)]}
            for side in ("train", "enrol", "test")
        )
        if self.label == "subject":
            untested = set(people) - tested - enrolled if enrolled else set()
        else:
            untested = set(people) - tested
        lines = [NOT_TESTED.format(named("subject", untested, 40), "", split=self.split)] if untested else []
        return lines + self._missing_gestures(tested & trained if self.label == "subject" else set())

    def _missing_gestures(self, people: set[str]) -> list[str]:
        """People who made other gestures can be told apart by the gesture alone."""
        made = self.table[self.table["subject"].isin(people)].groupby("subject")["gesture"].agg(frozenset)
        everybodys = frozenset().union(*made)
        lacking = [
            f"{named('gesture', everybodys - made[p])} of subject {p}" for p in distinct(people) if everybodys - made[p]
        ]
        if not lacking:
            return []
        return [f"The data lacks {listing(lacking, 4)}, so the gesture alone can help to tell people apart."]
