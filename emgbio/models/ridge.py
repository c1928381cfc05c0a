"""Ridge regression: fitted by scikit-learn, kept as one linear layer."""

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Positive
from emgbio.models.base import Estimator


class Ridge(Estimator):
    """Averages its input over time. `alpha` weighs the squared weights against the summed squared error."""

    predicts = ("values",)
    head: nn.Linear

    def __init__(self, alpha: Positive = 1.0) -> None:
        super().__init__()
        self.alpha = alpha

    def build(self, axes: Axes, classes: int) -> None:
        self.require_stacked(axes)
        self.head = nn.Linear(axes.shape[0] * axes.shape[1], classes)

    def embed(self, x: Tensor) -> Tensor:
        return x.mean(dim=-1).flatten(1)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        from sklearn import linear_model

        fitted = linear_model.Ridge(self.alpha).fit(summaries.astype(np.float64), labels.astype(np.float64))
        weight = torch.from_numpy(fitted.coef_).reshape(self.head.weight.shape)
        self.head.load_state_dict({"weight": weight, "bias": torch.from_numpy(np.atleast_1d(fitted.intercept_))})
