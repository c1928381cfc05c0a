import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg
from scipy import signal as dsp

from emgbio.axes import SignalSpec
from emgbio.transforms import Covariance
from emgbio.transforms.turning import Turns

EVERYTHING = {"correlation": True, "relative_power": True, "waveform": True, "amplitude_parts": 2}


def mixed(channels):
    random = np.random.default_rng(0)
    return (np.eye(channels) + 0.2 * random.normal(size=(channels, channels))) @ random.gamma(2, size=(channels, 200))


def applied(signal, **settings):
    transform = Covariance(**settings)
    axes = transform.setup(SignalSpec(tuple(map(str, range(len(signal)))), 200, signal.shape[1]))
    return axes, transform(torch.tensor(signal, dtype=torch.float32)[None])


def test_against_scipy():
    axes, output = applied(signal := mixed(5), correlation=True)
    column = dict(zip(axes.features, output[0, :, :, 0].T.numpy(), strict=True))
    assert column["log-covariance +2"][4] == pytest.approx(linalg.logm(np.cov(signal, bias=True))[4, 1], abs=3e-3)
    assert column["correlation +1"][2] == pytest.approx(np.corrcoef(signal)[2, 3], abs=1e-4)

    def density(a, b, band):
        hz, values = dsp.csd(signal[a], signal[b], 200, ("tukey", 0.25), nperseg=200)
        return values.real[(hz > band[0]) & (hz <= band[1])].mean()

    assert column["power 20-40 Hz"][0] == pytest.approx(np.log(100 * density(0, 0, (20, 40))), abs=1e-3)
    expected = density(3, 0, (25, 50)) / np.sqrt(density(3, 3, (25, 50)) * density(0, 0, (25, 50)))
    assert column["coherence 25-50 Hz +2"][3] == pytest.approx(expected, abs=1e-4)


@given(channels=st.integers(1, 9), turn=st.integers(0, 8), mirrored=st.booleans())
def test_turning_the_features_equals_turning_the_band(channels, turn, mirrored):
    axes, output = applied(signal := mixed(channels), **EVERYTHING)
    _, expected = applied(np.roll(-signal[::-1] if mirrored else signal, -turn, axis=0), **EVERYTHING)
    torch.testing.assert_close(
        Turns(axes)(output, torch.tensor([turn % channels + channels * mirrored])), expected, atol=1e-3, rtol=0
    )


def test_dead_and_copied_channels_give_finite_values():
    assert applied(mixed(2)[[0, 0, 1]] * [[1], [1], [0]], **EVERYTHING)[1].isfinite().all()
