"""Draws the windows that are explained."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from emgbio.datasets.trials import Trials
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Examples
from emgbio.training.objective import Objective

BATCH_VALUES = 1 << 21
SAMPLE_VALUES = 1 << 26
MEAN_WINDOWS = 1024


@dataclass(frozen=True)
class Sample:
    """Standardised windows `x` with their targets, and a table of their label, subject, session and half."""

    pipeline: Pipeline
    x: Tensor
    targets: Tensor
    table: pd.DataFrame

    @classmethod
    def draw(cls, pipeline: Pipeline, trials: Trials, task: Objective, label: str, count: int, seed: int) -> "Sample":
        """At most `count` windows, evenly by `label`. With one seed, a smaller sample is the head of a larger one."""
        examples = Examples(pipeline, trials, budget_bytes=0)
        count = min(count, max(len(pipeline.classes), SAMPLE_VALUES // math.prod(pipeline.axes.shape)))
        windows = _evenly_by_class(trials.table, examples.windows.owner, label, count, seed)
        targets = task.targets(examples.windows)[windows.index.tolist()]
        x = pipeline.standardise(examples.take(windows.index.to_numpy()).to(pipeline.device))
        table = windows[["label", "subject", "session", "half"]].reset_index(drop=True)
        return cls(pipeline, x, targets.to(x.device), table)

    def batches(self) -> Iterator[slice]:
        size = int(np.clip(BATCH_VALUES // self.x[0].numel(), 1, 256))
        return (slice(start, start + size) for start in range(0, len(self.x), size))

    @torch.no_grad()
    def correct(self, change: Callable[[Tensor], Tensor] = lambda x: x) -> np.ndarray:
        """Per window, how right the pipeline is after `change`. Its mean is the removal check's score."""
        outputs = torch.cat([self.pipeline.classify(change(self.x[rows])) for rows in self.batches()])
        return self.pipeline.readout.agreement(outputs, self.targets).cpu().numpy()


def centred(pipeline: Pipeline, train: Trials) -> Pipeline:
    """A pipeline with the same outputs, in whose standardised input zero is each sensor's own training mean.

    Sensors that a model treats alike share one mean. Setting a loud sensor to that would not remove it but
    disturb it, and so make it seem important.
    """
    if not pipeline.model.sensors_alike:
        return pipeline
    batches = Examples(pipeline, train, budget_bytes=0).spread(MEAN_WINDOWS)
    means = torch.cat([batch.mean(dim=3, keepdim=True) for batch, _ in batches])
    own_mean = means.mean(dim=0).to(pipeline.device)
    own_mean += pipeline.mean - own_mean.mean(dim=0)  # the shared mean was fitted on more windows
    offset = pipeline.standardise(own_mean)
    twin = copy.deepcopy(pipeline)
    twin.mean.copy_(own_mean)
    twin.layout.register_forward_pre_hook(lambda _layout, inputs: inputs[0] + offset)
    return twin


def _evenly_by_class(trials: pd.DataFrame, owner: np.ndarray, label: str, count: int, seed: int) -> pd.DataFrame:
    """Windows taken in turn from each class and each of its trials: a row each, by number.

    `owner` is each window's row in `trials`.
    """
    trials = trials.assign(label=trials[label])
    place_in_class = trials.sort_values("repetition", kind="stable").groupby("label").cumcount()
    trials["half"] = 2 * place_in_class // trials.groupby("label")["label"].transform("size")
    windows = trials.iloc[owner].reset_index(drop=True).sample(frac=1, random_state=seed % 2**32)
    for column in ("digest", "label"):
        turn = windows.groupby(column).cumcount()
        windows = windows.loc[turn.sort_values(kind="stable").index]
    return windows.head(count)
