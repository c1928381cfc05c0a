"""How channels vary together: log-covariance and cross-spectra, beside each channel's own spectrum.

A feature named "... +k" on a channel relates it to another. For coherence, that is the sensor k places on round
its ring. Correlation and log-covariance hold every pair, so there it is simply the channel k further on.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy
import torch
from torch import Tensor

from emgbio.axes import Axes, Kind, SignalSpec
from emgbio.component import Natural
from emgbio.errors import EmgbioError
from emgbio.transforms.base import EMG_TOP_HZ, Transform
from emgbio.transforms.columns import INVERTED, Column, Partners, band_means, further_on, neighbour_pairs, of_partners
from emgbio.transforms.dynamics import dynamics
from emgbio.transforms.spectra import real_dft

# Floors, relative to the mean RMS of the training channels.
POWER_FLOOR = 3e-5
AMPLITUDE_FLOOR = 6e-3
SHRINKAGE = 1e-3  # keeps a dead or copied channel from making the covariance singular
LOG_COVARIANCE = "log-covariance"
SLOW_TOP_HZ = 100  # an armband's at 200 Hz, where equal bands do best


class Covariance(Transform):
    """(channel, feature, 1), made of the parts that are switched on.

    `log_covariance`: the matrix logarithm of the channels' covariance. `correlation`: their correlation.
    `power_bands`: log power in that many equal bands; with `relative_power`, less their mean, the level.
    `coherence_bands`: the real part of the normalised cross-spectrum with the next `neighbours` sensors.
    `waveform`: five moments that describe the shape and polarity of the potentials.
    `amplitude_parts`: log MAV of that many equal parts of the window.
    `dynamics`: how activity comes and goes, by itself and together with the neighbours'.
    `follow_rate`: above 200 Hz, narrower bands at low frequencies, and the imaginary part of coherence, "lead".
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
        dynamics: bool = False,
        follow_rate: bool = False,
    ) -> None:
        super().__init__()
        self.log_covariance, self.correlation, self.waveform = log_covariance, correlation, waveform
        self.power_bands, self.relative_power, self.amplitude_parts = power_bands, relative_power, amplitude_parts
        self.coherence_bands, self.neighbours = coherence_bands, neighbours
        self.dynamics, self.follow_rate = dynamics, follow_rate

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
        cell_sensors: dict[tuple[str, str], tuple[str, ...]] = {}
        for column in columns:
            for own, partner in enumerate(column.partners or ()):
                if partner is not None and partner != own:
                    cell_sensors[signal.channels[own], column.name] = (signal.channels[own], signal.channels[partner])
        names, mirror = tuple(column.name for column in columns), tuple(column.mirror for column in columns)
        return Axes(
            self.kind, signal.channels, names, (signal.length_ms / 2,), mirror=mirror, cell_sensors=cell_sensors
        )

    def forward(self, windows: Tensor) -> Tensor:
        return torch.stack([column.values for column in self._columns(windows)], dim=2).unsqueeze(3)

    def spillover(self, encoded: Tensor, axes: Axes, sensors: list[int]) -> Tensor:
        """How far the log-covariance of the other sensors is from what it would be had these not been recorded.

        An entry of a matrix logarithm is listed under its row and its column, which decide it as long as
        correlations are weak. Strong ones carry every sensor into every entry.
        """
        spilt = torch.zeros_like(encoded)
        others = [sensor for sensor in range(len(axes.channels)) if sensor not in sensors]
        if not self.log_covariance or not others:
            return spilt
        channel, feature, partner = _log_covariance_cells(axes)
        logarithm = torch.zeros(len(encoded), len(axes.channels), len(axes.channels), dtype=torch.float64)
        values = encoded[:, channel, feature, 0].to(logarithm)
        logarithm[:, channel, partner] = logarithm[:, partner, channel] = values
        block = (slice(None), torch.tensor(others)[:, None], torch.tensor(others))
        difference = torch.zeros_like(logarithm)
        difference[block] = logarithm[block] - _matrix_log(_undo_matrix_log(logarithm)[block])
        spilt[:, channel, feature, 0] = difference[:, channel, partner].to(spilt)
        return spilt

    def _columns(self, windows: Tensor) -> Iterator[Column]:
        x = windows / self.scale.mean()
        for part, piece in enumerate(x.tensor_split(self.amplitude_parts, dim=2) if self.amplitude_parts else (), 1):
            yield Column(f"MAV_{part}", (piece.abs().mean(dim=2) + AMPLITUDE_FLOOR).log())
        x = x - x.mean(dim=2, keepdim=True)
        if self.power_bands or self.coherence_bands:
            yield from self._spectral(x)
        unit = x / (x.square().mean(dim=2, keepdim=True) + POWER_FLOOR).sqrt()
        if self.log_covariance:
            yield from _by_offset(LOG_COVARIANCE, _matrix_log(x @ x.mT / x.shape[2]), first=0)
        if self.correlation:
            yield from _by_offset("correlation", unit @ unit.mT / x.shape[2], first=1)
        if self.waveform:
            square = unit.square()
            yield Column("MAV over RMS", (unit.abs().mean(dim=2) + 0.01).log())
            yield Column("kurtosis", (square.square().mean(dim=2) + 0.1).log())
            yield Column("mean sign", unit.sign().mean(dim=2), INVERTED)
            yield Column("signed power", (unit * unit.abs()).mean(dim=2), INVERTED)
            yield Column("skewness", (unit * square).mean(dim=2), INVERTED)
        if self.dynamics:
            yield from dynamics(unit, self.signal, self.neighbours)

    def _spectral(self, x: Tensor) -> Iterator[Column]:
        taper = scipy.signal.get_window(("tukey", 0.25), x.shape[2])
        parts = real_dft(x * torch.tensor(taper / np.linalg.norm(taper), dtype=x.dtype, device=x.device))
        real, imaginary = (part[..., 1 : 1 + self._bins(x.shape[2])].contiguous() for part in parts)
        power = real.square() + imaginary.square()
        if self.power_bands:
            logs = (self._band_means(power, self.power_bands) + POWER_FLOOR).log()
            if self.relative_power:
                yield Column("level", logs.mean(dim=2))
                logs = logs - logs.mean(dim=2, keepdim=True)
            for band, name in enumerate(self._band_names(self.power_bands)):
                yield Column(f"power {name}", logs[..., band])
        if not self.coherence_bands:
            return
        size = (self._band_means(power, self.coherence_bands) + POWER_FLOOR / 10).sqrt()

        def normalised(kind: str, products: Tensor, partners: Partners, k: int, sign: int) -> Iterator[Column]:
            sizes = size * of_partners(size, [partner or 0 for partner in partners])
            values = self._band_means(products, self.coherence_bands) / sizes
            for band, name in enumerate(self._band_names(self.coherence_bands)):
                yield Column(f"{kind} {name} +{k}", values[..., band], (k, sign), partners)

        for k, partners in neighbour_pairs(self.signal.placement, self.neighbours).items():
            products = real * of_partners(real, partners) + imaginary * of_partners(imaginary, partners)
            yield from normalised("coherence", products, partners, k, 1)
        if self.follow_rate and self.top_hz > SLOW_TOP_HZ:
            for k, partners in neighbour_pairs(self.signal.placement, self.neighbours, directed=True).items():
                products = imaginary * of_partners(real, partners) - real * of_partners(imaginary, partners)
                yield from normalised("lead", products, partners, k, -1)

    def follows_electrodes(self) -> bool:
        return bool(self.coherence_bands) or self.dynamics

    def export_objection(self) -> str | None:
        return (
            "ONNX has no matrix logarithm. Train with transform.log_covariance=false." if self.log_covariance else None
        )

    def _bins(self, samples: int) -> int:
        return int(samples * self.top_hz / self.signal.sample_rate + 1e-9)

    def _band_edges(self, bands: int) -> np.ndarray:
        """As shares of `top_hz`. Following the rate, they grow with a power from 1 at 100 Hz to 2 at 500 Hz."""
        speed = np.log(self.top_hz / SLOW_TOP_HZ) / np.log(EMG_TOP_HZ / SLOW_TOP_HZ) if self.follow_rate else 0
        edges = np.linspace(0, 1, bands + 1) ** (1 + max(0, speed))
        return np.maximum(edges, np.arange(bands + 1) / self._bins(self.signal.samples))  # a bin each, at least

    def _band_means(self, values: Tensor, bands: int) -> Tensor:
        return band_means(values, np.ceil(self._band_edges(bands) * values.shape[2] - 1e-9))

    def _band_names(self, bands: int) -> list[str]:
        return [f"{low:.4g}-{high:.4g} Hz" for low, high in pairwise(self.top_hz * self._band_edges(bands))]


