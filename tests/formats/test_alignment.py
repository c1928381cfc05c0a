"""Fitting a recording to a reference."""

from dataclasses import replace

import numpy as np
import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import Recording, align

MODEL = {"channels": ("a", "b"), "named": True, "sample_rate": 1000, "unit": "mV", "target": "the model"}
SIGNAL = np.random.default_rng(0).normal(size=(3, 100)).astype(np.float32)
FITTING = Recording(SIGNAL[:2], 1000, ("a", "b"), True, "mV", "r.csv")


def test_a_recording_that_fits_is_unchanged():
    aligned = align(FITTING, **MODEL)
    np.testing.assert_array_equal(aligned.signal, SIGNAL[:2])
    assert aligned.notes == ()


def test_channels_are_matched_by_name_and_units_converted():
    aligned = align(Recording(SIGNAL, 1000, ("B", "extra", "A"), True, "µV"), **MODEL)
    np.testing.assert_allclose(aligned.signal, SIGNAL[[2, 0]] / 1000, rtol=1e-6)
    assert (aligned.channels, aligned.unit, len(aligned.notes)) == (("a", "b"), "mV", 3)


def test_unnamed_channels_are_matched_by_position():
    aligned = align(replace(FITTING, channels=("1", "2"), named=False), **MODEL)
    np.testing.assert_array_equal(aligned.signal, SIGNAL[:2])
    assert "position" in aligned.notes[0]


@pytest.mark.parametrize("rate", [2000, 1259.259, 2048, 990])
def test_resampling_keeps_the_band_and_drops_what_would_alias(rate):
    time = np.arange(round(rate)) / rate
    signal = 500 + np.sin(2 * np.pi * 80 * time) + (rate > 1800) * np.sin(2 * np.pi * 850 * time)
    labels = np.where(time < 0.5, "rest", "fist")
    aligned = align(replace(FITTING, signal=np.array([signal] * 2), sample_rate=rate, labels=labels), **MODEL)
    expected = 500 + np.sin(2 * np.pi * 80 * np.arange(1000) / 1000)
    np.testing.assert_allclose(aligned.signal[0, 30:970], expected[30:970], atol=0.02)
    assert list(aligned.labels[[498, 502]]) == ["rest", "fist"]
    assert len(aligned.labels) == aligned.signal.shape[1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channels": ("a", "c")}, "lacks the channel"),
        ({"signal": SIGNAL, "channels": ("1", "2", "3"), "named": False}, "has 3 channel"),
        ({"unit": "counts"}, "cannot be converted"),
        ({"sample_rate": 200}, "200 Hz"),
        ({"sample_rate": None}, "--sample-rate"),
    ],
)
def test_a_misfit_is_refused_with_both_names(change, cause):
    with pytest.raises(EmgbioError, match=cause) as refusal:
        align(replace(FITTING, **change), **MODEL)
    assert "r.csv" in str(refusal.value) and "the model" in str(refusal.value)
