"""A gallery must not take the wrong thing for a person: rest, other activity, somebody else, or a mistyped name."""

import numpy as np
import pytest

from emgbio import EmgbioError
from emgbio.biometrics.store import read_gallery
from tests.biometrics.conftest import GESTURES, signals


def test_a_match_is_true_only_if_it_is_accepted(gallery, people):
    own, other = (signals(people, person, 1)[:9:3] for person in (10, 12))
    assert gallery.verify("ann", own) and gallery.identify(own, far=0.1)
    assert not gallery.verify("ann", other) and not gallery.identify(other, far=0.1)


def tapping(signal, seed):
    """The same muscles, in bursts of 125 ms."""
    sizes = np.random.default_rng(seed).lognormal(0, 0.6, 1 + signal.shape[1] // 125)
    return signal * np.repeat(sizes, 125)[: signal.shape[1]]


@pytest.mark.parametrize(
    ("change", "said"), [(lambda x, _: 0.35 * x, "too weak to tell from rest"), (tapping, "too unsteady")]
)
def test_recordings_that_hold_no_gesture_are_not_enrolled(gallery, people, change, said):
    recordings = [change(signal, seed) for seed, signal in enumerate(signals(people, 12, 1))]
    for given in (recordings, np.hstack(recordings)):
        with pytest.raises(EmgbioError, match=said):
            gallery.enroll("eve", given)
    assert gallery.people == ["ann", "bob"]


def test_one_such_recording_among_gestures_is_left_out(gallery, people, caplog):
    own = signals(people, 12, 1)
    assert gallery.enroll("eve", [tapping(own[0], 0), *own[1:]], gestures=GESTURES) == 11
    assert "recording 1 is too unsteady" in caplog.text


@pytest.mark.parametrize("gestures", [None, GESTURES])
def test_somebody_else_is_added_only_by_force(gallery, people, gestures):
    gallery.enroll("eve", signals(people, 12, 1), gestures=gestures)
    before = gallery.path.read_bytes()
    for person in (10, 11):
        with pytest.raises(EmgbioError, match=r"do not match what is enrolled of eve.*--force"):
            gallery.enroll("eve", signals(people, person, 2), "add", gestures)
    assert gallery.path.read_bytes() == before
    assert gallery.enroll("eve", signals(people, 12, 2), "add", gestures) == 24
    assert gallery.enroll("eve", signals(people, 11, 2), "add", gestures, force=True) == 36


def test_the_command_refuses_a_mistyped_name_and_a_lying_suffix_and_can_force(cli, gallery, model, people, tmp_path):
    np.save(tmp_path / "bob.npy", signals(people, 11, 2)[0].T)
    assert "Did you mean ann?" in cli.refused("enroll", model, gallery.path, "anne", "bob.npy", "--add")
    assert "--force" in cli.refused("enroll", model, gallery.path, "ann", "bob.npy", "--add")
    assert "people.gallery" in cli.refused("enroll", model, "people.csv", "ann", "bob.npy")
    assert gallery.people == ["ann", "bob"] and not (tmp_path / "people.csv").exists()
    assert "from 13 recording" in cli("enroll", model, gallery.path, "ann", "bob.npy", "--add", "--force").out


def test_a_round_of_few_gestures_is_a_new_session_however_many_the_model_knows(gallery, people, caplog):
    first, second = (signals(people, 12, session) for session in (1, 2))
    gallery.enroll("eve", first[:3], gestures="a")
    gallery.enroll("eve", second[:3], "add", "a")
    assert read_gallery(gallery.path).people["eve"].sessions == ("1", "2")
    assert "join session" not in caplog.text
    gallery.enroll("eve", second[3:6], "add", "b")
    assert read_gallery(gallery.path).people["eve"].sessions == ("1", "2", "2")
    assert "join session 2" in caplog.text
