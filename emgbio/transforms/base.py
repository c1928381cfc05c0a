"""What every transform does, and what the time-frequency ones share."""

from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, Literal

import torch
from torch import Tensor, nn

from emgbio.axes import Axes, Kind, SignalSpec, to_samples
from emgbio.component import Auto, SignalStage
from emgbio.errors import EmgbioError

Scaling = Literal["log", "magnitude", "power"]
EMG_TOP_HZ = 500.0
# Amplitudes are floored at this share of a channel's RMS before a logarithm.
LOG_FLOOR = 1e-3


class Transform(SignalStage, nn.Module):
    """Maps windows (batch, channel, sample) to (batch, channel, feature, time).

    Subclasses give `kind`, `build` and `forward`. `scale` (channel, 1) is each channel's RMS on the
    training trials; thresholds and floors are relative to it, so that the signal's unit does not matter.
    """

    group = "transform"
    kind: Kind
    per_channel: ClassVar[bool] = False  # no channel's output depends on another, so jobs can share it
    any_length: ClassVar[bool] = True  # `forward` takes windows of other lengths than it was built for
    segments_on_request: ClassVar[bool] = False  # it gives a sequence once `segment_ms` is set
    scale: Tensor

    def setup(self, signal: SignalSpec) -> Axes:
        """Make the transform ready for windows like `signal`, and describe its output."""
        self.signal = signal
        self.register_buffer("scale", torch.ones(len(signal.channels), 1))
        return replace(self.build(signal), electrodes=signal.electrodes)

    def build(self, signal: SignalSpec) -> Axes:
        raise NotImplementedError

    def spillover(self, encoded: Tensor, axes: Axes, sensors: list[int]) -> Tensor:
        """The part of the output `encoded` that `sensors` add to cells which `axes` does not list as theirs."""
        return torch.zeros_like(encoded)

    def cacheable(self) -> bool:
        """Whether sweeps share its output. Only ours: a user's code can change without its settings changing."""
        return not self.foreign_code()

    def feature_names(self) -> tuple[str, ...]:
        """The hand-crafted features that it computes, each of which its setting `names` can choose."""
        return ()

    def headline(self) -> str | None:
        """Its features as the user named them, by which runs are grouped."""
        return None

    def export_objection(self) -> str | None:
        """Why ONNX cannot express it, and the remedy."""
        return None

    def mixes_channels(self) -> bool:
        return not self.per_channel


class TimeFrequency(Transform):
    """Subclasses give `power`, in which a steady tone of amplitude A peaks at A^2 / 4."""

    kind: Kind = "spectrogram"
    per_channel = True

    def __init__(self, scaling: Scaling = "log") -> None:
        super().__init__()
        self.scaling = scaling

    def power(self, rows: Tensor) -> Tensor:
        """(row, sample) -> (row, frequency, time)."""
        raise NotImplementedError

    def forward(self, windows: Tensor) -> Tensor:
        power = self.power((windows / self.scale).flatten(0, 1)).unflatten(0, (-1, windows.shape[1]))
        if self.scaling == "log":
            return (power + LOG_FLOOR**2).log()
        # The tiny term keeps the root's gradient finite on flat input.
        return power if self.scaling == "power" else (power + 1e-20).sqrt()

    def describe(self, frequencies_hz: Iterable[float], hop: int, first: float = 0) -> Axes:
        hz = tuple(float(each) for each in frequencies_hz)
        frames = self.power(torch.zeros(1, self.signal.samples)).shape[-1]
        labels = tuple(f"{each:.5g} Hz" for each in hz)
        return Axes("spectrogram", self.signal.channels, labels, self.signal.times_ms(frames, hop, first), hz)


def frequency_range(low: float | Auto, high: float | Auto, sample_rate: float) -> tuple[float, float]:
    """`transform.fmin_hz` and `transform.fmax_hz` of a filter bank, with `auto` following the rate."""
    top = min(EMG_TOP_HZ, 0.45 * sample_rate) if high == "auto" else high
    bottom = min(20.0, top / 9) if low == "auto" else low
    if top >= sample_rate / 2:
        raise EmgbioError(
            f"transform.fmax_hz={top:g} is not below the Nyquist frequency of this data, {sample_rate / 2:g} Hz. "
            "Lower it, or set it to auto."
        )
    if bottom >= top:
        raise EmgbioError(f"transform.fmin_hz={bottom:g} must be below transform.fmax_hz={top:g}.")
    return bottom, top


def frame_hop(hop_ms: float | Auto, signal: SignalSpec) -> int:
    """Samples between frames; `auto` gives about 16 frames per window."""
    if hop_ms == "auto":
        return max(1, signal.samples // 15)
    return duration_samples("transform.hop_ms", hop_ms, signal, least=1)


def duration_samples(key: str, milliseconds: float, signal: SignalSpec, least: int) -> int:
    """A duration that has to fit into the window, in samples."""
    samples = to_samples(milliseconds, signal.sample_rate)
    if not least <= samples <= signal.samples:
        raise EmgbioError(
            f"{key}={milliseconds:g} must lie between {1000 * least / signal.sample_rate:g} ms and the "
            f"window's {signal.length_ms:g} ms. Change it, or window.length_ms."
        )
    return samples
