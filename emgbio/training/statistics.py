"""Fits the class statistics by which a pipeline adapts."""

import numpy as np
import torch
from torch import Tensor

from emgbio.datasets.trials import Trials
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Labelled
from emgbio.validity.envelope import frame_powers, jitters

MOST_WINDOWS = 20000
JITTER_TRIALS = 40  # enough for a median; more would only cost time


def group_means(values: Tensor, groups: np.ndarray) -> tuple[Tensor, np.ndarray, np.ndarray]:
    """The (group, size) means of (row, size) values, each group's first row, and each row's group."""
    _, first, members, counts = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
    sums = values.new_zeros(len(first), values.shape[1]).index_add_(0, torch.from_numpy(members), values)
    return sums / torch.from_numpy(counts)[:, None], first, members


def balanced_covariance(residuals: Tensor, classes: np.ndarray) -> Tensor:
    """Of (row, size) residuals, with all classes weighing the same."""
    counts = np.bincount(classes)
    weights = torch.from_numpy(1 / (counts[classes] * np.count_nonzero(counts))).to(residuals)
    return (residuals * weights[:, None]).T @ residuals


@torch.no_grad()
def fit_statistics(pipeline: Pipeline, train: Labelled) -> None:
    statistics, windows = pipeline.statistics, train.examples.windows
    sample = [(statistics.summarise(pipeline.standardise(x)).cpu(), n) for x, n in train.examples.spread(MOST_WINDOWS)]
    summaries, numbers = torch.cat([each for each, _ in sample]), np.concatenate([each for _, each in sample])
    has_classes = not train.labels.is_floating_point()
    classes = train.labels.numpy()[numbers] if has_classes else np.zeros(len(numbers), int)
    count = len(pipeline.classes) if has_classes else 1
    if len(set(classes)) < count:  # a class is too rare for the sample, so this pipeline will say that it cannot adapt
        return
    sittings = windows.trials.table.groupby(["subject", "session"]).ngroup().to_numpy()[windows.owner[numbers]]
    cells, first, cell_of = group_means(summaries, sittings * count + classes)
    means = group_means(cells, classes[first])[0]
    state = {"means": means, "within": balanced_covariance(summaries - cells[cell_of], classes)}
    if sittings.any():
        deviations = cells - means[classes[first]]
        centres, _, sitting_of = group_means(deviations, sittings[first])
        state["between"] = balanced_covariance(deviations - centres[sitting_of], classes[first])
    statistics.load_state_dict(state | {"jitter": _usual_jitter(pipeline, windows.trials)})


def _usual_jitter(pipeline: Pipeline, trials: Trials) -> Tensor:
    """Return how unsteady the training gestures are, as one value; none if the trials are too short to tell."""
    rows = np.random.default_rng(0).permutation(len(trials))[:JITTER_TRIALS]
    signals = (pipeline.preprocess.trial(trials.signal(row)) for row in rows)
    measured = np.concatenate([jitters(frame_powers(signal, pipeline.sample_rate)) for signal in signals])
    return torch.tensor([np.median(measured)] if len(measured) else [], dtype=torch.float32)
