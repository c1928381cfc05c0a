"""Transforms windows, through the cache that jobs share where that is possible."""

import numpy as np
import torch
from torch import Tensor
from tqdm.auto import tqdm

from emgbio import fingerprints
from emgbio.errors import EmgbioError
from emgbio.training.shared import shared_array
from emgbio.training.windows import Windows


def encode_all(windows: Windows) -> Tensor:
    """The pipeline's `about["fitted_on"]` must name the trials on which its preprocessing was fitted."""
    pipeline = windows.pipeline
    if pipeline.correction.turns:
        return encode(windows, np.arange(len(windows)))
    stages = [pipeline.preprocess, pipeline.window, pipeline.transform]
    key = fingerprints.of_shared_array(stages, pipeline.about["fitted_on"], windows.trials)

    def compute() -> np.ndarray:
        return encode(windows, np.arange(len(windows))).numpy()

    return torch.from_numpy(shared_array(key, pipeline.axes.channels, pipeline.axes.features, compute))


@torch.no_grad()
def encode(windows: Windows, numbers: np.ndarray) -> Tensor:
    """(window, channel, feature, time), on the CPU. `numbers` keeps the windows of a trial together."""
    pipeline, done = windows.pipeline, 0
    encoded = torch.empty(len(numbers), *pipeline.axes.shape)
    with tqdm(total=len(numbers), desc="Transforming", unit="window", delay=3, leave=False, disable=None) as bar:
        for filtered in windows.filtered(numbers):
            batch = pipeline.encode(filtered.to(pipeline.device))
            if not batch.isfinite().all():
                bad = numbers[done + int(batch.isfinite().flatten(1).all(dim=1).int().argmin())]
                raise EmgbioError(
                    f"transform={pipeline.transform.name} gives values that are not finite on "
                    f"{windows.trials.column('source')[windows.owner[bad]]}. Check it with `emgbio inspect`."
                )
            encoded[done : done + len(batch)] = batch
            done += len(batch)
            bar.update(len(batch))
    return encoded
