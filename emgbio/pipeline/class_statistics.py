"""What a pipeline keeps of its training data in order to adapt: means and covariances, never signal."""

import torch
from torch import Tensor

from emgbio.axes import Axes
from emgbio.models.base import Refittable

MOST_VALUES = 512  # in a summary; beyond it, neighbouring features are averaged
RIDGE = 0.3  # added to the variances by which distances are measured


class ClassStatistics(Refittable):
    """Of the summaries of training windows. A sitting is one person's one session. Values count as one class."""

    optional = ("means", "within", "between", "jitter")
    means: Tensor  # (class, summary)
    within: Tensor  # (summary, summary): the covariance about a class's mean in one sitting
    between: Tensor  # that of those means over sittings, each recentred; empty after a single sitting
    jitter: Tensor  # (1,): the median of `validity.envelope.jitters` in the training trials; empty before format 3
    groups: Tensor  # (feature, group), true where the feature is in the group

    def __init__(self, axes: Axes, model_axes: Axes) -> None:
        super().__init__()
        for name in self.optional:
            self.register_buffer(name, torch.zeros(0))
        self.of_signal = axes.kind == "signal"
        used = torch.tensor([name in model_axes.features for name in axes.features])
        used = used if used.any() else ~used
        count = min(int(used.sum()), max(1, MOST_VALUES // len(axes.channels)))
        group = (used.cumsum(0) - 1) * count // used.sum()
        self.register_buffer("groups", (used[:, None] & (group[:, None] == torch.arange(count))).float(), False)

    @property
    def fitted(self) -> bool:
        return bool(self.means.numel())

    def summarise(self, standardised: Tensor) -> Tensor:
        """(batch, channel, feature, time) -> (batch, summary): means over time, or of a raw signal its log size."""
        means = (standardised.abs().mean(dim=3) + 0.01).log() if self.of_signal else standardised.mean(dim=3)
        return (means @ (self.groups / self.groups.sum(dim=0))).flatten(1)

    def as_input(self, change: Tensor) -> Tensor:
        """A (summary,) change as one of the (channel, feature, 1) input. That of a raw signal's size is none."""
        shift = (change.view(-1, self.groups.shape[1]) @ self.groups.T)[..., None]
        return torch.zeros_like(shift) if self.of_signal else shift

    def whitener(self, ridge: float = RIDGE) -> Tensor:
        """(summary, summary): after it, what varies anyway counts least in a distance."""
        covariance = self.within + self.between if self.between.numel() else self.within
        covariance = covariance.cpu().double() + ridge * torch.eye(len(covariance))
        return torch.linalg.inv(torch.linalg.cholesky(covariance)).T
