"""What adaptation adds to a fitted pipeline: it turns the band back, recentres, and gives a second opinion."""

import torch
from torch import Tensor

from emgbio.models.base import Refittable


class Correction(Refittable):
    """Empty, and without effect, until a pipeline is adapted."""

    optional = ("order", "signs", "shift", "trust", "weight", "bias")
    order: Tensor  # (channel,): which recorded channel now lies where the model's did
    signs: Tensor  # (channel, 1)
    shift: Tensor  # (channel, feature, 1), taken off the model's standardised input
    trust: Tensor  # (1,): the weight of the model's outputs
    weight: Tensor  # (summary, output): a linear model of `ClassStatistics.summarise`, added to them
    bias: Tensor

    def __init__(self) -> None:
        super().__init__()
        for name in self.optional:
            self.register_buffer(name, torch.zeros(0, dtype=torch.long if name == "order" else torch.float32))

    @property
    def turns(self) -> bool:
        return bool(self.order.numel())

    @property
    def refits(self) -> bool:
        return bool(self.weight.numel())

    def turn(self, windows: Tensor) -> Tensor:
        """(batch, channel, sample) as if the band had not moved."""
        return windows.index_select(1, self.order) * self.signs if self.turns else windows

    def recentre(self, standardised: Tensor) -> Tensor:
        return standardised - self.shift if self.shift.numel() else standardised

    def forward(self, outputs: Tensor, summaries: Tensor) -> Tensor:
        return self.trust * outputs + summaries @ self.weight + self.bias
