"""Our model for identity across sessions: convolutions round the ring of electrodes, and a cosine margin."""

import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count, Fraction
from emgbio.models.base import Criterion, Model

SCALE = 16.0  # turns cosines into logits


class RingLayer(nn.Module):
    """A convolution over each sensor and its two neighbours, on (batch, sensor, width)."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.mix, self.norm = nn.Linear(3 * inputs, outputs, bias=False), nn.BatchNorm1d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        mixed = self.mix(torch.cat([x.roll(1, 1), x, x.roll(-1, 1)], dim=2))
        return self.norm(mixed.flatten(0, 1)).relu().view_as(mixed)


class Cosines(nn.Module):
    """Each member's scaled cosine to each class's centre, (member, batch, class)."""

    def __init__(self, members: int, size: int, classes: int) -> None:
        super().__init__()
        self.centres = nn.Parameter(torch.empty(members, size, classes).uniform_(-(size**-0.5), size**-0.5))

    def forward(self, embedding: Tensor) -> Tensor:
        apart = embedding.unflatten(1, self.centres.shape[:2]).transpose(0, 1)
        return SCALE * nn.functional.normalize(apart, dim=2) @ nn.functional.normalize(self.centres, dim=1)


class RingNet(Model):
    """`members` small networks whose logits are averaged. Frames, if there are any, are averaged first."""

    accepts = ("spectrogram", "features", "sequence")
    pools_logits = True
    sensors_alike = True

    def __init__(
        self,
        members: Count = 4,
        width: Count = 64,
        embedding: Count = 256,
        margin: Fraction = 0.1,
        dropout: Fraction = 0.2,
    ) -> None:
        super().__init__()
        self.members, self.width, self.embedding = members, width, embedding
        self.margin, self.dropout = margin, dropout

    def build(self, axes: Axes, classes: int) -> None:
        self.require_stacked(axes)
        sensors, features, _ = axes.shape
        self.bodies = nn.ModuleList(
            nn.Sequential(
                RingLayer(features, self.width),
                RingLayer(self.width, self.width),
                nn.Flatten(),
                nn.Dropout(self.dropout),
                nn.Linear(sensors * self.width, self.embedding, bias=False),
                nn.BatchNorm1d(self.embedding),
            )
            for _ in range(self.members)
        )
        self.head = Cosines(self.members, self.embedding, classes)

    def embed(self, x: Tensor) -> Tensor:
        x = x.mean(dim=3)
        return torch.cat([body(x) for body in self.bodies], dim=1)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.embed(x)).mean(dim=0)

    def loss(self, x: Tensor, labels: Tensor, criterion: Criterion) -> Tensor:
        logits = self.head(self.embed(x))
        logits = logits - SCALE * self.margin * nn.functional.one_hot(labels, logits.shape[2])
        return criterion(logits.flatten(0, 1), labels.repeat(self.members))
