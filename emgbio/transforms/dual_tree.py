"""The one-dimensional dual-tree complex wavelet transform, with periodic ends.

Two orthonormal wavelet transforms run side by side, one sample apart at the first level and half a
sample apart at each later one, which makes their wavelets nearly a Hilbert pair.
"""

import torch
from torch import Tensor, nn

# Kingsbury's 14-tap Q-shift low-pass (ICIP 2000). Its delay is a quarter sample short of its middle.
Q_SHIFT = (
    0.00325314276365318,
    -0.00388321199915849,
    0.0346603468448535,
    -0.0388728012688278,
    -0.117203887699115,
    0.275295384668882,
    0.756145643892523,
    0.568810420712123,
    0.0118660920337970,
    -0.106711804686665,
    0.0238253847949203,
    0.0170252238815540,
    -0.00543947593727412,
    -0.00455689562847549,
)
TAPS = len(Q_SHIFT)
Tree = list[Tensor]  # (row, coefficient) per level from the finest, then the last low-pass


def _filters(level: int, tree: int, like: Tensor) -> Tensor:
    """(2, 1, taps): the low-pass and its quadrature mirror."""
    low = Q_SHIFT[::-1] if level > 0 and tree == 1 else Q_SHIFT
    high = [tap * (-1) ** index for index, tap in enumerate(low[::-1])]
    return torch.tensor([[low], [high]], dtype=like.dtype, device=like.device)


def _periodic(rows: Tensor, first: int, count: int) -> Tensor:
    return rows.index_select(-1, torch.arange(first, first + count, device=rows.device) % rows.shape[-1])


def _lead(level: int, tree: int) -> int:
    """Samples by which a filter starts before its output; the second tree starts one later at level 0."""
    return TAPS // 2 - 1 - (level == 0 and tree == 1)


def analyse(rows: Tensor, levels: int, tree: int) -> Tree:
    """One tree (0 real, 1 imaginary) of (row, sample), where 2**levels divides the samples."""
    details = []
    for level in range(levels):
        extended = _periodic(rows, -_lead(level, tree), rows.shape[-1] + TAPS - 2)
        both = nn.functional.conv1d(extended[:, None], _filters(level, tree, rows), stride=2)
        rows = both[:, 0]
        details.append(both[:, 1])
    return [*details, rows]


def synthesise(coefficients: Tree, tree: int) -> Tensor:
    """The inverse of `analyse`."""
    *details, rows = coefficients
    for level in reversed(range(len(details))):
        half = rows.shape[-1]
        both = _periodic(torch.stack([rows, details[level]], dim=1), -TAPS // 2, half + TAPS)
        spread = nn.functional.conv_transpose1d(both, _filters(level, tree, rows), stride=2)[:, 0]
        rows = spread[:, TAPS + _lead(level, tree) :][:, : 2 * half]
    return rows


def subbands(rows: Tensor, levels: int) -> Tensor:
    """(row, levels + 1, sample): each level's share of the signal, nearly free of aliasing. They sum to it."""
    trees = [analyse(rows, levels, tree) for tree in (0, 1)]
    bands = []
    for band in range(levels):
        alone = [[*map(torch.zeros_like, tree[:band]), tree[band], torch.zeros_like(tree[band])] for tree in trees]
        bands.append((synthesise(alone[0], 0) + synthesise(alone[1], 1)) / 2)
    details = torch.stack(bands, dim=1)
    return torch.cat([details, (rows - details.sum(dim=1))[:, None]], dim=1)
