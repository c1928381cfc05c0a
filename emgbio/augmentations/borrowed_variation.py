"""Another window's variation, which teaches a network to ignore what varies within all classes, as LDA does."""

import torch
from torch import Tensor, nn

from emgbio.augmentations.base import Augmentation, TrainingSet
from emgbio.component import NonNegative


class BorrowedVariation(Augmentation):
    """Adds how another window differs from what its own target predicts: for a class, that is the class's mean.

    The difference is weighted at random, with a standard deviation of `size`.
    """

    name = "borrowed_variation"

    def __init__(self, size: NonNegative = 0.7) -> None:
        super().__init__()
        self.size = size

    def prepare(self, training: TrainingSet) -> None:
        self._classes = 1 + max(int(targets.max()) for _, targets in training.batches())
        squares, products = torch.zeros(()), torch.zeros(())
        for batch, targets in training.batches():
            predictors = self._predictors(targets)
            squares = squares + (predictors.T @ predictors).double()
            products = products + (predictors.T @ batch.flatten(1)).double()
        self._weights = (torch.linalg.pinv(squares, rtol=1e-9) @ products).to(training.std)

    def _predictors(self, targets: Tensor) -> Tensor:
        if targets.is_floating_point():
            return nn.functional.pad(targets, (0, 1), value=1.0)
        return nn.functional.one_hot(targets, self._classes).float()

    def __call__(self, batch: Tensor, targets: Tensor) -> Tensor:
        amount = self.size * torch.randn(len(batch), 1, 1, 1, device=batch.device)
        expected = self._predictors(targets) @ self._weights if targets.is_floating_point() else self._weights[targets]
        return batch + amount * (batch - expected.view_as(batch)).roll(1, dims=0)
