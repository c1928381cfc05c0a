"""What every model does, whether it is trained by gradient descent or fitted in one go."""

import contextlib
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import Axes, Kind
from emgbio.component import Component
from emgbio.errors import EmgbioError
from emgbio.memory import require

Outputs = Literal["classes", "values"]
Criterion = Callable[[Tensor, Tensor], Tensor]
COPIES_PER_WEIGHT = 5  # itself, its gradient, Adam's two moments and the best epoch's


class Bottleneck(NamedTuple):
    """An ending whose last but one layer has a unit for each sensor, or for each feature."""

    activation: Tensor  # (batch, sensor, feature): the last feature map, summed over its filters
    weights: Tensor  # (unit, class), of the last layer
    logits: Tensor  # (batch, class)


class Refittable(nn.Module):
    """A module whose buffers only get their size when they are fitted or loaded."""

    optional: ClassVar[tuple[str, ...]] = ()  # those that earlier formats lack, and that then stay empty

    def _load_from_state_dict(self, state_dict: dict[str, Tensor], *args: Any, **kwargs: Any) -> None:
        for name in self.optional:
            state_dict.setdefault(args[0] + name, self.get_buffer(name))
        for name, buffer in list(self.named_buffers(recurse=False)):
            if (key := args[0] + name) in state_dict:
                setattr(self, name, buffer.new_empty(state_dict[key].shape))
        super()._load_from_state_dict(state_dict, *args, **kwargs)


class Model(Component, nn.Module):
    """Maps standardised (batch, channel, feature, time) to (batch, class) logits, or to standardised values.

    Subclasses give `build`, which creates the layers and among them `head`, and `embed`.
    """

    group = "model"
    accepts: ClassVar[tuple[Kind, ...]] = ("signal", "spectrogram", "features", "sequence")
    convolutional: ClassVar[bool] = False  # if so, `feature_map` returns the layer that Grad-CAM reads
    large_products: ClassVar[bool] = False  # its time goes into matrix products, as a convolutional one's does
    pools_logits: ClassVar[bool] = False  # a trial's scores come from its mean logits, not mean probabilities
    sensors_alike: ClassVar[bool] = False  # its weights are shared by the sensors, so their scale must be too
    has_gradients: ClassVar[bool] = True  # its scores change smoothly with its input
    has_epochs: ClassVar[bool] = True  # it is trained by gradient descent
    predicts: ClassVar[tuple[Outputs, ...]] = ("classes", "values")
    outputs: Outputs = "classes"  # what it is built for; the pipeline sets it
    head: nn.Module

    def setup(self, axes: Axes, classes: int) -> None:
        """Build the layers, after a trial without memory has shown that they will fit."""
        if self.outputs not in self.predicts:
            instead = "model=ridge or a network such as mlp" if self.outputs == "values" else "model=lda"
            raise EmgbioError(f"model={self.name} cannot predict {self.outputs}, as this task needs. Use {instead}.")
        sketch = self.clone()
        sketch.outputs = self.outputs
        with contextlib.suppress(RuntimeError, NotImplementedError), torch.device("meta"):
            sketch.build(axes, classes)  # may fail in a user's model that needs real numbers
        weights = sum(parameter.numel() for parameter in sketch.parameters())
        require(4 * COPIES_PER_WEIGHT * weights, f"model={self.name}", "Make the model or its input smaller.")
        self.build(axes, classes)
        if self.convolutional:
            self.to(memory_format=torch.channels_last)

    def require_stacked(self, axes: Axes) -> None:
        if axes.panels > 1:
            raise EmgbioError(f"model={self.name} needs each sensor as a channel. Use transform.layout=stacked.")

    def build(self, axes: Axes, classes: int) -> None:
        raise NotImplementedError

    def embed(self, x: Tensor) -> Tensor:
        """(batch, size): what `head` decides on, and what people are enrolled with."""
        raise NotImplementedError

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.embed(x))

    def loss(self, x: Tensor, labels: Tensor, criterion: Criterion) -> Tensor:
        return criterion(self(x), labels)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        """For models without epochs; see `Estimator`."""
        raise NotImplementedError

    def feature_map(self) -> nn.Module:
        raise NotImplementedError

    def attention_axis(self) -> str | None:
        """If it attends to tokens, what each stands for: a `channel`, a `frequency` or a `time`."""
        return None

    def attention_maps(self, x: Tensor) -> list[Tensor]:
        """Given an `attention_axis`, each block's (batch, head, token, token). Token 0 is the class token."""
        raise NotImplementedError

    def bottleneck_axes(self) -> tuple[str, ...]:
        """Those of `sensors` and `features` for which it has a `Bottleneck`."""
        return ()

    def read_bottlenecks(self, x: Tensor) -> dict[str, Bottleneck]:
        """One for each of `bottleneck_axes`."""
        raise NotImplementedError

    def parameter_count(self) -> int:
        return sum(parameter.numel() for parameter in self.parameters())


class Estimator(Model):
    """A model with no epochs. `embed` is a fixed summary, and `fit` turns summaries into `head`'s tensors."""

    accepts: ClassVar[tuple[Kind, ...]] = ("spectrogram", "features", "sequence")
    has_epochs: ClassVar[bool] = False
    predicts: ClassVar[tuple[Outputs, ...]] = ("classes",)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        """`summaries` is (window, size) and `labels` (window,), of every class; or values, (window, output)."""
        raise NotImplementedError
