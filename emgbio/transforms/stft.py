"""The short-time Fourier transform, from torchaudio."""

import numpy as np
import torch
from torch import Tensor

from emgbio.axes import Axes, SignalSpec
from emgbio.component import Auto, Fraction, Positive
from emgbio.errors import EmgbioError
from emgbio.transforms.base import EMG_TOP_HZ, Scaling, TimeFrequency, duration_samples


class STFT(TimeFrequency):
    """Centred Hann frames of `frame_ms`, or if that is `auto`, of `frame_share` of the window.

    Keeps the bins below `fmax_hz`.
    """

    def __init__(
        self,
        frame_ms: Positive | Auto = "auto",
        frame_share: Fraction = 0.2,
        overlap: Fraction = 0.7,
        fmax_hz: Positive | Auto = "auto",
        scaling: Scaling = "log",
    ) -> None:
        super().__init__(scaling)
        self.frame_ms, self.frame_share, self.overlap, self.fmax_hz = frame_ms, frame_share, overlap, fmax_hz

    def build(self, signal: SignalSpec) -> Axes:
        from torchaudio.transforms import Spectrogram

        nyquist = signal.sample_rate / 2
        top = min(EMG_TOP_HZ, nyquist) if self.fmax_hz == "auto" else self.fmax_hz
        if top > nyquist:
            raise EmgbioError(
                f"transform.fmax_hz={top:g} is above the Nyquist frequency of this data, {nyquist:g} Hz. "
                "Lower it, or set it to auto."
            )
        if self.frame_ms == "auto":
            frame = min(signal.samples, max(16, round(self.frame_share * signal.samples)))
        else:
            frame = duration_samples("transform.frame_ms", self.frame_ms, signal, least=4)
        hop = max(1, round(frame * (1 - self.overlap)))
        hz = np.fft.rfftfreq(frame, 1 / signal.sample_rate)
        self.bins = int((hz < top - 1e-9).sum())
        self.gain = float(torch.hann_window(frame).sum())
        self.spectrogram = Spectrogram(n_fft=frame, hop_length=hop, power=None)
        return self.describe(hz[: self.bins], hop)

    def power(self, rows: Tensor) -> Tensor:
        parts = torch.view_as_real(self.spectrogram(rows))[:, : self.bins] / self.gain
        return parts[..., 0].square() + parts[..., 1].square()
