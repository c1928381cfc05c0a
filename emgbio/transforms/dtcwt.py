"""Hand-crafted features of the levels of a dual-tree complex wavelet transform."""

import math
from dataclasses import replace

import torch
from torch import Tensor, nn

from emgbio.axes import Axes, SignalSpec
from emgbio.component import Auto, Count, Fraction, Names, NonNegative, Positive
from emgbio.errors import EmgbioError
from emgbio.transforms import dual_tree
from emgbio.transforms.features import Features

AUTO_LOWEST_HZ = 25


class DTCWT(Features):
    """Features of each level's subband signal (D1 is the finest, A the remaining low-pass).

    With `merge`, features of all coefficients laid end to end, which gives the paper's one row per channel.
    """

    def __init__(
        self,
        names: Names = ["channel_transformer"],  # noqa: B006 (validation copies it)
        levels: Count | Auto = "auto",
        merge: bool = False,
        log: bool = True,
        segment_ms: Positive | Auto | None = None,
        segment_overlap: Fraction = 0.0,
        threshold: NonNegative | None = None,
        noise_share: NonNegative = 0.0,
        wamp_share: NonNegative = 0.2,
    ) -> None:
        super().__init__(names, log, segment_ms, segment_overlap, threshold, noise_share, wamp_share)
        if merge and segment_ms:
            raise EmgbioError("transform.merge=true leaves no time axis to cut. Set transform.segment_ms=null.")
        self.wanted_levels, self.merge = levels, merge

    def build(self, signal: SignalSpec) -> Axes:
        most = max(1, math.floor(math.log2(signal.samples)) - 1)
        suitable = max(1, min(most, math.floor(math.log2(signal.sample_rate / 2 / AUTO_LOWEST_HZ))))
        self.levels = suitable if self.wanted_levels == "auto" else self.wanted_levels
        if self.levels > most:
            raise EmgbioError(
                f"transform.levels={self.levels} is too deep for a window of {signal.length_ms:g} ms. "
                f"Use at most {most}, or a longer window.length_ms."
            )
        axes = super().build(signal)
        if self.merge:
            return axes
        bands = [*(f"D{level}" for level in range(1, self.levels + 1)), "A"]
        return replace(axes, features=tuple(f"{name}_{band}" for band in bands for name in axes.features))

    def forward(self, windows: Tensor) -> Tensor:
        _, channels, samples = windows.shape
        rows = nn.functional.pad(windows, (0, -samples % 2**self.levels), mode="reflect").flatten(0, 1)
        if self.merge:
            levels = [level for tree in (0, 1) for level in dual_tree.analyse(rows, self.levels, tree)]
            return self.extract(torch.cat(levels, dim=-1).unflatten(0, (-1, channels)), self.scale)
        bands = self.levels + 1
        signals = dual_tree.subbands(rows, self.levels)[..., :samples].reshape(-1, channels * bands, samples)
        features = self.extract(signals, self.scale.expand(channels, bands).reshape(-1, 1))
        return features.reshape(-1, channels, bands * features.shape[2], features.shape[3])
