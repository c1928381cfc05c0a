"""The hand-crafted features that take more than a line. Each maps `Segments` to (batch, channel, segment)."""

import torch
from torch import Tensor

from emgbio.transforms.segments import TINY, Segments

PSR_HALF_WIDTH_HZ = 20


def _positions(s: Segments) -> Tensor:
    """Sample numbers from 1."""
    return torch.arange(1, s.length + 1).to(s.x)


def _middle(s: Segments, parts: int) -> Tensor:
    """Which samples lie outside the first and last of `parts` equal parts."""
    return (parts * _positions(s) >= s.length) & (parts * _positions(s) <= (parts - 1) * s.length)


def mmav(s: Segments) -> Tensor:
    return (s.x.abs() * torch.where(_middle(s, 4), 1.0, 0.5)).mean(-1)


def mmav2(s: Segments) -> Tensor:
    share = _positions(s) / s.length
    return (s.x.abs() * (4 * torch.minimum(share, 1 - share)).clamp(max=1)).mean(-1)


def _enhanced(values: Tensor, middle: Tensor) -> Tensor:
    root = values.abs().sqrt()
    return torch.where(middle, root * root.sqrt(), root)


def emav(s: Segments) -> Tensor:
    return _enhanced(s.x, _middle(s, 5)).mean(-1)


def ewl(s: Segments) -> Tensor:
    return _enhanced(s.steps(), _middle(s, 5)[1:]).sum(-1)


def mavs(s: Segments) -> Tensor:
    """The MAV of the second half less that of the first."""
    half = s.length // 2
    first = Segments(s.x[..., :half], s.sample_rate, s.scale, s.threshold, s.wamp_threshold).abs_sum()
    return (s.abs_sum() - first) / (s.length - half) - first / half


def mfl(s: Segments) -> Tensor:
    return 0.5 * (s.square_step_sum() + (1e-6 * s.scale) ** 2).log10()


def _centred(s: Segments) -> Tensor:
    return s.once("centred", lambda: s.x - s.x.mean(-1, keepdim=True))


def std(s: Segments) -> Tensor:
    return (_centred(s).square().sum(-1) / (s.length - 1)).sqrt()


def moment(s: Segments, order: int) -> Tensor:
    """The standardised moment; 0 on a flat segment."""
    spread = _centred(s).square().mean(-1, keepdim=True).sqrt()
    flat = spread <= 1e-6 * s.x[..., :1].abs()
    return torch.where(flat, 0, _centred(s) / (spread + TINY)).pow(order).mean(-1)


def autoregression(s: Segments, order: int) -> Tensor:
    """Yule-Walker coefficients a in x[n] = sum of a[k] x[n - k], by Levinson's recursion; (order, ...)."""

    def solve() -> Tensor:
        sums = [s.square_sum(), *(s.lagged_sum(lag) for lag in range(1, order + 1))]
        lags = [each / (sums[0] + TINY) for each in sums]
        error = torch.ones_like(lags[0])
        a: list[Tensor] = []
        for step in range(1, order + 1):
            gain = (lags[step] - sum(a[k] * lags[step - 1 - k] for k in range(step - 1))) / error
            gain = gain.clamp(-1, 1)  # true in exact arithmetic
            a = [a[k] - gain * a[step - 2 - k] for k in range(step - 1)] + [gain]
            error = (error * (1 - gain * gain)).clamp(min=1e-7)
        return torch.stack(a)

    return s.once(("autoregression", order), solve)


def _total_power(s: Segments) -> Tensor:
    return s.once("total power", lambda: s.power().sum(-1) + TINY)


def mnf(s: Segments) -> Tensor:
    return (s.power() * s.frequencies()).sum(-1) / _total_power(s)


def mdf(s: Segments) -> Tensor:
    """The lowest frequency at which the cumulative power reaches half of all."""
    cumulative = s.power().cumsum(-1)
    return (cumulative < cumulative[..., -1:] / 2).to(s.x.dtype).sum(-1) * (s.sample_rate / s.length)


def psr(s: Segments) -> Tensor:
    """The share of the power within 20 Hz of the spectrum's peak."""
    distance = (torch.arange(s.length // 2 + 1, device=s.x.device) - s.power().argmax(-1, keepdim=True)).abs()
    near = distance <= int(PSR_HALF_WIDTH_HZ * s.length / s.sample_rate)
    return (s.power() * near).sum(-1) / _total_power(s)


def band_power(s: Segments, low_hz: float, high_hz: float) -> Tensor:
    """Mean one-sided power density over [low, high); the nearest bin's where the band holds none."""
    bins = range(s.length // 2 + 1)
    hz = [index * s.sample_rate / s.length for index in bins]
    inside = [index for index in bins if low_hz <= hz[index] < high_hz]
    inside = inside or [min(bins, key=lambda index: abs(hz[index] - (low_hz + high_hz) / 2))]
    sides = s.x.new_tensor([1 if 2 * index % s.length == 0 else 2 for index in inside])
    return (s.power()[..., inside[0] : inside[-1] + 1] * sides).mean(-1) / (s.length * s.sample_rate)
