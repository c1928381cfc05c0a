"""Our model for gestures: quadratic discriminants on the amplitudes, plus linear ones on everything.

A gesture's amplitudes spread along its own direction as effort rises and falls, which one shared covariance
cannot describe. A few trials are too little to fit a covariance per class on all features.
"""

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Names, NonNegative, Positive
from emgbio.models.base import Estimator


class Discriminants(nn.Module):
    def __init__(self, size: int, chosen: list[int], classes: int) -> None:
        super().__init__()
        self.chosen = chosen
        self.linear = nn.Linear(size, classes)
        self.whitening = nn.Parameter(torch.zeros(len(chosen), classes * len(chosen)))
        self.centres = nn.Parameter(torch.zeros(classes * len(chosen)))

    def forward(self, x: Tensor) -> Tensor:
        if not self.chosen:
            return self.linear(x)
        distances = (x[:, self.chosen] @ self.whitening - self.centres).unflatten(1, (-1, len(self.chosen)))
        return self.linear(x) - distances.square().sum(dim=2) / 2


class QDA(Estimator):
    """All classes are equally likely. The features named in `quadratic` (MAV also takes MAV_1 and so on) get a
    covariance per class; `linear_weight` weighs LDA on all features against them. `ridge` is added to variances.
    """

    accepts = ("features", "sequence")
    head: Discriminants

    def __init__(
        self,
        quadratic: Names = ["MAV"],  # noqa: B006 (validation copies it)
        linear_weight: NonNegative = 0.5,
        ridge: Positive = 0.05,
    ) -> None:
        super().__init__()
        self.quadratic, self.linear_weight, self.ridge = {name.upper() for name in quadratic}, linear_weight, ridge

    def build(self, axes: Axes, classes: int) -> None:
        self.require_stacked(axes)
        named = [bool({name.upper(), name.upper().partition("_")[0]} & self.quadratic) for name in axes.features]
        chosen = np.broadcast_to(np.array(named)[:, None], axes.shape).ravel()
        self.head = Discriminants(len(chosen), np.flatnonzero(chosen).tolist(), classes)

    def embed(self, x: Tensor) -> Tensor:
        return x.flatten(1)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        chosen, shared = self.head.chosen, np.zeros((summaries.shape[1],) * 2)
        means, whiteners, volumes = [], [], []
        for label in range(classes := self.head.linear.out_features):
            own = summaries[labels == label].astype(np.float64)
            means.append(own.mean(axis=0))
            covariance = (own - means[-1]).T @ (own - means[-1]) / len(own) + self.ridge * np.eye(len(shared))
            shared += covariance / classes
            variances, directions = np.linalg.eigh(covariance[np.ix_(chosen, chosen)])
            whiteners.append(directions / np.sqrt(variances))
            volumes.append(np.log(variances).sum() / 2)
        weight = self.linear_weight * np.linalg.solve(shared, np.transpose(means)).T
        state = {
            "linear.weight": weight,
            "linear.bias": -(weight * means).sum(axis=1) / 2 - volumes,
            "whitening": np.concatenate(whiteners, axis=1),
            "centres": np.concatenate([mean[chosen] @ each for mean, each in zip(means, whiteners, strict=True)]),
        }
        self.head.load_state_dict({name: torch.from_numpy(value) for name, value in state.items()})
