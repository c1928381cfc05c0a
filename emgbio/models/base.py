"""What every model does, whether it is trained by gradient descent or fitted in one go."""

import contextlib
from collections.abc import Callable
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import Axes, Kind
from emgbio.component import Component
from emgbio.memory import require

Criterion = Callable[[Tensor, Tensor], Tensor]
COPIES_PER_WEIGHT = 5  # itself, its gradient, Adam's two moments and the best epoch's


class Model(Component, nn.Module):
    """Maps standardised (batch, channel, feature, time) to (batch, class) logits.

    Subclasses give `build`, which creates the layers and among them `head`, and `embed`.
    """

    group = "model"
    accepts: ClassVar[tuple[Kind, ...]] = ("signal", "spectrogram", "features", "sequence")
    convolutional: ClassVar[bool] = False  # if so, `feature_map` returns the layer that Grad-CAM reads
    pools_logits: ClassVar[bool] = False  # a trial's scores come from its mean logits, not mean probabilities
    head: nn.Module

    def setup(self, axes: Axes, classes: int) -> None:
        """Build the layers, after a trial without memory has shown that they will fit."""
        sketch = self.clone()
        with contextlib.suppress(RuntimeError, NotImplementedError), torch.device("meta"):
            sketch.build(axes, classes)  # may fail in a user's model that needs real numbers
        weights = sum(parameter.numel() for parameter in sketch.parameters())
        require(4 * COPIES_PER_WEIGHT * weights, f"model={self.name}", "Make the model or its input smaller.")
        self.build(axes, classes)

    def build(self, axes: Axes, classes: int) -> None:
        raise NotImplementedError

    def embed(self, x: Tensor) -> Tensor:
        """(batch, size): what `head` decides on, and what people are enrolled with."""
        raise NotImplementedError

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.embed(x))

    def loss(self, x: Tensor, labels: Tensor, criterion: Criterion) -> Tensor:
        return criterion(self(x), labels)

    def feature_map(self) -> nn.Module:
        raise NotImplementedError

    def parameter_count(self) -> int:
        return sum(parameter.numel() for parameter in self.parameters())


class Estimator(Model):
    """A model with no epochs. `embed` is a fixed summary, and `fit` turns summaries into `head`'s tensors."""

    accepts: ClassVar[tuple[Kind, ...]] = ("spectrogram", "features", "sequence")

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        """`summaries` is (window, size) and `labels` (window,), with every class present."""
        raise NotImplementedError
