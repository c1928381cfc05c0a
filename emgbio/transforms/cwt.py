"""The continuous wavelet transform with Morlet wavelets."""

import math

import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn

from emgbio.axes import Axes, SignalSpec
from emgbio.component import Auto, Count, Positive
from emgbio.transforms.base import Scaling, TimeFrequency, frame_hop, frequency_range


class CWT(TimeFrequency):
    """A scalogram whose power is averaged over each `hop_ms`. `omega` is the Morlet centre frequency."""

    centres: Tensor

    def __init__(
        self,
        voices_per_octave: Count = 8,
        omega: Positive = 6.0,
        fmin_hz: Positive | Auto = "auto",
        fmax_hz: Positive | Auto = "auto",
        hop_ms: Positive | Auto = "auto",
        scaling: Scaling = "log",
    ) -> None:
        super().__init__(scaling)
        self.voices, self.omega = voices_per_octave, omega
        self.fmin_hz, self.fmax_hz, self.hop_ms = fmin_hz, fmax_hz, hop_ms

    def build(self, signal: SignalSpec) -> Axes:
        low, high = frequency_range(self.fmin_hz, self.fmax_hz, signal.sample_rate)
        steps = torch.arange(1 + math.floor(self.voices * math.log2(high / low)))
        self.register_buffer("centres", low * 2 ** (steps / self.voices), persistent=False)
        self.hop = frame_hop(self.hop_ms, signal)
        # Four standard deviations of the longest wavelet, so that the window's ends do not wrap round.
        self.margin = math.ceil(4 * self.omega / (2 * math.pi * low) * signal.sample_rate)
        return self.describe(self.centres.tolist(), self.hop, first=(self.hop - 1) / 2)

    def power(self, rows: Tensor) -> Tensor:
        samples = rows.shape[-1]
        size = next_fast_len(samples + self.margin)
        hz = torch.fft.fftfreq(size, 1 / self.signal.sample_rate, device=rows.device)
        spectrum = torch.fft.fft(rows, size)
        scales = []
        for centre in self.centres:  # one at a time, to keep memory at the size of the input
            response = torch.fft.ifft(spectrum * torch.exp(-0.5 * (self.omega * (hz / centre - 1)) ** 2))
            power = (response.real.square() + response.imag.square())[:, None, :samples]
            scales.append(nn.functional.avg_pool1d(power, min(self.hop, samples)))
        return torch.cat(scales, dim=1)
