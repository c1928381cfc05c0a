"""Which columns are taken for EMG, by their names and their signals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from emgbio.formats import ReadOptions, align, read_recording

RANDOM = np.random.default_rng(0)
TIME = np.arange(2000) / 1000
EFFORT = 1.1 + np.sin(2 * np.pi * (TIME * np.c_[[1.0, 1.5, 2.0, 2.5]] + np.c_[[0, 0.3, 0.6, 0.9]]))
A, B, C, D = EMG = sosfilt(butter(2, [20, 300], "band", fs=1000, output="sos"), RANDOM.normal(size=(4, 2000))) * EFFORT
NOISE = RANDOM.normal(size=2000)
FORCE = 3 * np.sin(2 * np.pi * 1.3 * TIME) + NOISE / 100
TRIGGER = 5.0 * (TIME % 0.5 < 0.02) + NOISE / 500
IMU = RANDOM.normal(size=500).repeat(4)


def rms(signal):
    return np.sqrt(uniform_filter1d(signal**2, 100))


def filtered(signal):
    return sosfilt(butter(4, 40, "high", fs=1000, output="sos"), signal)


@pytest.fixture
def read(tmp_path):
    def read(header, *columns, **options):
        np.savetxt(tmp_path / "r.csv", np.column_stack(columns), "%.5f", ",", header=header, comments="")
        return read_recording(tmp_path / "r.csv", ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("EMG_Sample_Rate,TA,SO", (np.full(2000, 1000), A, B)),
        ("EMG gain,TA,SO", (np.full(2000, 24), A, B)),
        ("Gemelo Interno,EMG Soleo", (A, B)),
        ("Px1,TA,SO,Stim", (FORCE, A, B, TRIGGER)),
        ("TA,SO,TA-RMS,SO RMS", (A, B, rms(A), rms(B))),
        ("EMG1,EMG1 activated,EMG2,EMG2_envelope", (A, rms(A) > 1, B, rms(B))),
        ("emg1_raw,emg1_filtered,emg2_raw,emg2_filtered", (A, filtered(A), B, filtered(B))),
        ("A0,A1,EMG filtered,EMG envelope", (A, B, filtered(A), rms(B))),
        ("L filtered,R filtered,L envelope,R envelope", (A, B, rms(A), rms(B))),
        ("EMG left,Kraft,Licht,EMG right", (A, FORCE, TRIGGER, B)),
        ("Cz,C3,F4,FDI,ADM", (C, D, NOISE, A, B)),
        ("EMG (5 - 500 Hz),EMG (40 - 500 Hz),EMG (30 - 250 Hz)", (A, filtered(A), B)),
        ("Rect fem,Vast lat", (A, B)),
    ],
)
def test_where_names_and_signals_agree_there_is_no_doubt(read, header, columns):
    recording = read(header, *columns)
    np.testing.assert_allclose(recording.signal, [A, B], atol=1e-5)
    assert not recording.warnings


@pytest.mark.parametrize(
    ("header", "columns", "taken", "doubted"),
    [
        ("Wade,EMG Schienbein,Oberschenkel", (A, B, C), (A, B, C), "Wade, Oberschenkel"),
        ("EMG cue,TA,SO", (TRIGGER, A, B), (A, B), "EMG cue"),
        ("EMG Kanäle,TA,SO", (np.full(2000, 2), A, B), (A, B), "EMG Kanäle"),
        ("TA,SO,Kraft", (A, B, FORCE), (A, B), "Kraft"),
        ("ch1,ch2,ch3", (A, B, TRIGGER), (A, B), "ch3"),
        ("", (A, B, rms(A)), (A, B), "column 3"),
        ("", (A, B, np.abs(A)), (A, B), "column 3"),
        ("", (A, B, IMU), (A, B), "column 3"),
        ("", (A + 512, rms(A)), (A + 512,), "column 2"),
        ("", (A, FORCE, B), (A, FORCE, B), "column 2"),
        ("emg1,emg2,emg3", (A, B, FORCE), (A, B, FORCE), "emg3"),
        ("emg1,emg2,spare", (A, B, C), (A, B), "spare"),
        ("Biceps,Temp", (A, B), (A,), "Temp"),
        ("EMG,other", (rms(A), B), (rms(A),), "other"),
        ("WL1,WL2", (A + 9, B + 9), (A + 9, B + 9), "WL1, WL2"),
        ("price,age", (A + 9, B + 9), (A + 9, B + 9), "price, age"),
        ("", (A[:60], B[:60]), (A[:60], B[:60]), "column 1, column 2"),
        ("hip,knee", (FORCE, -FORCE), (FORCE, -FORCE), "hip, knee"),
    ],
)
def test_where_they_disagree_a_warning_names_the_option(read, header, columns, taken, doubted):
    recording = read(header, *columns)
    np.testing.assert_allclose(recording.signal, taken, atol=1e-4)
    (warning,) = recording.warnings
    assert doubted in warning and "--channels" in warning
    assert not read(header, *columns, channels=[1]).warnings


@pytest.mark.parametrize("header", ["", "a,b,c", "EMG1 RMS,EMG2 RMS,EMG3 RMS"])
def test_envelopes_alone_are_emg_even_if_one_is_idle(read, header):
    envelopes = rms(A * EFFORT[0] ** 2), rms(B * EFFORT[1] ** 2), 0.05 + NOISE / 500
    recording = read(header, *envelopes)
    np.testing.assert_allclose(recording.signal, envelopes, atol=1e-5)
    assert not recording.warnings


def test_an_array_named_emg_keeps_a_failing_electrode(tmp_path):
    savemat(tmp_path / "r.mat", {"emg": np.c_[A, B, FORCE], "emg_filtered": np.c_[A, B, C]})
    recording = read_recording(tmp_path / "r.mat")
    np.testing.assert_allclose(recording.signal, [A, B, FORCE], atol=1e-5)
    assert "column 3" in recording.warnings[0]


@given(st.floats(1e-6, 1e4), st.floats(-2000, 2000), st.floats(0, 20), st.integers(1, 1998))
def test_gain_offset_drift_and_a_glitch_do_not_cost_an_electrode(tmp_path, gain, offset, drift, glitch):
    spoilt = gain * (D + offset + drift * TIME)
    spoilt[glitch] = 0
    np.save(tmp_path / "r.npy", np.c_[A, B, spoilt])
    assert len(read_recording(tmp_path / "r.npy", ReadOptions(sample_rate=1000)).channels) == 3


def test_a_name_with_its_rate_or_unit_still_finds_the_channel(read):
    recording = read("EMG 1 (1925.926),EMG 2 (1925.926)", A, B, channels=["EMG 2 (1925.926)"])
    old = ("EMG 2 (1925.926)",)
    fitted = align(recording, channels=old, named=True, sample_rate=1925.926, unit=None, target="the model")
    assert (recording.channels, fitted.channels) == (("EMG 2",), old)
    np.testing.assert_allclose(fitted.signal, [B], atol=1e-5)
