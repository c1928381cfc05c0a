"""The last stage of a pipeline: what a model's outputs mean. A task chooses it, and it travels in the file."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.component import Component
from emgbio.models.base import Outputs


class Readout(Component, nn.Module):
    """`outputs` are a model's (batch, output); `targets` are what it is trained towards."""

    group = "readout"
    kind: ClassVar[Outputs]
    score_name: ClassVar[str]  # what the mean of `agreement` is called

    def setup(self, count: int) -> None:
        """Make room for so many outputs."""

    def fit(self, values: Tensor) -> None:
        """Learn from the training windows' true values."""

    def standardise(self, values: Tensor) -> Tensor:
        """True values as targets."""
        return values

    def forward(self, outputs: Tensor) -> Tensor:
        """The (batch, output) scores that users get."""
        raise NotImplementedError

    def scores(self, outputs: Tensor) -> np.ndarray:
        """In float64, so that small probabilities still rank."""
        return self(outputs.cpu().double()).numpy()

    def pool(self, scores: np.ndarray, by_logits: bool) -> np.ndarray:
        """One (output,) score from those of a trial's windows."""
        return scores.mean(axis=0)

    def describe(self, scores: np.ndarray, names: Sequence[str]) -> dict[str, Any]:
        """One (output,) score as fields of JSON."""
        raise NotImplementedError

    def evidence(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """(batch,): how strongly the outputs speak for the targets. Linear in the outputs, for gradient methods."""
        raise NotImplementedError

    def closeness(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """(batch,): up to 1, for outputs that are exactly right."""
        raise NotImplementedError

    def agreement(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """(batch,): each window's part in the task's usual score."""
        return self.closeness(outputs, targets)


class Probabilities(Readout):
    """Outputs are logits, and targets class numbers."""

    kind = "classes"
    score_name = "accuracy"

    def forward(self, outputs: Tensor) -> Tensor:
        return outputs.softmax(dim=-1)

    def pool(self, scores: np.ndarray, by_logits: bool) -> np.ndarray:
        if not by_logits:
            return scores.mean(axis=0)
        return self.scores(torch.from_numpy(np.log(scores + 1e-300).mean(axis=0)))

    def describe(self, scores: np.ndarray, names: Sequence[str]) -> dict[str, Any]:
        return {"label": names[int(scores.argmax())], "score": float(scores.max())}

    def evidence(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """The logit's lead over the mean, since what raises all classes alike decides nothing."""
        return outputs.gather(1, targets[:, None])[:, 0] - outputs.mean(dim=1)

    def closeness(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return self(outputs).gather(1, targets[:, None])[:, 0]

    def agreement(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return outputs.argmax(dim=1) == targets


class Values(Readout):
    """Outputs and targets are standardised by the training values; scores are in the target's own unit."""

    kind = "values"
    score_name = "share of variance explained"
    mean: Tensor
    std: Tensor

    def setup(self, count: int) -> None:
        self.register_buffer("mean", torch.zeros(count))
        self.register_buffer("std", torch.ones(count))

    def fit(self, values: Tensor) -> None:
        """`values` is (window, output)."""
        self.mean.copy_(values.double().mean(dim=0))
        self.std.copy_(torch.where(values.amax(dim=0) > values.amin(dim=0), values.double().std(dim=0), 1))

    def standardise(self, values: Tensor) -> Tensor:
        return (values - self.mean.to(values)) / self.std.to(values)

    def forward(self, outputs: Tensor) -> Tensor:
        return outputs * self.std.to(outputs) + self.mean.to(outputs)

    def describe(self, scores: np.ndarray, names: Sequence[str]) -> dict[str, Any]:
        return {"values": dict(zip(names, scores.tolist(), strict=True))}

    def evidence(self, outputs: Tensor, targets: Tensor) -> Tensor:
        """How far the outputs leave their mean in the direction of the true values."""
        return (outputs * targets).mean(dim=1)

    def closeness(self, outputs: Tensor, targets: Tensor) -> Tensor:
        return 1 - (outputs - targets).square().mean(dim=1)
