"""Tells from how the channels are coupled whether they are in the order that a model was trained on."""

import numpy as np

LEAST_CHANNELS = 5  # with fewer pairs, some other order fits by chance
LEAST_FIT = 0.5  # of a typical training trial; below it, the data has no pattern to go by
SLACK = 0.05


def _pattern(coupling: np.ndarray) -> np.ndarray:
    """The pairs' couplings less their mean, of unit length, and with zeros on the diagonal."""
    size = len(coupling)
    pattern = coupling - (coupling.sum() - coupling.trace()) / max(1, size * (size - 1))
    np.fill_diagonal(pattern, 0)
    return pattern / (np.linalg.norm(pattern) + 1e-30)


def best_turn(coupling: np.ndarray, usual: np.ndarray, turns: np.ndarray) -> tuple[float, np.ndarray]:
    """The fit to the `usual` couplings, from -1 to 1, under the best of the (turn, channel) orders; and that one."""
    fits = (_pattern(coupling)[turns[:, :, None], turns[:, None, :]] * _pattern(usual)).sum(axis=(1, 2))
    return float(fits.max()), turns[fits.argmax()]


def disorder(coupling: np.ndarray, usual: np.ndarray, turns: np.ndarray) -> float:
    """How many times better the channels fit once they are exchanged freely; 1 if they are best as they are.

    A band that is merely turned counts as in order.
    """
    given, order = best_turn(coupling, usual, turns)
    own, target, best = _pattern(coupling)[np.ix_(order, order)], _pattern(usual), given
    while True:
        products = own @ target
        diagonal = products.diagonal()
        gains = 2 * (products + products.T - diagonal - diagonal[:, None] + 2 * own * target)  # of each exchange
        first, second = np.unravel_index(gains.argmax(), gains.shape)
        if gains[first, second] < 1e-6:
            return (1 - given + SLACK) / (1 - best + SLACK)
        best += float(gains[first, second])
        own[[first, second]] = own[[second, first]]
        own[:, [first, second]] = own[:, [second, first]]
