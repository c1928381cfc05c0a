"""Fits the scales of a pipeline's preprocessing, transform and standardisation on training trials."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from emgbio import fingerprints
from emgbio.datasets.trials import Trials
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.examples import Examples
from emgbio.training.shared import shared_array
from emgbio.transforms.preprocess import Preprocess

STATISTICS = ("full scale", "mean", "std")
SAMPLE_BYTES = 1 << 28


def fit_signal_scales(pipeline: Pipeline, trials: Trials) -> None:
    preprocess = pipeline.preprocess
    pipeline.about["fitted_on"] = fingerprints.of_signals(trials)
    key = fingerprints.of_shared_array([preprocess], pipeline.about["fitted_on"], trials)
    statistics = shared_array(key, trials.channels, STATISTICS, lambda: _signal_statistics(preprocess, trials))
    full_scale, mean, std = torch.from_numpy(statistics[0]).split(1, dim=1)
    preprocess.full_scale.copy_(full_scale)
    preprocess.mean.copy_(mean)
    preprocess.std.copy_(std)
    pipeline.transform.scale.copy_(torch.ones_like(std) if preprocess.zscore else std)


def _signal_statistics(preprocess: Preprocess, trials: Trials) -> np.ndarray:
    """(1, channel, statistic)."""

    def centred() -> Iterator[Tensor]:
        for index in range(len(trials)):
            yield preprocess.centre(torch.from_numpy(preprocess.trial(trials.signal(index))).double())

    full_scale = np.full(len(trials.sensors), trials.info.full_scale or 1.0)
    if preprocess.mu_law and not trials.info.full_scale:
        full_scale = np.max([signal.abs().amax(dim=1).numpy() for signal in centred()], axis=0)
        full_scale[full_scale == 0] = 1
    preprocess.full_scale.copy_(torch.from_numpy(full_scale)[:, None])
    count, sums, squares = 0, np.zeros_like(full_scale), np.zeros_like(full_scale)
    for signal in centred():
        values = preprocess.compress(signal).numpy()
        count, sums, squares = (count + values.shape[1], sums + values.sum(1), squares + np.square(values).sum(1))
    return np.stack([full_scale, *_mean_and_std(count, sums, squares)], axis=1)[None].astype(np.float32)


def _mean_and_std(count: int, sums: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A constant gets a spread of its own size, so that rounding noise is not blown up."""
    mean = sums / count
    std = np.sqrt(np.maximum(squares / count - mean**2, 0))
    return mean, np.where(std > 1e-5 * np.abs(mean), std, np.where(mean == 0, 1, np.abs(mean)))


def fit_standardisation(pipeline: Pipeline, examples: Examples) -> None:
    """Per channel and feature. Sets that are transformed on the fly give an evenly spread sample."""
    most = len(examples) if examples.held_bytes else SAMPLE_BYTES // (4 * math.prod(pipeline.axes.shape))
    count, sums, squares = 0, np.zeros(pipeline.mean.shape[:2]), np.zeros(pipeline.mean.shape[:2])
    for batch, _ in examples.spread(most):
        values = batch.cpu().double()
        count += values.shape[0] * values.shape[3]
        sums += values.sum(dim=(0, 3)).numpy()
        squares += values.square().sum(dim=(0, 3)).numpy()
    if pipeline.model.sensors_alike:
        sums, squares = sums.mean(axis=0, keepdims=True), squares.mean(axis=0, keepdims=True)
    mean, std = _mean_and_std(count, sums, squares)
    pipeline.mean.copy_(torch.from_numpy(mean)[..., None])
    pipeline.std.copy_(torch.from_numpy(std)[..., None])
