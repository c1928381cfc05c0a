"""How channels vary together: log-covariance and cross-spectra, beside each channel's own spectrum.

The sensors are taken to form a ring in the order given. A feature named "... +k" on a channel relates it
to the channel k places on.
"""

from collections.abc import Iterator

import numpy as np
import torch
from scipy.signal import get_window
from torch import Tensor

from emgbio.axes import Axes, Kind, SignalSpec
from emgbio.component import Natural
from emgbio.errors import EmgbioError
from emgbio.transforms.base import EMG_TOP_HZ, Transform
from emgbio.transforms.spectra import real_dft

# Floors, relative to the mean RMS of the training channels.
POWER_FLOOR = 3e-5
AMPLITUDE_FLOOR = 6e-3
SHRINKAGE = 1e-3  # keeps a dead or copied channel from making the covariance singular

# A feature's name, its (batch, channel) values, and its entry of `Axes.mirror`.
Column = tuple[str, Tensor, tuple[int, int]]
UNMOVED, INVERTED = (0, 1), (0, -1)


class Covariance(Transform):
    """(channel, feature, 1), made of the parts that are switched on.

    `log_covariance`: the matrix logarithm of the channels' covariance. `correlation`: their correlation.
    `power_bands`: log power in that many equal bands; with `relative_power`, less their mean, the level.
    `coherence_bands`: the real part of the normalised cross-spectrum with the next `neighbours` sensors.
    `waveform`: five moments that describe the shape and polarity of the potentials.
    `amplitude_parts`: log MAV of that many equal parts of the window.
    """

    kind: Kind = "features"

    def __init__(
        self,
        log_covariance: bool = True,
        correlation: bool = False,
        power_bands: Natural = 5,
        relative_power: bool = False,
        coherence_bands: Natural = 4,
        neighbours: Natural = 3,
        waveform: bool = False,
        amplitude_parts: Natural = 0,
    ) -> None:
        super().__init__()
        self.log_covariance, self.correlation, self.waveform = log_covariance, correlation, waveform
        self.power_bands, self.relative_power, self.amplitude_parts = power_bands, relative_power, amplitude_parts
        self.coherence_bands, self.neighbours = coherence_bands, neighbours

    def build(self, signal: SignalSpec) -> Axes:
        self.top_hz = min(EMG_TOP_HZ, signal.sample_rate / 2)
        if (bands := max(self.power_bands, self.coherence_bands, self.amplitude_parts)) > self._bins(signal.samples):
            raise EmgbioError(
                f"transform=covariance needs window.length_ms={np.ceil(1000 * bands / self.top_hz):g} or more "
                f"for {bands} bands. Lengthen the window, or ask for fewer."
            )
        columns = list(self._columns(torch.zeros(1, len(signal.channels), signal.samples)))
        if not columns:
            raise EmgbioError("Every part of transform=covariance is off. Set, for example, transform.power_bands=5.")
        names, _, mirror = zip(*columns, strict=True)
        return Axes(self.kind, signal.channels, names, (signal.length_ms / 2,), mirror=mirror)

    def forward(self, windows: Tensor) -> Tensor:
        return torch.stack([values for _, values, _ in self._columns(windows)], dim=2).unsqueeze(3)

    def _columns(self, windows: Tensor) -> Iterator[Column]:
        x = windows / self.scale.mean()
        for part, piece in enumerate(x.tensor_split(self.amplitude_parts, dim=2) if self.amplitude_parts else (), 1):
            yield f"MAV_{part}", (piece.abs().mean(dim=2) + AMPLITUDE_FLOOR).log(), UNMOVED
        x = x - x.mean(dim=2, keepdim=True)
        if self.power_bands or self.coherence_bands:
            yield from self._spectral(x)
        unit = x / (x.square().mean(dim=2, keepdim=True) + POWER_FLOOR).sqrt()
        if self.log_covariance:
            yield from _by_offset("log-covariance", _matrix_log(x @ x.mT / x.shape[2]), first=0)
        if self.correlation:
            yield from _by_offset("correlation", unit @ unit.mT / x.shape[2], first=1)
        if self.waveform:
            square = unit.square()
            yield "MAV over RMS", (unit.abs().mean(dim=2) + 0.01).log(), UNMOVED
            yield "kurtosis", (square.square().mean(dim=2) + 0.1).log(), UNMOVED
            yield "mean sign", unit.sign().mean(dim=2), INVERTED
            yield "signed power", (unit * unit.abs()).mean(dim=2), INVERTED
            yield "skewness", (unit * square).mean(dim=2), INVERTED

    def _spectral(self, x: Tensor) -> Iterator[Column]:
        taper = get_window(("tukey", 0.25), x.shape[2])
        parts = real_dft(x * torch.tensor(taper / np.linalg.norm(taper), dtype=x.dtype, device=x.device))
        real, imaginary = (part[..., 1 : 1 + self._bins(x.shape[2])].contiguous() for part in parts)
        power = real.square() + imaginary.square()
        if self.power_bands:
            logs = (_band_means(power, self.power_bands) + POWER_FLOOR).log()
            if self.relative_power:
                yield "level", logs.mean(dim=2), UNMOVED
                logs = logs - logs.mean(dim=2, keepdim=True)
            for band, name in enumerate(self._band_names(self.power_bands)):
                yield f"power {name}", logs[..., band], UNMOVED
        if self.coherence_bands:
            size = (_band_means(power, self.coherence_bands) + POWER_FLOOR / 10).sqrt()
            for k in range(1, 1 + min(self.neighbours, x.shape[1] // 2)):
                cross = _band_means(real * real.roll(-k, 1) + imaginary * imaginary.roll(-k, 1), self.coherence_bands)
                coherence = cross / (size * size.roll(-k, 1))
                for band, name in enumerate(self._band_names(self.coherence_bands)):
                    yield f"coherence {name} +{k}", coherence[..., band], (k, 1)

    def _bins(self, samples: int) -> int:
        return int(samples * self.top_hz / self.signal.sample_rate + 1e-9)

    def _band_names(self, bands: int) -> list[str]:
        return [f"{self.top_hz * band / bands:.4g}-{self.top_hz * (band + 1) / bands:.4g} Hz" for band in range(bands)]


def _band_means(values: Tensor, bands: int) -> Tensor:
    members = np.arange(values.shape[2])[:, None] * bands // values.shape[2] == np.arange(bands)
    return values @ torch.tensor(members / np.maximum(members.sum(axis=0), 1), dtype=values.dtype, device=values.device)


def _matrix_log(covariance: Tensor) -> Tensor:
    values, vectors = torch.linalg.eigh(covariance)
    values = values.clamp(min=0) + SHRINKAGE * values.mean(dim=1, keepdim=True) + POWER_FLOOR
    return vectors * values.log()[:, None] @ vectors.mT


def _by_offset(name: str, matrix: Tensor, first: int) -> Iterator[Column]:
    """A symmetric (batch, channel, channel) matrix as its diagonals round the ring."""
    channels = matrix.shape[1]
    rows = torch.arange(channels, device=matrix.device)
    for k in range(first, 1 + channels // 2):
        yield f"{name} +{k}", matrix.flatten(1).index_select(1, rows * channels + (rows + k) % channels), (k, 1)
