"""A multilayer perceptron on the flattened input."""

import math

from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count, Fraction
from emgbio.models.base import Model


class MLP(Model):
    def __init__(self, hidden: Count = 256, layers: Count = 2, dropout: Fraction = 0.2) -> None:
        super().__init__()
        self.hidden, self.layers, self.dropout = hidden, layers, dropout

    def build(self, axes: Axes, classes: int) -> None:
        self.body = nn.Sequential(nn.Flatten(), nn.Linear(math.prod(axes.shape), self.hidden))
        for _ in range(self.layers - 1):
            self.body.extend([nn.ReLU(), nn.Dropout(self.dropout), nn.Linear(self.hidden, self.hidden)])
        self.head = nn.Sequential(nn.ReLU(), nn.Dropout(self.dropout), nn.Linear(self.hidden, classes))

    def embed(self, x: Tensor) -> Tensor:
        return self.body(x)
