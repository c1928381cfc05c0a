"""White noise."""

import torch
from torch import Tensor

from emgbio.augmentations.base import Augmentation
from emgbio.component import NonNegative


class Noise(Augmentation):
    """`size` is in standard deviations of each feature."""

    def __init__(self, size: NonNegative = 0.3) -> None:
        super().__init__()
        self.size = size

    def __call__(self, batch: Tensor, targets: Tensor) -> Tensor:
        return batch.addcmul(torch.randn_like(batch), self.training.std, value=self.size)
