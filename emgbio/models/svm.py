"""A support vector machine with a Gaussian kernel: fitted by scikit-learn, kept as tensors."""

import logging
from itertools import combinations

import numpy as np
import torch
from torch import Tensor

from emgbio.axes import Axes
from emgbio.component import Count, Positive
from emgbio.models.base import Estimator, Refittable

PATCH = (25, 10)  # frequency bins by frames, as in X-MyoNET's baseline
PATCH_STEP = (20, 10)
log = logging.getLogger(__name__)


class PairwiseVotes(Refittable):
    """One-against-one decisions, turned into class scores as scikit-learn's `decision_function` does."""

    vectors: Tensor  # (support vector, size)
    weights: Tensor  # (support vector, pair)
    bias: Tensor
    gamma: Tensor
    sides: Tensor

    def __init__(self, size: int, classes: int) -> None:
        super().__init__()
        self.pairs = list(combinations(range(classes), 2))
        first, second = zip(*self.pairs, strict=True)
        identity = torch.eye(classes)
        self.register_buffer("sides", identity[list(first)] - identity[list(second)], persistent=False)
        shapes = {"vectors": (1, size), "weights": (1, len(first)), "bias": (len(first),), "gamma": (1,)}
        for name, shape in shapes.items():
            self.register_buffer(name, torch.zeros(shape))

    def forward(self, x: Tensor) -> Tensor:
        distances = x.square().sum(1, keepdim=True) - 2 * x @ self.vectors.T + self.vectors.square().sum(1)
        decisions = (-self.gamma * distances).exp() @ self.weights + self.bias
        votes = (decisions.sign() @ self.sides + self.sides.shape[1] - 1) / 2
        margins = decisions @ self.sides
        return votes + margins / (3 * (margins.abs() + 1))


class SVM(Estimator):
    """On spectrograms, takes the mean, median, RMS and variance of patches. Fits on at most `max_windows`."""

    has_gradients = False  # it counts votes
    head: PairwiseVotes

    def __init__(self, c: Positive = 10.0, max_windows: Count = 20000) -> None:
        super().__init__()
        self.c, self.max_windows = c, max_windows

    def build(self, axes: Axes, classes: int) -> None:
        self.patches = axes.kind == "spectrogram"
        self.head = PairwiseVotes(self.embed(torch.zeros(1, *axes.shape)).shape[1], classes)

    def embed(self, x: Tensor) -> Tensor:
        if not self.patches:
            return x.flatten(1)
        for axis, size, step in zip((2, 3), PATCH, PATCH_STEP, strict=True):
            x = x.unfold(axis, min(size, x.shape[axis]), step)
        x = x.flatten(-2)
        median = x.sort(dim=-1).values[..., (x.shape[-1] - 1) // 2]
        statistics = [x.mean(-1), median, (x.square().mean(-1) + 1e-12).sqrt(), x.var(-1, correction=0)]
        return torch.stack(statistics, dim=-1).flatten(1)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        from sklearn.svm import SVC

        if len(labels) > self.max_windows:
            step = -(-len(labels) // self.max_windows)
            log.info("The SVM is fitted on one window in %d, to stay near model.max_windows.", step)
            kept = np.concatenate([np.flatnonzero(labels == label)[::step] for label in np.unique(labels)])
            summaries, labels = summaries[kept], labels[kept]
        gamma = 1 / (summaries.shape[1] * (float(summaries.var()) or 1))
        fitted = SVC(C=self.c, gamma=gamma).fit(summaries, labels)
        owners = labels[fitted.support_]
        weights = np.zeros((len(owners), len(self.head.pairs)))
        for pair, (first, second) in enumerate(self.head.pairs):
            weights[owners == first, pair] = fitted.dual_coef_[second - 1, owners == first]
            weights[owners == second, pair] = fitted.dual_coef_[first, owners == second]
        sign = -1 if len(self.head.pairs) == 1 else 1  # with two classes, scikit-learn favours the second
        state = {
            "vectors": fitted.support_vectors_,
            "weights": sign * weights,
            "bias": sign * fitted.intercept_,
            "gamma": [gamma],
        }
        self.head.load_state_dict({name: torch.tensor(value) for name, value in state.items()})

    def parameter_count(self) -> int:
        return self.head.vectors.numel() + int(self.head.weights.count_nonzero()) + len(self.head.bias)
