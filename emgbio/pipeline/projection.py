"""The maps that a pipeline keeps in order to compare people whom its model never saw."""

import torch
from torch import Tensor

from emgbio.models.base import Refittable

NEAREST_SHARE = 0.025  # of the cohort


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
    """Maps a recording's mean features to its pattern, which tells people apart, and its shape, which tells gestures.

    Pipelines of format 1 have none.
    """

    optional = ("mean", "directions", "gesture_directions", "likeness", "cohort")
    mean: Tensor  # (cell,), not standardised
    directions: Tensor  # (cell, size), scaled so that a training trial's pattern is typically of length 1
    gesture_directions: Tensor
    likeness: Tensor  # (2,): the least cosine of shapes that counts as a repeat in one sitting, and the typical one
    cohort: Tensor  # (row, size): unit patterns of the training people's gestures, under every turn

    def __init__(self) -> None:
        super().__init__()
        for name in self.optional:
            self.register_buffer(name, torch.zeros(0))

    @property
    def fitted(self) -> bool:
        return bool(self.directions.numel())

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        centred = features - self.mean
        return centred @ self.directions, torch.nn.functional.normalize(centred @ self.gesture_directions, dim=-1)

    def commonness(self, patterns: Tensor) -> Tensor:
        """(row,): the mean cosine of (row, size) patterns to the nearest of the cohort."""
        cosines = torch.nn.functional.normalize(patterns, dim=1) @ self.cohort.T
        return cosines.topk(1 + int(NEAREST_SHARE * len(self.cohort))).values.mean(dim=1)
