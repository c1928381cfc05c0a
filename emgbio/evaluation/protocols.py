"""Protocols split whole trials. They read only the trial table, never a signal.

The tables that they get keep their row labels, which are positions in the whole table.
"""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from emgbio.component import Auto, Component, Count, Fraction, Labels
from emgbio.datasets.trials import DatasetInfo, choose, distinct
from emgbio.errors import EmgbioError, listing
from emgbio.evaluation.folds import Fold

Random = np.random.Generator


def _rows(table: pd.DataFrame, column: str, labels: list[str]) -> np.ndarray:
    return table.index[table[column].astype(str).isin(labels)].to_numpy()


def _others(labels: list[str], taken: list[str], key: str) -> list[str]:
    if rest := [label for label in labels if label not in taken]:
        return rest
    raise EmgbioError(f"{key} takes all of {listing(labels)} and leaves nothing for the other side. Name fewer.")


def _deal(table: pd.DataFrame, label: str, random: Random) -> pd.Series:
    """Each trial's turn within its class, at random but cycling through its people and gestures."""
    shuffled = table.iloc[random.permutation(len(table))]
    turn = shuffled.groupby(["subject", "gesture"]).cumcount().sort_values(kind="stable")
    return shuffled.loc[turn.index].groupby(label).cumcount().loc[table.index]


