"""The wavelet scattering transform, from Kymatio."""

import math
import warnings
from dataclasses import replace

import numpy as np
from torch import Tensor

from emgbio.axes import Axes, SignalSpec
from emgbio.component import Auto, Count, Positive
from emgbio.errors import EmgbioError
from emgbio.transforms.base import Scaling, TimeFrequency, duration_samples

LEAST_SAMPLES = 32


class Scattering(TimeFrequency):
    """First- and second-order paths, sorted by carrier frequency, averaged over about `scale_ms`."""

    any_length = False

    def __init__(
        self, wavelets_per_octave: Count = 4, scale_ms: Positive | Auto = "auto", scaling: Scaling = "log"
    ) -> None:
        super().__init__(scaling)
        self.wavelets_per_octave, self.scale_ms = wavelets_per_octave, scale_ms

    def build(self, signal: SignalSpec) -> Axes:
        # `kymatio.torch` also imports the 3-D transform, which fails on current SciPy.
        from kymatio.scattering1d.frontend.torch_frontend import ScatteringTorch1D

        if signal.samples < LEAST_SAMPLES:
            raise EmgbioError(
                f"transform=scattering needs window.length_ms={1000 * LEAST_SAMPLES / signal.sample_rate:g} or more."
            )
        span = max(8, signal.samples // 9)
        if self.scale_ms != "auto":
            span = duration_samples("transform.scale_ms", self.scale_ms, signal, least=4)
        octaves = math.floor(math.log2(span))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Signal support is too small")  # true of every EMG window
            self.bank = ScatteringTorch1D(J=octaves, shape=signal.samples, Q=self.wavelets_per_octave)
        carrier, modulation = np.nan_to_num(self.bank.meta()["xi"].T * signal.sample_rate)
        self.order = np.lexsort((modulation, carrier)).tolist()
        labels = tuple(
            f"{carrier[path]:.4g} Hz" + (f" at {modulation[path]:.3g} Hz" if modulation[path] else "")
            for path in self.order
        )
        return replace(self.describe(carrier[self.order], hop=2**octaves), features=labels)

    def power(self, rows: Tensor) -> Tensor:
        return self.bank(rows.contiguous())[:, self.order].square()
