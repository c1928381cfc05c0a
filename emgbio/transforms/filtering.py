"""Resampling and causal filters for a signal that arrives whole or in chunks, with the same result."""

import numpy as np
import scipy


class StreamFilter:
    """Resamples by `up` / `down`, then applies the second-order `sections`. Signals are (channels, samples)."""

    def __init__(self, up: int, down: int, sections: np.ndarray | None) -> None:
        self.up, self.down, self.sections = up, down, sections
        # Input samples that the resampling filter reaches to either side, as a multiple of `down`.
        self._reach = down * (10 * max(up, down) // (up * down) + 1)
        self._held: np.ndarray | None = None
        self._sent = 0  # outputs of `_held` that have been returned already
        self._state: np.ndarray | None = None

    def push(self, chunk: np.ndarray, last: bool = False) -> np.ndarray:
        """The output samples that `chunk` completes. `last` also releases those that wait for later input."""
        if self.up != self.down:
            chunk = self._resample(chunk.astype(np.float64), last)
        if self.sections is not None and chunk.size:
            if self._state is None:  # as if the first value had always been there, so an offset does not ring
                self._state = scipy.signal.sosfilt_zi(self.sections)[:, None, :] * chunk[None, :, :1]
            chunk, self._state = scipy.signal.sosfilt(self.sections, chunk, zi=self._state)
        return np.ascontiguousarray(chunk, dtype=np.float32)

    def _resample(self, chunk: np.ndarray, last: bool) -> np.ndarray:
        held = chunk if self._held is None else np.concatenate([self._held, chunk], axis=1)
        self._held = held
        settled = max(0, held.shape[1] - self._reach) // self.down * self.down
        if not held.size or not (last or settled):
            return held[:, :0]
        resampled = scipy.signal.resample_poly(held, self.up, self.down, axis=1, padtype="edge")
        ready = resampled[:, self._sent : None if last else settled * self.up // self.down]
        spent = max(0, settled - self._reach)
        self._held = held[:, spent:]
        self._sent += ready.shape[1] - spent * self.up // self.down
        return ready
