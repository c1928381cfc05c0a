"""Turns of the band by half sensors, which are interpolated from those by whole ones."""

from dataclasses import dataclass

import numpy as np
import scipy

from emgbio.electrodes import Electrodes

PARTS = 2  # of the distance between two sensors that turns are searched in
FEWEST_SENSORS = 6  # round a ring; with fewer, neighbours lie over other muscles and nothing can be interpolated


@dataclass(frozen=True)
class FineTurns:
    """The whole turns of `Electrodes.all_turns` and, on full rings, those between them. Each is called a view."""

    weights: np.ndarray  # (view, whole turn): a view's features are this mix of the whole turns'
    places: np.ndarray  # (view,): how far it is turned, counted in whole turns
    mirrored: np.ndarray  # (view,)

    @classmethod
    def of(cls, electrodes: Electrodes) -> "FineTurns":
        """List the views of these electrodes. The first is no turn."""
        plain = len(electrodes.turns())
        mirrored = len(electrodes.turns(mirrored=True))
        is_full = plain >= FEWEST_SENSORS and all(len(ring) == plain == mirrored for ring in electrodes.rings)
        if not is_full:
            places = np.concatenate([np.arange(plain), np.arange(mirrored)])
            return cls(np.eye(len(places)), places, np.arange(len(places)) >= plain)
        # Fourier interpolation keeps the contrast between sensors, where a mean of two neighbours would blur it.
        weights = scipy.signal.resample(np.eye(plain), PARTS * plain)
        places = np.arange(PARTS * plain) / PARTS
        is_mirrored = np.repeat([False, True], len(places))
        return cls(scipy.linalg.block_diag(weights, weights), np.tile(places, 2), is_mirrored)

    def nearest_whole(self, view: int, totals: np.ndarray) -> int:
        """Return the whole turn nearest to a view. Of two that are equally near, it is the one with higher `totals`."""
        own = self.weights[view]
        nearest = np.flatnonzero(np.isclose(own, own.max()))
        return int(nearest[totals[self.weights[:, nearest].argmax(axis=0)].argmax()])
