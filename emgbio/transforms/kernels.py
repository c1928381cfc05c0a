"""Compiled sums over windows. They read the signal in place, so overlapping windows are never copied."""

import numpy as np
import torch
from numba import njit
from torch import Tensor

# The passes that can be made over a window, and the sums that the first of them gives.
COMMON, LOG_ABS, LAGGED = range(3)
ABS, SQUARE, ABS_STEP, SQUARE_STEP, CROSSINGS, BIG_STEPS, TURNS = range(7)
LEAST_SHARED_STEP = 32  # samples; shorter pieces cost more than they save
_inlined = njit(cache=True, nogil=True, inline="always")
_compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz"})


@_compiled
def _opposed(a: float, b: float) -> bool:
    return (min(a, b) < 0) & (max(a, b) > 0)


@_compiled
def _add_common_ending(x: np.ndarray, level: float, big: float, sums: np.ndarray) -> None:
    """The last two samples and the last step, which `_common_sums` only looks ahead to."""
    step = x[-1] - x[-2]
    sums[ABS] += abs(x[-2]) + abs(x[-1])
    sums[SQUARE] += x[-2] * x[-2] + x[-1] * x[-1]
    sums[ABS_STEP] += abs(step)
    sums[SQUARE_STEP] += step * step
    sums[CROSSINGS] += _opposed(x[-2], x[-1]) & (abs(step) >= level)
    sums[BIG_STEPS] += abs(step) > big


@_compiled
def _common_sums(x: np.ndarray, level: float, big: float) -> tuple[np.float32, ...]:
    """All seven in one loop, since on short windows starting and ending a loop costs more than its arithmetic."""
    one, zero = np.float32(1), np.float32(0)
    size = square = length = square_step = crossings = big_steps = turns = zero
    for i in range(len(x) - 2):
        step, next_step = x[i + 1] - x[i], x[i + 2] - x[i + 1]
        size += abs(x[i])
        square += x[i] * x[i]
        length += abs(step)
        square_step += step * step
        crossings += one if _opposed(x[i], x[i + 1]) & (abs(step) >= level) else zero
        big_steps += one if abs(step) > big else zero
        turns += one if _opposed(step, next_step) & (max(abs(step), abs(next_step)) >= level) else zero
    return size, square, length, square_step, crossings, big_steps, turns


@_compiled
def _log_abs_sum(x: np.ndarray, floor: float) -> float:
    """`x` holds the bits of float32 samples, as int32."""
    # One logarithm per block: exponents add up and mantissas multiply, both of which vectorise.
    floor_bits = np.float32(floor).view(np.int32)
    total = 0.0
    for start in range(0, len(x), 960):
        block = x[start : start + 960]
        exponents, mantissas = np.int32(0), 1.0
        for i in range(len(block)):
            bits = max(np.int32(block[i] & 0x7FFFFFFF), floor_bits)
            exponents = np.int32(exponents + (bits >> 23) - 127)
            mantissas *= 1.0 + np.float64(np.int32(bits & 0x7FFFFF)) * 2.0**-23
        total += np.log(mantissas) + exponents * np.log(2.0)
    return total


@_compiled
def _lagged_sum(x: np.ndarray, lag: int) -> np.float32:
    total, later = np.float32(0), x[lag:]
    for i in range(len(later)):
        total += x[i] * later[i]
    return total


@_inlined
def _add_terms(x: np.ndarray, what: int, level: float, big: float, lag: int, sums: np.ndarray) -> None:
    """One term for each sample of `x` but the last few, which the pass only looks ahead to."""
    if what == COMMON:
        for index, total in enumerate(_common_sums(x, level, big)):
            sums[index] += total
    elif what == LOG_ABS:
        sums[0] += _log_abs_sum(x.view(np.int32), level)
    else:
        sums[0] += _lagged_sum(x, lag)


@_compiled
def _sums(
    flat: np.ndarray, strides: tuple[int, ...], length: int, what: int, levels: np.ndarray, lag: int, out: np.ndarray
) -> None:
    """`out` is (channel, segment, window, sum)."""
    ahead, step, windows = 2 if what == COMMON else lag, strides[0], out.shape[2]
    # Overlapping windows are some whole steps and the head of one more, and each of those is summed only once.
    steps, head = divmod(length - ahead, step) if step >= LEAST_SHARED_STEP else (0, 0)
    steps, head = (steps, head) if 2 <= steps < windows else (0, length - ahead)
    pieces = np.empty((2, windows + steps, out.shape[3]), np.float32)
    for channel in range(out.shape[0]):  # outermost, so that overlapping windows stay in the cache
        level, big = levels[channel, 0], levels[channel, -1]
        for segment in range(out.shape[1]):
            x = flat[channel * strides[1] + segment * strides[2] :]
            pieces[:] = 0
            for n in range(windows + steps):
                _add_terms(x[n * step : n * step + head + ahead], what, level, big, lag, pieces[0, n])
                if steps and n + 1 < windows + steps:
                    _add_terms(x[n * step + head : (n + 1) * step + ahead], what, level, big, lag, pieces[1, n])
            for window in range(windows):
                sums = out[channel, segment, window]
                for index in range(len(sums)):
                    sums[index] = pieces[0, window + steps, index]
                    for n in range(window, window + steps):
                        sums[index] += pieces[0, n, index] + pieces[1, n, index]
                if what == COMMON:
                    _add_common_ending(x[window * step : window * step + length], level, big, sums)


def row_sums(x: Tensor, what: int, levels: Tensor, lag: int = 0) -> Tensor:
    """(sum, batch, channel, segment) of float32 (batch, channel, segment, sample), with two samples or more.

    `levels` is (channel, 2), the thresholds of ZC and WAMP, for COMMON; and (channel, 1), the floor, for LOG_ABS.
    """
    x = x if x.stride(-1) == 1 else x.contiguous()
    span = 1 + sum((size - 1) * stride for size, stride in zip(x.shape, x.stride(), strict=True))
    out = np.empty((*x.shape[1:3], len(x), TURNS + 1 if what == COMMON else 1), np.float32)
    flat = x.as_strided((span,), (1,)).numpy()
    _sums(flat, x.stride()[:3], x.shape[-1], what, levels.contiguous().numpy(), lag, out)
    return torch.from_numpy(out).permute(3, 2, 0, 1)
