"""Makes embeddings comparable between people whom the model never saw."""

import torch
from torch import Tensor

from emgbio.models.base import Refittable

SHRINKAGE = 0.01
LARGEST, REDUCED = 1024, 128  # larger embeddings are first reduced by PCA


class Whitening(Refittable):
    """Scales down the directions in which one person's windows vary. Until it is fitted, it changes nothing."""

    mean: Tensor
    directions: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(0))
        self.register_buffer("directions", torch.zeros(0))

    def fit(self, embeddings: Tensor, labels: Tensor) -> None:
        """`embeddings` is (window, size), and is overwritten."""
        mean = embeddings.mean(dim=0)
        centred, basis = embeddings.sub_(mean), None
        if centred.shape[1] > LARGEST:
            basis = torch.svd_lowrank(centred, q=min(REDUCED, len(centred)))[2]
            centred = centred @ basis
        for label in labels.unique():
            centred[labels == label] -= centred[labels == label].mean(dim=0)
        variances, directions = torch.linalg.eigh((centred.T @ centred).double() / len(centred))
        directions = (directions / (variances.clamp(min=0) + SHRINKAGE * variances.mean() + 1e-12).sqrt()).float()
        self.load_state_dict({"mean": mean, "directions": directions if basis is None else basis @ directions})

    def forward(self, embeddings: Tensor) -> Tensor:
        return (embeddings - self.mean) @ self.directions if self.mean.numel() else embeddings
