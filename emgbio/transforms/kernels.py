"""Compiled sums over windows. They read the signal in place, so overlapping windows are never copied."""

import numpy as np
import torch
from numba import njit
from torch import Tensor

ABS, ABS_STEP, SQUARE_STEP, CROSSINGS, TURNS, BIG_STEPS, LOG_ABS, LAGGED = range(8)
_compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz"})


@_compiled
def _log_abs_sum(x: np.ndarray, floor: np.float32) -> float:
    # One logarithm per block: exponents add up and mantissas multiply, both of which vectorise.
    floor_bits = np.float32(floor).view(np.int32)
    total = 0.0
    for start in range(0, len(x), 960):
        block = x[start : start + 960].view(np.int32)
        exponents, mantissas = np.int32(0), 1.0
        for i in range(len(block)):
            bits = max(np.int32(block[i] & 0x7FFFFFFF), floor_bits)
            exponents = np.int32(exponents + (bits >> 23) - 127)
            mantissas *= 1.0 + np.float64(np.int32(bits & 0x7FFFFF)) * 2.0**-23
        total += np.log(mantissas) + exponents * np.log(2.0)
    return total


@_compiled
def _row_sum(x: np.ndarray, what: int, level: np.float32, lag: int) -> float:
    total, one, zero = np.float32(0), np.float32(1), np.float32(0)  # counts are floats too, to share a vector width
    later = x[lag:]
    if what == ABS:
        for i in range(len(x)):
            total += abs(x[i])
    elif what == LAGGED:
        for i in range(len(later)):
            total += x[i] * later[i]
    elif what == ABS_STEP:
        for i in range(len(x) - 1):
            total += abs(x[i + 1] - x[i])
    elif what == SQUARE_STEP:
        for i in range(len(x) - 1):
            step = x[i + 1] - x[i]
            total += step * step
    elif what == CROSSINGS:
        for i in range(len(x) - 1):
            a, b = x[i], x[i + 1]
            total += one if (min(a, b) < zero) & (max(a, b) > zero) & (abs(b - a) >= level) else zero
    elif what == TURNS:
        for i in range(len(x) - 2):
            a, b = x[i + 1] - x[i], x[i + 2] - x[i + 1]
            low, high = min(a, b), max(a, b)
            total += one if (low < zero) & (high > zero) & (max(-low, high) >= level) else zero
    elif what == BIG_STEPS:
        for i in range(len(x) - 1):
            total += one if abs(x[i + 1] - x[i]) > level else zero
    else:
        return _log_abs_sum(x, level)
    return float(total)


@_compiled
def _sums(
    flat: np.ndarray, strides: tuple[int, ...], length: int, what: int, levels: np.ndarray, lag: int, out: np.ndarray
) -> None:
    for channel in range(out.shape[1]):  # outermost, so that overlapping windows stay in the cache
        for window in range(out.shape[0]):
            for segment in range(out.shape[2]):
                start = window * strides[0] + channel * strides[1] + segment * strides[2]
                out[window, channel, segment] = _row_sum(flat[start : start + length], what, levels[channel], lag)


def row_sums(x: Tensor, what: int, levels: Tensor, lag: int = 0) -> Tensor:
    """Sum over the last axis of float32 (batch, channel, segment, sample). `levels` has one value per channel."""
    x = x if x.stride(-1) == 1 else x.contiguous()
    span = 1 + sum((size - 1) * stride for size, stride in zip(x.shape, x.stride(), strict=True))
    out = np.empty(x.shape[:3], np.float32)
    flat = x.as_strided((span,), (1,)).numpy()
    _sums(flat, x.stride()[:3], x.shape[-1], what, levels.reshape(-1).contiguous().numpy(), lag, out)
    return torch.from_numpy(out)
