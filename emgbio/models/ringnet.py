"""Our model for identity across sessions: convolutions round the ring of electrodes, and a cosine margin."""

import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count, Fraction
from emgbio.electrodes import Electrodes
from emgbio.models.base import Criterion, Model
from emgbio.models.dropout import Dropout

SCALE = 16.0  # turns cosines into logits


class RingLayer(nn.Module):
    """A convolution over each sensor and its two neighbours, on (batch, sensor, width). An absent one is zero."""

    sources: Tensor
    present: Tensor

    def __init__(self, inputs: int, outputs: int, electrodes: Electrodes) -> None:
        super().__init__()
        self.mix, self.norm = nn.Linear(3 * inputs, outputs, bias=False), nn.BatchNorm1d(outputs)
        triples = zip(electrodes.partners(-1), range(electrodes.count), electrodes.partners(1), strict=True)
        sources = [sensor for triple in triples for sensor in triple]
        self.complete = None not in sources
        self.register_buffer("sources", torch.tensor([sensor or 0 for sensor in sources]), persistent=False)
        self.register_buffer("present", torch.tensor([[sensor is not None] for sensor in sources]), persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        triples = x.index_select(1, self.sources)
        triples = triples if self.complete else triples * self.present
        mixed = self.mix(triples.reshape(-1, x.shape[1], 3 * x.shape[2]))
        return self.norm(mixed.flatten(0, 1)).relu().view_as(mixed)


class Linears(nn.Module):
    """Each member's values, (member, batch, output)."""

    def __init__(self, members: int, size: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.empty(members, size, outputs).uniform_(-(size**-0.5), size**-0.5))
        self.bias = nn.Parameter(torch.zeros(members, 1, outputs))

    def forward(self, embedding: Tensor) -> Tensor:
        return embedding.relu().unflatten(1, self.weight.shape[:2]).transpose(0, 1) @ self.weight + self.bias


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
    large_products = True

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
                RingLayer(features, self.width, axes.placement),
                RingLayer(self.width, self.width, axes.placement),
                nn.Flatten(),
                Dropout(self.dropout),
                nn.Linear(sensors * self.width, self.embedding, bias=False),
                nn.BatchNorm1d(self.embedding),
            )
            for _ in range(self.members)
        )
        head = Cosines if self.outputs == "classes" else Linears
        self.head = head(self.members, self.embedding, classes)

    def follows_electrodes(self) -> bool:
        return True

    def embed(self, x: Tensor) -> Tensor:
        x = x.mean(dim=3)
        return torch.cat([body(x) for body in self.bodies], dim=1)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.embed(x)).mean(dim=0)

    def loss(self, x: Tensor, labels: Tensor, criterion: Criterion) -> Tensor:
        logits = self.head(self.embed(x))
        if self.outputs == "classes":
            logits = logits - SCALE * self.margin * nn.functional.one_hot(labels, logits.shape[2])
        return criterion(logits.flatten(0, 1), torch.cat([labels] * self.members))
