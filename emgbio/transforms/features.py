"""Hand-crafted features, per window or as a sequence of segments."""

from typing import Any

import torch
from torch import Tensor

from emgbio.axes import Axes, SignalSpec
from emgbio.component import Auto, Fraction, Names, NonNegative, Positive
from emgbio.errors import EmgbioError
from emgbio.transforms.base import LOG_FLOOR, Transform, duration_samples
from emgbio.transforms.catalogue import resolve
from emgbio.transforms.segments import Segments

CHUNK = 1 << 21  # samples handled at once, which bounds the size of intermediate spectra
AUTO_SEGMENTS = 5


class Features(Transform):
    """(channel, feature, 1), or with `segment_ms` (channel, feature, segment); `auto` is a fifth of the window.

    ZC and SSC ignore steps under `noise_share` of the channel's RMS, and WAMP counts those over
    `wamp_share` of it. `threshold`, in the unit of the preprocessed signal, replaces both.
    `log` takes the logarithm of the features that grow with amplitude.
    """

    per_channel = True
    segments_on_request = True

    def __init__(
        self,
        names: Names = ["hudgins"],  # noqa: B006 (validation copies it)
        log: bool = False,
        segment_ms: Positive | Auto | None = None,
        segment_overlap: Fraction = 0.0,
        threshold: NonNegative | None = None,
        noise_share: NonNegative = 0.0,
        wamp_share: NonNegative = 0.2,
    ) -> None:
        super().__init__()
        self.names, self.columns = names, resolve(names)
        if not self.columns:
            raise EmgbioError("transform.names is empty. Name a feature or a set, such as [MAV,WL] or hudgins.")
        self.kind = "sequence" if segment_ms else "features"
        self.log, self.segment_ms, self.segment_overlap = log, segment_ms, segment_overlap
        self.threshold, self.noise_share, self.wamp_share = threshold, noise_share, wamp_share

    def build(self, signal: SignalSpec) -> Axes:
        self.segment = signal.samples
        if self.segment_ms == "auto":
            self.segment = min(signal.samples, max(8, signal.samples // AUTO_SEGMENTS))
        elif self.segment_ms:
            self.segment = duration_samples("transform.segment_ms", self.segment_ms, signal, least=3)
        for name, feature in self.columns.items():
            if self.segment < feature.least_samples:
                raise EmgbioError(
                    f"The feature {name} needs {1000 * feature.least_samples / signal.sample_rate:g} ms or more. "
                    "Raise window.length_ms or transform.segment_ms."
                )
            if feature.lowest_hz >= signal.sample_rate / 2:
                raise EmgbioError(
                    f"The band {name} lies above the Nyquist frequency, {signal.sample_rate / 2:g} Hz. "
                    "Change it in transform.names."
                )
        self.hop = max(1, round(self.segment * (1 - self.segment_overlap)))
        times = signal.times_ms(1 + (signal.samples - self.segment) // self.hop, self.hop, self.segment / 2)
        return Axes(self.kind, signal.channels, tuple(self.columns), times)

    def foreign_code(self) -> list[Any]:
        return super().foreign_code() + [feature.foreign for feature in self.columns.values() if feature.foreign]

    def feature_names(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def headline(self) -> str:
        return ",".join(self.names)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"columns": None}  # functions, which cannot be pickled

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"columns": resolve(state["names"])})

    def selecting_settings(self) -> tuple[str, ...]:
        return ("names",)

    def forward(self, windows: Tensor) -> Tensor:
        return self.extract(windows, self.scale)

    def extract(self, windows: Tensor, scale: Tensor) -> Tensor:
        """The features of (batch, row, sample), where `scale` is (row, 1)."""
        if self.segment_ms:
            cut = windows.unfold(-1, min(self.segment, windows.shape[-1]), self.hop)
        else:
            cut = windows.unsqueeze(2)
        if torch.compiler.is_exporting():
            return self._columns(cut, scale)
        return torch.cat([self._columns(chunk, scale) for chunk in cut.split(max(1, CHUNK // cut[0].numel()))])

    def _columns(self, cut: Tensor, scale: Tensor) -> Tensor:
        if self.threshold is None:
            thresholds = (self.noise_share * scale, self.wamp_share * scale)
        else:
            thresholds = (torch.full_like(scale, self.threshold),) * 2
        segments = Segments(cut, self.signal.sample_rate, scale, *thresholds)
        columns = []
        for name, feature in self.columns.items():
            column = feature.compute(segments)
            if column.shape != cut.shape[:3]:
                raise EmgbioError(f"The feature {name} must reduce the last axis of its input, and only that.")
            if self.log and feature.degree:
                column = (column + (LOG_FLOOR * scale) ** feature.degree).log()
            columns.append(column)
        return torch.stack(columns, dim=2)