class Protocol(Component):
    """`validation` is the share of training trials held out when something has to be chosen.

    `validate_on_test` chooses on the test trials instead, as some papers do. Such runs are optimistic.
    """

    group = "protocol"
    tasks: ClassVar[tuple[str, ...]] = ("identity", "gesture")
    across_people: ClassVar[bool] = False
    split: Literal["trials", "windows"] = "trials"

    def __init__(self, validation: Fraction = 0.2, validate_on_test: bool = False) -> None:
        super().__init__()
        self.validation, self.validate_on_test = validation, validate_on_test

    def sides(self, table: pd.DataFrame, label: str, info: DatasetInfo, random: Random) -> list[Fold]:
        """The folds, with training and test trials; also with validation trials if the user named them."""
        raise NotImplementedError

    def settled(self, table: pd.DataFrame) -> "Protocol":
        """With the defaults fixed that depend on everybody's trials, before it is applied to each person's."""
        return self

    def with_validation(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        """Move a share of each class's training trials to validation, never its last."""
        if len(fold.validation) or not self.validation:
            return fold
        train = table.loc[fold.train]
        sizes = train.groupby(label)[label].transform("size")
        held = _deal(train, label, random) < np.minimum(sizes - 1, np.maximum(1, (sizes * self.validation).round()))
        return replace(fold, train=fold.train[~held.to_numpy()], validation=fold.train[held.to_numpy()])

    def rehearsal(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        """A fold within the training side that resembles the test as far as it can, for comparing candidates."""
        fold = self.with_validation(fold, table, label, random)
        return Fold(fold.name, fold.train, fold.validation, fold.validation, validates_on_test=True)

    def _require_two(self, table: pd.DataFrame, column: str) -> list[str]:
        if len(labels := distinct(table[column])) < 2:
            instead = "protocol=kfold" if column == "repetition" else "protocol=repetition"
            raise EmgbioError(
                f"protocol={self.name} needs at least two {column}s, but the data has only {column} "
                f"{labels[0]}. Use data with more, or {instead}."
            )
        return labels


def _holding_out(fold: Fold, table: pd.DataFrame, column: str, labels: list[str]) -> Fold:
    held = _rows(table.loc[fold.train], column, labels)
    return replace(fold, train=np.setdiff1d(fold.train, held), validation=held)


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
            f"repetitions_{'_'.join(test)}", _rows(table, "repetition", train), _rows(table, "repetition", test)
        )
        if self.validation_repetitions is None:
            return [fold]
        held = choose(self.validation_repetitions, train, "protocol.validation_repetitions")
        _others(train, held, "protocol.validation_repetitions")
        return [_holding_out(fold, table, "repetition", held)]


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
            tests = [_deal(table, label, random) < quota for _ in range(self.folds)]
        elif 2 <= self.folds <= sizes.median():
            turns = _deal(table, label, random) * self.folds // sizes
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
        fold = Fold("unseen_gestures", _rows(table, "gesture", train), _rows(table, "gesture", test))
        if self.validation_repetitions is None:
            return [fold]
        repetitions = distinct(table["repetition"])
        held = choose(self.validation_repetitions, repetitions, "protocol.validation_repetitions")
        _others(repetitions, held, "protocol.validation_repetitions")
        validation = _rows(table.loc[fold.test], "repetition", held)
        return [replace(fold, test=np.setdiff1d(fold.test, validation), validation=validation)]

    def rehearsal(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        gestures = distinct(table.loc[fold.train, "gesture"])
        if len(gestures) > 1 and not len(fold.validation):
            fold = _holding_out(fold, table, "gesture", gestures[-max(1, len(gestures) // 3) :])
        return super().rehearsal(fold, table, label, random)


def last_shared_session(table: pd.DataFrame) -> str:
    """The last session that everyone has; if that is the first, the latest that the most people have."""
    later = distinct(table["session"])[1:]
    people = table.groupby("session")["subject"].nunique()
    return max(reversed(later), key=lambda session: people[session])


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
        return [Fold(f"session_{'_'.join(test)}", _rows(table, "session", train), _rows(table, "session", test))]

    def rehearsal(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        if len(sessions := distinct(table.loc[fold.train, "session"])) > 1:
            fold = _holding_out(fold, table, "session", sessions[-1:])
        return super().rehearsal(fold, table, label, random)


def _groups_of_people(people: list[str], folds: int, random: Random) -> list[list[str]]:
    return [distinct(group) for group in np.array_split(random.permutation(people), folds)]


class CrossSubject(Protocol):
    """Recognises the gestures of people who were not trained on; `auto` folds are one per person, up to ten."""

    name = "cross_subject"
    tasks = ("gesture",)
    across_people = True

    def __init__(self, folds: Count | Auto = "auto", validation: Fraction = 0.2, validate_on_test: bool = False):
        super().__init__(validation, validate_on_test)
        self.folds = folds

    def sides(self, table: pd.DataFrame, label: str, info: DatasetInfo, random: Random) -> list[Fold]:
        people = self._require_two(table, "subject")
        folds = min(10, len(people)) if self.folds == "auto" else self.folds
        if not 2 <= folds <= len(people):
            raise EmgbioError(f"protocol.folds={folds} must lie between 2 and the {len(people)} subjects.")
        groups = [[person] for person in people] if folds == len(people) else _groups_of_people(people, folds, random)
        return [
            Fold(
                f"subject_{group[0]}" if folds == len(people) else f"fold_{number}",
                np.setdiff1d(table.index, test := _rows(table, "subject", group)),
                test,
            )
            for number, group in enumerate(groups, 1)
        ]

    def with_validation(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        people = distinct(table.loc[fold.train, "subject"])
        if len(people) < 3 or not self.validation:
            return super().with_validation(fold, table, label, random)
        count = min(len(people) - 1, max(1, round(self.validation * len(people))))
        return _holding_out(fold, table, "subject", distinct(random.permutation(people)[:count]))


def enrolment_fold(name: str, table: pd.DataFrame, newcomers: list[str]) -> Fold:
    """Trains on everybody else. The newcomers enrol in their first session and are probed in a later one.

    With a single session, they enrol with the first half of their repetitions.
    """
    theirs = table.loc[_rows(table, "subject", newcomers)]
    if len(sessions := distinct(theirs["session"])) > 1:
        enrol, test = (_rows(theirs, "session", sessions[:1]), _rows(theirs, "session", [last_shared_session(theirs)]))
    else:
        repetitions = distinct(theirs["repetition"])
        enrol = _rows(theirs, "repetition", repetitions[: (len(repetitions) + 1) // 2])
        test = np.setdiff1d(theirs.index, enrol)
    return Fold(name, np.setdiff1d(table.index, theirs.index), test, enrol=enrol)


def newcomer_rehearsal(fold: Fold, table: pd.DataFrame, random: Random) -> Fold | None:
    """An enrolment fold within the training side, with a third of its people as newcomers, if it has four."""
    side = table.loc[np.union1d(fold.train, [] if fold.validates_on_test else fold.validation).astype(int)]
    if len(people := distinct(side["subject"])) < 4:
        return None
    return enrolment_fold(fold.name, side, distinct(random.permutation(people)[: max(2, len(people) // 3)]))


class UnseenPeople(Protocol):
    """Trains on some people; the others enrol in their first session and are probed in a later one."""

    name = "unseen_people"
    tasks = ("identity",)

    def __init__(self, folds: Count = 2, validation: Fraction = 0.2) -> None:
        super().__init__(validation)
        self.folds = folds

    def sides(self, table: pd.DataFrame, label: str, info: DatasetInfo, random: Random) -> list[Fold]:
        self._require_two(table, "session")
        people = distinct(table["subject"])
        if not 2 <= self.folds <= len(people) // 2:
            raise EmgbioError(
                f"protocol=unseen_people needs two or more folds of two or more people, but protocol.folds is "
                f"{self.folds} and there are {len(people)} subjects. Lower it, or add subjects."
            )
        groups = _groups_of_people(people, self.folds, random)
        return [enrolment_fold(f"fold_{number}", table, group) for number, group in enumerate(groups, 1)]

    def rehearsal(self, fold: Fold, table: pd.DataFrame, label: str, random: Random) -> Fold:
        if inner := newcomer_rehearsal(fold, table, random):
            return inner
        raise EmgbioError("Validating protocol=unseen_people needs four training people. Raise protocol.folds.")
