"""The single-view CNN that EMGCipher explains."""

from typing import Any, Literal

import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count
from emgbio.errors import EmgbioError
from emgbio.models.base import Bottleneck, Criterion, Model
from emgbio.models.dropout import Dropout

HIDDEN = 128


class LocallyConnected(nn.Module):
    """A padded convolution with separate weights at each of the height x width positions."""

    def __init__(self, channels: int, height: int, width: int, kernel: int) -> None:
        super().__init__()
        self.kernel, inputs = kernel, channels * kernel**2
        self.weight = nn.Parameter(torch.empty(height * width, inputs, channels))
        self.bias = nn.Parameter(torch.empty(height * width, 1, channels))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        bound = self.weight.shape[1] ** -0.5
        nn.init.uniform_(self.weight, -bound, bound)
        nn.init.zeros_(self.bias)

    def forward(self, x: Tensor) -> Tensor:
        patches = nn.functional.unfold(x, self.kernel, padding=self.kernel // 2) if self.kernel > 1 else x.flatten(2)
        out = torch.baddbmm(self.bias, patches.permute(2, 0, 1), self.weight)
        return out.transpose(0, 1).contiguous().unflatten(1, x.shape[2:]).permute(0, 3, 1, 2)


class Heads(nn.ModuleDict):
    """The last two layers, once for each axis that can be explained; their logits are averaged."""

    def forward(self, embedding: Tensor) -> Tensor:
        return torch.stack([head(embedding) for head in self.values()]).mean(dim=0)


class SVCNN(Model):
    """Takes sensors x features as one image. `bottleneck` sets q, the width of the last but one layer.

    The paper trains one network with q = sensors and another with q = features; `both` gives one network
    the two endings.
    """

    accepts = ("features",)
    convolutional = True
    head: Heads

    def __init__(
        self, bottleneck: Literal["both", "sensors", "features"] = "both", filters: Count = 64, local_kernel: Count = 1
    ) -> None:
        super().__init__()
        if local_kernel % 2 == 0:
            raise EmgbioError(f"model.local_kernel={local_kernel} must be odd, so that padding keeps the size.")
        self.bottleneck, self.filters, self.local_kernel = bottleneck, filters, local_kernel

    def build(self, axes: Axes, classes: int) -> None:
        self.require_stacked(axes)
        sensors, features, _ = axes.shape
        spatial = [
            nn.Conv2d(1, self.filters, 3, padding=1),
            nn.Conv2d(self.filters, self.filters, 3, padding=1),
            *(LocallyConnected(self.filters, sensors, features, self.local_kernel) for _ in range(2)),
        ]
        blocks = (nn.Sequential(layer, nn.BatchNorm2d(self.filters), nn.ReLU(inplace=True)) for layer in spatial)
        self.convolutions = nn.Sequential(nn.BatchNorm2d(1), *blocks)
        self.dense = nn.Sequential(
            Dropout(0.3),
            *(nn.Linear(self.filters * sensors * features, HIDDEN), nn.ReLU(), Dropout(0.5)),
            *(nn.Linear(HIDDEN, HIDDEN), nn.ReLU(), Dropout(0.5)),
        )
        widths = {"sensors": sensors, "features": features}
        self.head = Heads(
            {
                # Linear between the two, since a narrow ReLU layer loses units that it never gets back.
                axis: nn.Sequential(nn.Linear(HIDDEN, widths[axis]), nn.Linear(widths[axis], classes))
                for axis in self.bottleneck_axes()
            }
        )

    def image(self, x: Tensor) -> Tensor:
        """The last feature map, (batch, filter, sensor, feature)."""
        return self.convolutions(x.permute(0, 3, 1, 2))

    def embed(self, x: Tensor) -> Tensor:
        if self.training and self.local_kernel == 1:
            return self.dense(self._image_by_position(x).transpose(0, 1).flatten(1))
        return self.dense(self.image(x).permute(0, 2, 3, 1).flatten(1))

    def _image_by_position(self, x: Tensor) -> Tensor:
        """`image` as (position, batch, filter). Staying in that order spares two copies in each layer."""
        rows = self.convolutions[:3](x.permute(0, 3, 1, 2)).permute(2, 3, 0, 1).flatten(0, 1).contiguous()
        blocks: Any = self.convolutions[3:]
        for local, norm, _ in blocks:
            mixed = torch.baddbmm(local.bias, rows, local.weight)
            rows = norm(mixed.view(-1, self.filters, 1, 1)).relu().view_as(mixed)
        return rows

    def loss(self, x: Tensor, labels: Tensor, criterion: Criterion) -> Tensor:
        embedding = self.embed(x)
        return torch.stack([criterion(head(embedding), labels) for head in self.head.values()]).mean()

    def feature_map(self) -> nn.Module:
        return self.convolutions

    def bottleneck_axes(self) -> tuple[str, ...]:
        return ("sensors", "features") if self.bottleneck == "both" else (self.bottleneck,)

    def read_bottlenecks(self, x: Tensor) -> dict[str, Bottleneck]:
        activation, embedding = self.image(x).sum(dim=1), self.embed(x)
        return {
            axis: Bottleneck(activation, head.get_parameter("1.weight").T, head(embedding))
            for axis, head in self.head.items()
        }
