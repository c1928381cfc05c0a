"""The CQT paper's network: three convolutions, two max-pools and two linear layers."""

import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count, Fraction
from emgbio.models.base import Model


class CNN(Model):
    """Before the linear layers, time is averaged down to `time_steps` per sensor panel."""

    convolutional = True
    averaging: Tensor

    def __init__(
        self,
        widths: tuple[Count, Count, Count] = (32, 64, 64),
        hidden: Count = 128,
        time_steps: Count = 1,
        dropout: Fraction = 0.2,
        batch_norm: bool = True,
    ) -> None:
        super().__init__()
        self.widths, self.hidden, self.time_steps, self.dropout = widths, hidden, time_steps, dropout
        self.batch_norm = batch_norm

    def build(self, axes: Axes, classes: int) -> None:
        channels, height, width = axes.shape
        layers: list[nn.Module] = []
        for block, filters in enumerate(self.widths):
            layers.append(nn.Conv2d(channels, filters, 3, padding=1, bias=not self.batch_norm))
            layers += [nn.BatchNorm2d(filters), nn.ReLU()] if self.batch_norm else [nn.ReLU()]
            channels = filters
            if block < 2:
                # Neighbouring hand-crafted features are unrelated, and sensors must not merge: pool neither.
                rows = 2 if axes.kind == "spectrogram" and height > 1 else 1
                columns = 2 if width >= 2 * axes.panels else 1
                layers.append(nn.MaxPool2d((rows, columns), ceil_mode=True))
                height, width = -(-height // rows), -(-width // columns)
        self.convolutions = nn.Sequential(*layers)
        steps = min(width, self.time_steps * axes.panels)
        members = (torch.arange(width)[:, None] * steps // width == torch.arange(steps)).float()
        self.register_buffer("averaging", members / members.sum(dim=0), persistent=False)
        self.dense = nn.Sequential(
            nn.Flatten(), nn.Dropout(self.dropout), nn.Linear(channels * height * steps, self.hidden)
        )
        self.head = nn.Sequential(nn.ReLU(), nn.Linear(self.hidden, classes))

    def embed(self, x: Tensor) -> Tensor:
        return self.dense(self.convolutions(x) @ self.averaging)

    def feature_map(self) -> nn.Module:
        return self.convolutions[-1]
