"""The readings of EMGCipher's Equation 1 that give X the shape q x q, which its Equation 2 needs."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from emgbio.explainers.sampling import Sample
from emgbio.pipeline.fitted import Pipeline
from emgbio.run.experiment import Result

WINDOWS = 512


def _min_max(values: Tensor, axes: tuple[int, ...]) -> Tensor:
    low, high = values.amin(axes, keepdim=True), values.amax(axes, keepdim=True)
    return (values - low) / (high - low).clamp(min=1e-12)


# Of M(H) and R, both (window, q, other).
PRODUCTS: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "R M(H)'": lambda scaled, activation: activation @ scaled.mT,
    "M(H) R'": lambda scaled, activation: scaled @ activation.mT,
    "diagonal of M(H) R'": lambda scaled, activation: (scaled * activation).sum(dim=2).diag_embed(),
}
# Of the standardised and of the unscaled features, both (window, sensor, feature).
SCALINGS: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "each standardised window": lambda standardised, _: _min_max(standardised, (1, 2)),
    "each unscaled window": lambda _, unscaled: _min_max(unscaled, (1, 2)),
    "each feature over all windows": lambda _, unscaled: _min_max(unscaled, (0, 1)),
}


@torch.no_grad()
def _scores(pipeline: Pipeline, x: Tensor, axis: str, product: str, scaling: str) -> np.ndarray:
    activation, weights, logits = pipeline.model.read_bottlenecks(pipeline.arrange(x))[axis]
    pair = SCALINGS[scaling](x[..., 0], (x * pipeline.std + pipeline.mean)[..., 0]), activation
    crossed = PRODUCTS[product](*(pair if axis == "sensors" else (each.mT for each in pair)))
    return (crossed.mT @ weights.abs() @ logits.softmax(dim=1)[..., None]).mean(dim=0)[:, 0].numpy()


def rankings(results: list[Result], axis: str, product: str, scaling: str) -> list[list[str]]:
    """Each model's sensors or features, the most important first, on its validation trials."""
    found = []
    for result in results:
        setup = result.setup
        for fold, pipeline in zip(setup.folds, result.pipelines, strict=True):
            trials = setup.trials.take(fold.validation)
            x = Sample.draw(pipeline, trials, setup.task, setup.task.strata, WINDOWS, setup.seed).x
            names = pipeline.axes.channels if axis == "sensors" else pipeline.axes.features
            found.append([names[index] for index in np.argsort(-_scores(pipeline, x, axis, product, scaling))])
    return found
