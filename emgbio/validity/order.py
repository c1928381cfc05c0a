"""Tells from how the channels are coupled whether they are in the order that a model was trained on."""

import numpy as np

LEAST_CHANNELS = 5  # with fewer pairs, some other order fits by chance
LEAST_FIT = 0.5  # of a typical training trial; below it, the data has no pattern to go by
SLACK = 0.05


def _pattern(coupling: np.ndarray) -> np.ndarray:
    """The pairs' couplings less their mean, of unit length, and with zeros on the diagonal."""
    size = coupling.shape[-1]
    pairs = 1 - np.eye(size)
    pattern = pairs * (coupling - (pairs * coupling).sum(axis=(-2, -1), keepdims=True) / max(1, size * (size - 1)))
    return pattern / (np.linalg.norm(pattern, axis=(-2, -1), keepdims=True) + 1e-30)


def turn_fits(couplings: np.ndarray, usual: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """(recording, turn): the fit to the `usual` couplings, from -1 to 1, under each of the (turn, channel) orders."""
    back = turns.argsort(axis=1)
    turned = _pattern(usual)[back[:, :, None], back[:, None, :]]
    return _pattern(couplings).reshape(len(couplings), -1) @ turned.reshape(len(turns), -1).T


def disorders(couplings: np.ndarray, usual: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """How many times better each recording's channels fit once they are exchanged freely; 1 if they are best so.

    `couplings` is (recording, channel, channel). A band that is merely turned counts as in order.
    """
    fits, target = turn_fits(couplings, usual, turns), _pattern(usual)
    turned = (own[order][:, order] for own, order in zip(_pattern(couplings), turns[fits.argmax(axis=1)], strict=True))
    misfits = 1 - fits.max(axis=1) + SLACK
    return misfits / (misfits - [_gain_of_exchanges(own, target) for own in turned])


def _gain_of_exchanges(own: np.ndarray, target: np.ndarray) -> float:
    total = 0.0
    while True:
        products = own @ target
        diagonal = products.diagonal()
        gains = 2 * (products + products.T - diagonal - diagonal[:, None] + 2 * own * target)  # of each exchange
        first, second = divmod(int(gains.argmax()), len(own))
        if gains[first, second] < 1e-6:
            return total
        total += float(gains[first, second])
        own[[first, second]] = own[[second, first]]
        own[:, [first, second]] = own[:, [second, first]]
