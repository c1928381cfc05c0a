"""Records the range of a pipeline's training trials, so that it can tell input that it is not valid for."""

import numpy as np

from emgbio import fingerprints
from emgbio.datasets.trials import Trials
from emgbio.pipeline.fitted import Pipeline
from emgbio.training.shared import shared_array
from emgbio.validity.bounds import Bounds
from emgbio.validity.traits import PER_CHANNEL, Traits, measure

MOST_TRIALS = 600


def fit_bounds(pipeline: Pipeline, trials: Trials) -> None:
    preprocess = pipeline.preprocess
    sample = trials.take(np.sort(np.random.default_rng(0).permutation(len(trials))[:MOST_TRIALS]))

    def compute() -> np.ndarray:
        signals = map(sample.signal, range(len(sample)))
        return np.array([measure(preprocess.cropped(raw), preprocess.trial(raw)) for raw in signals], np.float32)

    key = fingerprints.of_shared_array([preprocess], "traits", sample)
    columns = [*PER_CHANNEL, *(f"correlation with {name}" for name in sample.channels)]
    traits = [Traits.of(each) for each in shared_array(key, sample.channels, columns, compute).astype(float)]
    sittings = sample.table.groupby(["subject", "session"]).ngroup().to_numpy()
    bounds = Bounds.around(traits, sittings, trials.column("samples"), sample.electrodes.all_turns())
    pipeline.about["validity"] = vars(bounds)