def _matrix_log(covariance: Tensor) -> Tensor:
    values, vectors = torch.linalg.eigh(covariance)
    values = values.clamp(min=0) + SHRINKAGE * values.mean(dim=1, keepdim=True) + POWER_FLOOR
    return vectors * values.log()[:, None] @ vectors.mT


def _undo_matrix_log(logarithm: Tensor) -> Tensor:
    values, vectors = torch.linalg.eigh(logarithm)
    values = values.exp() - POWER_FLOOR
    values = values - SHRINKAGE / (1 + SHRINKAGE) * values.mean(dim=1, keepdim=True)
    return vectors * values[:, None] @ vectors.mT


def _log_covariance_cells(axes: Axes) -> Tensor:
    """(3, cell): the channel, which is its row in the matrix, the feature, and its column in the matrix."""
    cells = []
    for row, channel in enumerate(axes.channels):
        for position, feature in enumerate(axes.features):
            if feature.startswith(LOG_COVARIANCE):
                partner = axes.cell_sensors.get((channel, feature), (channel,))[-1]
                cells.append((row, position, axes.channels.index(partner)))
    return torch.tensor(cells, dtype=torch.long).view(-1, 3).T


def _by_offset(name: str, matrix: Tensor, first: int) -> Iterator[Column]:
    """A symmetric (batch, channel, channel) matrix as its diagonals round the ring."""
    channels = matrix.shape[1]
    rows = torch.arange(channels, device=matrix.device)
    for k in range(first, 1 + channels // 2):
        values = matrix.flatten(1).index_select(1, rows * channels + (rows + k) % channels)
        yield Column(f"{name} +{k}", values, (k, 1), further_on(channels, k))
