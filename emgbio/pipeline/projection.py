"""The maps that a pipeline keeps in order to compare people whom its model never saw."""

import torch
from torch import Tensor

from emgbio.models.base import Refittable


class Whitening(Refittable):
    """An affine map of embeddings. Until it is fitted, it changes nothing.

    `cohort` is (condition, person, size): the training people's templates, as recorded and at other gains.
    """

    optional = ("cohort",)
    mean: Tensor
    directions: Tensor
    cohort: Tensor

    def __init__(self) -> None:
        super().__init__()
        for name in ("mean", "directions", "cohort"):
            self.register_buffer(name, torch.zeros(0))

    def forward(self, embeddings: Tensor) -> Tensor:
        return (embeddings - self.mean) @ self.directions if self.mean.numel() else embeddings


class LinearScorer(Refittable):
    """An affine map of a recording's mean features to its pattern. Pipelines of format 1 have none."""

    optional = ("mean", "directions", "likeness")
    mean: Tensor  # (cell,), not standardised
    directions: Tensor  # (cell, size)
    likeness: Tensor  # (2,): the least cosine that counts as the same gesture in one sitting, and the typical one

    def __init__(self) -> None:
        super().__init__()
        for name in self.optional:
            self.register_buffer(name, torch.zeros(0))

    @property
    def fitted(self) -> bool:
        return bool(self.directions.numel())

    def forward(self, features: Tensor) -> Tensor:
        return torch.nn.functional.normalize((features - self.mean) @ self.directions, dim=-1)
