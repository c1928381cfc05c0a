"""Linear discriminant analysis: fitted by scikit-learn, kept as one linear layer."""

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Auto, Fraction
from emgbio.errors import EmgbioError
from emgbio.models.base import Estimator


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
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        classes = self.head.out_features
        if len(labels) <= classes or not summaries.any():
            raise EmgbioError(
                "model=lda needs training windows that vary, and more of them than classes. "
                "Check the sensors with `emgbio inspect`, or lower window.step_ms."
            )
        fitted = LinearDiscriminantAnalysis(
            solver="lsqr" if self.shrinkage else "svd",
            shrinkage=self.shrinkage or None,
            priors=np.full(classes, 1 / classes) if self.balanced else None,
        ).fit(summaries.astype(np.float64), labels)
        weight, bias = fitted.coef_, fitted.intercept_
        if classes == 2:  # scikit-learn keeps only the difference of the two
            weight, bias = np.concatenate([-weight, weight]) / 2, np.concatenate([-bias, bias]) / 2
        self.head.load_state_dict({"weight": torch.from_numpy(weight), "bias": torch.from_numpy(bias)})
