"""Linear discriminant analysis, kept as one linear layer."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Auto, Fraction
from emgbio.errors import EmgbioError
from emgbio.models.base import Estimator

LEAST_VARIANCE = 1e-8  # directions with less, as of a copied feature, are left out


class LDA(Estimator):
    """Averages its input over time. `balanced` takes all classes as equally likely."""

    head: nn.Linear

    def __init__(self, shrinkage: Fraction | Auto | None = None, balanced: bool = False) -> None:
        super().__init__()
        self.shrinkage, self.balanced = shrinkage, balanced

    def build(self, axes: Axes, classes: int) -> None:
        self.require_stacked(axes)
        self.head = nn.Linear(axes.shape[0] * axes.shape[1], classes)

    def embed(self, x: Tensor) -> Tensor:
        return x.mean(dim=-1).flatten(1)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        classes = self.head.out_features
        if len(labels) <= classes or not summaries.any():
            raise EmgbioError(
                "model=lda needs training windows that vary, and more of them than classes. "
                "Check the sensors with `emgbio inspect`, or lower window.step_ms."
            )
        priors = np.full(classes, 1 / classes) if self.balanced else np.bincount(labels) / len(labels)
        fit = partial(_shrunk, self.shrinkage) if self.shrinkage else _plain
        weight, bias = fit(summaries.astype(np.float64), labels, priors)
        self.head.load_state_dict({"weight": torch.from_numpy(weight), "bias": torch.from_numpy(bias)})


def _plain(x: np.ndarray, labels: np.ndarray, priors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What scikit-learn's default solver finds, from the pooled covariance instead of an SVD of all windows."""
    means = np.stack([x[labels == label].mean(axis=0) for label in range(len(priors))])
    x -= means[labels]
    scatter = x.T @ x
    spread = np.sqrt(scatter.diagonal() / len(x))
    spread[spread == 0] = 1
    variances, directions = np.linalg.eigh(scatter / len(x) / np.outer(spread, spread))
    kept = variances > LEAST_VARIANCE
    whitener, centre = directions[:, kept] / np.sqrt(variances[kept]) / spread[:, None], priors @ means
    whitened = (means - centre) @ whitener
    weight = whitened @ whitener.T
    return weight, np.log(priors) - np.square(whitened).sum(axis=1) / 2 - weight @ centre


def _shrunk(
    amount: float | str, x: np.ndarray, labels: np.ndarray, priors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    fitted = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=amount, priors=priors).fit(x, labels)
    weight, bias = fitted.coef_, fitted.intercept_
    if len(priors) == 2:  # scikit-learn keeps only the difference of the two
        return np.concatenate([-weight, weight]) / 2, np.concatenate([-bias, bias]) / 2
    return weight, bias
