"""The few sums that most hand-crafted features are made of, each computed once."""

from collections.abc import Callable

import torch
from torch import Tensor

from emgbio.transforms import kernels
from emgbio.transforms.spectra import real_dft

TINY = 1e-30


def _changes_sign(values: Tensor) -> Tensor:
    return values[..., :-1].sign() * values[..., 1:].sign() < 0


class Segments:
    """`x` is (batch, channel, segment, sample); every sum is (batch, channel, segment).

    `scale` and the thresholds are (channel, 1), in the unit of `x`. On the CPU the sums come from compiled
    kernels; the PyTorch form beside each serves GPUs, gradients and ONNX export.
    """

    def __init__(self, x: Tensor, sample_rate: float, scale: Tensor, threshold: Tensor, wamp_threshold: Tensor):
        self.x, self.length, self.sample_rate = x, x.shape[-1], sample_rate
        self.scale, self.threshold, self.wamp_threshold = scale, threshold, wamp_threshold
        plain = x.device.type == "cpu" and x.dtype == torch.float32 and not x.requires_grad and self.length > 1
        self._compiled = plain and not torch.compiler.is_exporting()
        self._known: dict[object, Tensor] = {}

    def once(self, key: object, compute: Callable[[], Tensor]) -> Tensor:
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def _common(self, which: int, terms: Callable[[], Tensor]) -> Tensor:
        if not self._compiled:
            return self.once(which, lambda: terms().to(self.x.dtype).sum(-1))
        levels = torch.cat([self.threshold, self.wamp_threshold], dim=1)
        return self.once("common", lambda: kernels.row_sums(self.x, kernels.COMMON, levels))[which]

    def steps(self) -> Tensor:
        return self.once("steps", lambda: self.x[..., 1:] - self.x[..., :-1])

    def abs_sum(self) -> Tensor:
        return self._common(kernels.ABS, self.x.abs)

    def square_sum(self) -> Tensor:
        return self._common(kernels.SQUARE, self.x.square)

    def abs_step_sum(self) -> Tensor:
        return self._common(kernels.ABS_STEP, lambda: self.steps().abs())

    def square_step_sum(self) -> Tensor:
        return self._common(kernels.SQUARE_STEP, lambda: self.steps().square())

    def crossings(self) -> Tensor:
        level = self.threshold[..., None]
        return self._common(kernels.CROSSINGS, lambda: _changes_sign(self.x) & (self.steps().abs() >= level))

    def big_steps(self) -> Tensor:
        return self._common(kernels.BIG_STEPS, lambda: self.steps().abs() > self.wamp_threshold[..., None])

    def turns(self) -> Tensor:
        def terms() -> Tensor:
            big = self.steps().abs() >= self.threshold[..., None]
            return _changes_sign(self.steps()) & (big[..., :-1] | big[..., 1:])

        return self._common(kernels.TURNS, terms)

    def lagged_sum(self, lag: int) -> Tensor:
        if self._compiled:
            return kernels.row_sums(self.x, kernels.LAGGED, self.scale, lag)[0]
        return (self.x[..., lag:] * self.x[..., : self.length - lag]).sum(-1)

    def log_abs_sum(self) -> Tensor:
        floor = 1e-6 * self.scale
        if self._compiled:
            return kernels.row_sums(self.x, kernels.LOG_ABS, floor)[0]
        return self.x.abs().maximum(floor[..., None]).log().sum(-1)

    def power(self) -> Tensor:
        """|DFT|^2, (batch, channel, segment, bin)."""

        def compute() -> Tensor:
            real, imaginary = real_dft(self.x)
            return torch.addcmul(real * real, imaginary, imaginary)

        return self.once("power", compute)

    def frequencies(self) -> Tensor:
        """Hz of each bin of `power`."""
        return torch.arange(self.length // 2 + 1).to(self.x) * (self.sample_rate / self.length)
