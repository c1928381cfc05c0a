"""What every augmentation does."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from torch import Tensor

from emgbio.axes import Axes
from emgbio.component import Component


@dataclass(frozen=True)
class TrainingSet:
    """What an augmentation may learn from. `batches()` gives transformed windows and their targets, on the CPU."""

    axes: Axes
    std: Tensor  # (channel, feature, 1), on the device of the training
    batches: Callable[[], Iterator[tuple[Tensor, Tensor]]]


class Augmentation(Component):
    """Varies transformed training windows, before they are standardised. Subclasses give `__call__`.

    Draw random numbers from PyTorch, whose seed is set for each epoch.
    """

    group = "augmentation"

    def prepare(self, training: TrainingSet) -> None:
        """Called once before a training."""
        self.training = training

    def __call__(self, batch: Tensor, targets: Tensor) -> Tensor:
        """(batch, channel, feature, time) -> the same. `targets` are class numbers, or (batch, output) values."""
        raise NotImplementedError
