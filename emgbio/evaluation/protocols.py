"""Protocols that test on other trials of the people who are trained on."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from emgbio.component import Count, Fraction, Labels
from emgbio.datasets.labels import choose, distinct
from emgbio.datasets.trials import DatasetInfo
from emgbio.errors import EmgbioError, listing
from emgbio.evaluation.folds import Fold
from emgbio.evaluation.splitting import Protocol, Random, deal, holding_out, last_shared_session, rows_with


def _others(labels: list[str], taken: list[str], key: str) -> list[str]:
    if rest := [label for label in labels if label not in taken]:
        return rest
    raise EmgbioError(f"{key} takes all of {listing(labels)} and leaves nothing for the other side. Name fewer.")


class Repetition(Protocol):
    """Tests on the repetitions `test`: by default the dataset's customary ones, or else the last third."""

    def __init__(
        self,
        test: Labels | None = None,
        validation_repetitions: Labels | None = None,
        validation: Fraction = 0.2,
        validate_on_test: bool = False,
    ) -> None:
        super().__init__(validation, validate_on_test)
        self.test, self.validation_repetitions = test, validation_repetitions

    def sides(self, table: pd.DataFrame, label: str, info: DatasetInfo, random: Random) -> list[Fold]:
        present = self._require_two(table, "repetition")
        if self.test is not None:
            test = choose(self.test, present, "protocol.test")
        elif info.test_repetitions:
            test = [name for name in present if int(name) in info.test_repetitions]
        else:
            test = present[-max(1, round(len(present) / 3)) :]
        if not test:
            raise EmgbioError(
                f"The data lacks the customary test repetitions {listing(info.test_repetitions)}. "
                f"Set protocol.test to some of {listing(present)}."
            )
        train = _others(present, test, "protocol.test")
        fold = Fold(
            f"repetitions_{'_'.join(test)}", rows_with(table, "repetition", train), rows_with(table, "repetition", test)
        )
        if self.validation_repetitions is None:
            return [fold]
        held = choose(self.validation_repetitions, train, "protocol.validation_repetitions")
        _others(train, held, "protocol.validation_repetitions")
        return [holding_out(fold, table, "repetition", held)]


class KFold(Protocol):
    """`folds` folds of whole trials, balanced by class; with `test_share`, that many random splits instead.

    `split=windows` deals out single windows, whose neighbours overlap them. Such runs are optimistic.
    """

    def __init__(
        self,
        folds: Count = 5,
        test_share: Fraction | None = None,
        split: Literal["trials", "windows"] = "trials",
        validation: Fraction = 0.2,
        validate_on_test: bool = False,
    ) -> None:
        super().__init__(validation, validate_on_test)
        self.folds, self.test_share, self.split = folds, test_share, split

    def sides(self, table: pd.DataFrame, label: str, info: DatasetInfo, random: Random) -> list[Fold]:
        sizes = table.groupby(label)[label].transform("size")
        if self.test_share:
            quota = np.clip((sizes * self.test_share).round(), 1, sizes - 1)
            tests = [deal(table, label, random) < quota for _ in range(self.folds)]
        elif 2 <= self.folds <= sizes.median():
            turns = deal(table, label, random) * self.folds // sizes
            tests = [turns == index for index in range(self.folds)]
        else:
            raise EmgbioError(
                f"protocol.folds={self.folds} must be at least 2, and at most the {sizes.median():g} trials "
                f"that a {label} typically has."
            )
        return [
            Fold(f"fold_{number}", table.index[~test].to_numpy(), table.index[test].to_numpy())
            for number, test in enumerate(tests, 1)
        ]


class UnseenGesture(Protocol):
    """Identifies people from gestures that were not trained on; by default the first half train.

    `validation_repetitions` of the unseen gestures validate and the others test, as in X-MyoNET's Problem 2.
    """

    name = "unseen_gesture"
    tasks = ("identity",)

    def __init__(
        self,
        train: Labels | None = None,
        test: Labels | None = None,
        validation_repetitions: Labels | None = None,
        validation: Fraction = 0.2,
        validate_on_test: bool = False,
    ) -> None:
        super().__init__(validation, validate_on_test)
        self.train, self.test, self.validation_repetitions = train, test, validation_repetitions

    def sides(self, table: pd.DataFrame, label: str, info: DatasetInfo, random: Random) -> list[Fold]:
        present = self._require_two(table, "gesture")
        train = present[: (len(present) + 1) // 2]
        if self.train is not None:
            train = choose(self.train, present, "protocol.train")
        elif self.test is not None:
            train = _others(present, choose(self.test, present, "protocol.test"), "protocol.test")
        test = _others(present, train, "protocol.train")
        test = test if self.test is None else choose(self.test, test, "protocol.test")
        fold = Fold("unseen_gestures", rows_with(table, "gesture", train), rows_with(table, "gesture", test))
        if self.validation_repetitions is None:
            return [fold]
        repetitions = distinct(table["repetition"])
        held = choose(self.validation_repetitions, repetitions, "protocol.validation_repetitions")
        _others(repetitions, held, "protocol.validation_repetitions")
        validation = rows_with(table.loc[fold.test], "repetition", held)
        return [replace(fold, test=np.setdiff1d(fold.test, validation), validation=validation)]

    def rehearsal(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        gestures = distinct(table.loc[fold.train, "gesture"])
        if len(gestures) > 1 and not len(fold.validation):
            fold = holding_out(fold, table, "gesture", gestures[-max(1, len(gestures) // 3) :])
        return super().rehearsal(fold, table, label, random)


class CrossSession(Protocol):
    """Tests on the session `test`, by default the last that everyone has, and trains on the earlier ones."""

    name = "cross_session"

    def __init__(
        self,
        train: Labels | None = None,
        test: Labels | None = None,
        validation: Fraction = 0.2,
        validate_on_test: bool = False,
    ) -> None:
        super().__init__(validation, validate_on_test)
        self.train, self.test = train, test

    def settled(self, table: pd.DataFrame) -> Protocol:
        self._require_two(table, "session")
        return self.clone(test=self.test or [last_shared_session(table)])

    def sides(self, table: pd.DataFrame, label: str, info: DatasetInfo, random: Random) -> list[Fold]:
        present = self._require_two(table, "session")
        test = [last_shared_session(table)] if self.test is None else choose(self.test, present, "protocol.test")
        if self.train is not None:
            train = choose(self.train, present, "protocol.train")
        else:
            train = present[: min(map(present.index, test))]
        if not train or set(train) & set(test):
            raise EmgbioError(
                f"protocol=cross_session tests on session {listing(test)} and needs others to train on. "
                f"Name them with protocol.train and protocol.test; there are {listing(present)}."
            )
        return [
            Fold(f"session_{'_'.join(test)}", rows_with(table, "session", train), rows_with(table, "session", test))
        ]

    def rehearsal(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        if len(sessions := distinct(table.loc[fold.train, "session"])) > 1:
            fold = holding_out(fold, table, "session", sessions[-1:])
        return super().rehearsal(fold, table, label, random)
