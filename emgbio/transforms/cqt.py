"""The constant-Q transform, from nnAudio."""

import math

from torch import Tensor, nn

from emgbio.axes import Axes, SignalSpec
from emgbio.component import Auto, Count, Positive
from emgbio.transforms.base import Scaling, TimeFrequency, frame_hop, frequency_range


class CQT(TimeFrequency):
    """Geometrically spaced bins from `fmin_hz` up to `fmax_hz`, with a frame every `hop_ms`."""

    def __init__(
        self,
        bins_per_octave: Count = 12,
        fmin_hz: Positive | Auto = "auto",
        fmax_hz: Positive | Auto = "auto",
        hop_ms: Positive | Auto = "auto",
        scaling: Scaling = "log",
    ) -> None:
        super().__init__(scaling)
        self.bins_per_octave, self.fmin_hz, self.fmax_hz, self.hop_ms = (bins_per_octave, fmin_hz, fmax_hz, hop_ms)

    def build(self, signal: SignalSpec) -> Axes:
        from nnAudio.features.cqt import CQT1992v2

        low, high = frequency_range(self.fmin_hz, self.fmax_hz, signal.sample_rate)
        hop = frame_hop(self.hop_ms, signal)
        # Frames further apart than the shortest kernel would skip signal, so finer ones are averaged instead.
        shortest = signal.sample_rate / high / (2 ** (1 / self.bins_per_octave) - 1)
        self.averaged = max(1, round(hop / shortest)) if self.hop_ms == "auto" else 1
        hop = max(1, hop // self.averaged)
        self.bank = CQT1992v2(
            sr=signal.sample_rate,
            hop_length=hop,
            fmin=low,
            n_bins=1 + math.floor(self.bins_per_octave * math.log2(high / low)),
            bins_per_octave=self.bins_per_octave,
            pad_mode="constant",  # the low bins' kernels are longer than a window, which rules out reflection
            output_format="Complex",
            verbose=False,
        )
        return self.describe(self.bank.frequencies, hop * self.averaged, first=hop * (self.averaged - 1) / 2)

    def power(self, rows: Tensor) -> Tensor:
        parts = self.bank(rows, normalization_type="convolutional")
        power = parts[..., 0].square() + parts[..., 1].square()
        return nn.functional.avg_pool1d(power, self.averaged) if self.averaged > 1 else power
