"""What the scikit-learn estimators share: rows of signals, of shape (n, channel, sample).

Each row is a trial or a window. Rows cut from one contraction are alike, so keep them on one side of a split.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from emgbio.datasets import arrays
from emgbio.errors import EmgbioError
from emgbio.pipeline.fitted import Pipeline


class OnSignals(BaseEstimator):
    pipeline_: Pipeline

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _signals(self, X: Any) -> list[np.ndarray]:
        return arrays.signals_of(X, f"{type(self).__name__}(..., sample_rate=1000).fit(X, y)")

    @torch.no_grad()
    def _per_row(self, X: Any, of_windows: Callable[[Pipeline, Tensor], Tensor]) -> list[Tensor]:
        """For each row, what `of_windows` makes of its filtered (window, channel, sample)."""
        check_is_fitted(self)
        pipeline, signals = self.pipeline_, self._signals(X)
        if len(signals[0]) != (channels := len(pipeline.source.channels)):
            raise EmgbioError(f"X has {len(signals[0])} channels, but had {channels} in fit. Give the same ones.")
        if not all(np.isfinite(signal).all() for signal in signals):
            raise EmgbioError("X holds values that are not finite. Leave out those rows, or fill the gaps.")
        rows = [pipeline.cut(pipeline.preprocess.trial(signal)) for signal in signals]
        alike = len({row.shape[2] for row in rows}) == 1
        size = max(1, pipeline.batch_size // max(map(len, rows))) if alike else 1
        results: list[Tensor] = []
        for group in (rows[first : first + size] for first in range(0, len(rows), size)):
            results += of_windows(pipeline, torch.cat(group)).split([len(row) for row in group])
        return results
