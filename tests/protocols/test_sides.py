"""Exactly which trials each side gets."""

import numpy as np
import pytest

from emgbio import EmgbioError, Trials
from emgbio.protocols import CrossSubject, Repetition, UnseenGesture
from emgbio.protocols.across_people import enrolment_fold
from emgbio.protocols.cutting import split_into_blocks
from emgbio.protocols.fold_plan import plan_folds
from emgbio.tasks import Gesture, Identity
from tests.protocols.test_protocols import design


def labels(trials, rows, column):
    return sorted(set(trials.column(column)[rows].tolist()))


@pytest.mark.parametrize("protocol", [Repetition(4, [1, 2, 3]), UnseenGesture(validation_repetitions=[1, 2, 3, 4])])
def test_validation_cannot_take_every_repetition(protocol):
    with pytest.raises(EmgbioError, match="validation_repetitions"):
        plan_folds(design(2, 1, 2, 4), Identity(), protocol, 0, True, "test")


def test_newcomers_of_one_session_enrol_with_the_first_half_of_their_repetitions():
    trials = design(3, 1, 2, 5)
    fold = enrolment_fold("fold", trials.table, ["1", "2"])
    assert [labels(trials, side, "repetition") for side in (fold.enrol, fold.test)] == [[1, 2, 3], [4, 5]]
    assert labels(trials, fold.train, "subject") == ["3"]


@pytest.mark.parametrize(("folds", "names", "validating"), [(11, "subject_11", 2), (2, "fold_2", 1)])
def test_across_people_a_fifth_of_the_training_people_validate(folds, names, validating):
    trials = design(11, 1, 2, 2)
    last = plan_folds(trials, Gesture(), CrossSubject(folds), 0, True, "test").folds[-1]
    assert last.name == names and len(labels(trials, last.validation, "subject")) == validating
    assert set(labels(trials, last.validation, "subject")).isdisjoint(labels(trials, last.train, "subject"))


def test_one_recording_that_is_too_short_for_blocks_is_refused():
    signals = [np.random.default_rng(size).normal(size=(2, size)) for size in (3000, 700)]
    with pytest.raises(EmgbioError, match=r"it lasts 0\.7 s"):
        split_into_blocks(Trials.from_arrays(signals, sample_rate=1000, gesture=["a", "b"]), 250)
