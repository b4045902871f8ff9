"""SSIM (Wang, Bovik, Sheikh and Simoncelli, 2004) and Wang and Bovik's universal quality index (2002).

Both are written in the sum s and the difference d of the two planes: 2xy = (s² − d²) / 2 and x² + y² = (s² + d²) / 2.
That takes four window sums in place of five, and gives exactly 1 where the planes are equal.
"""

import numpy as np

from ..core.array_types import FloatPlane, Floats, Samples
from ..core.frame import Plane
from ..simd.jit import inline, kernel
from ..simd.vectors import FloatVector, convert, load, splat, store, total, where

_TAPS = 11  # the side of SSIM's window, whose σ is 1.5, as in the paper
_STRIP = 128
"""Columns at a time, so that the eleven rows of SSIM's window stay in the first-level cache."""


def ssim(a: Plane, b: Plane, peak: int) -> float:
    """The mean over every 11×11 Gaussian window inside the planes. A smaller plane gets a window cut to its size."""
    rows, columns = (min(_TAPS, side) for side in a.shape)
    windows = (a.shape[0] - rows + 1) * (a.shape[1] - columns + 1)
    return float(_ssim_sum(a, b, _bell(rows), _bell(columns), rows, columns, np.float32(peak))) / windows


def _bell(count: int) -> Floats:
    weights = np.zeros(_TAPS)
    weights[:count] = np.exp(-((np.arange(count) - (count - 1) / 2) ** 2) / (2 * 1.5**2))
    return (weights / weights.sum()).astype(np.float32)


@inline
def _weigh(array: Floats, at: int, step: int, weights: Floats) -> FloatVector:
    even, odd = load(array, at) * weights[0], load(array, at + step) * weights[1]
    for k in range(2, _TAPS - 1, 2):
        even += load(array, at + k * step) * weights[k]
        odd += load(array, at + (k + 1) * step) * weights[k + 1]
    return even + odd + load(array, at + (_TAPS - 1) * step) * weights[_TAPS - 1]


@kernel
def _ssim_sum(a: Plane, b: Plane, down: Floats, across: Floats, rows: int, columns: int, peak: float) -> float:
    height, width = a.shape
    line = _STRIP + 16
    source = np.zeros((4, line), np.float32)
    ring = np.zeros((_TAPS, 4, _STRIP), np.float32)
    turned = np.zeros(_TAPS, np.float32)  # the weights `down`, in the order in which the ring holds the rows
    lane_numbers = np.arange(16).astype(np.float32)
    c1, c2 = 2 * (0.01 * peak) ** 2, 2 * (0.03 * peak) ** 2  # the paper's, doubled as s² and d² are
    result = 0.0
    for left in range(0, width - columns + 1, _STRIP):
        count = min(_STRIP, width - columns + 1 - left)
        for y in range(height):
            p, q = a[y, left : left + count + columns - 1], b[y, left : left + count + columns - 1]
            for x in range(len(p)):
                # Centred on mid-grey, so that the squares lose less to rounding.
                u = np.float32(p[x]) + np.float32(q[x]) - peak
                v = np.float32(p[x]) - np.float32(q[x])
                source[0, x], source[1, x], source[2, x], source[3, x] = u, v, u * u, v * v
            for k in range(4):
                for x in range(0, count, 16):
                    store(ring, (y % _TAPS * 4 + k) * _STRIP + x, _weigh(source, k * line + x, 1, across))
            if y < rows - 1:
                continue
            for k in range(_TAPS):
                turned[(y - rows + 1 + k) % _TAPS] = down[k]
            part = splat(load(ring, 0), 0)
            for x in range(0, count, 16):
                s, d = _weigh(ring, x, 4 * _STRIP, turned), _weigh(ring, _STRIP + x, 4 * _STRIP, turned)
                spread = _weigh(ring, 2 * _STRIP + x, 4 * _STRIP, turned) - s * s + c2
                error = _weigh(ring, 3 * _STRIP + x, 4 * _STRIP, turned) - d * d
                level, shift = (s + peak) * (s + peak) + c1, d * d
                value = (level - shift) * (spread - error) / ((level + shift) * (spread + error))
                part += where(load(lane_numbers, 0) < count - x, value, 0)
            result += total(convert(part, np.float64))
    return result


def iqi(a: Plane, b: Plane) -> float:
    """The mean over every 8×8 window inside the planes. A smaller plane gets a window cut to its size."""
    height, width = (max(1, side - 7) for side in a.shape)
    return float(_iqi_sum(a, b, np.empty((1, width), np.float32))) / (height * width)


def iqi_map(a: Plane, b: Plane) -> FloatPlane:
    """The index of each window, at the place of its top left sample."""
    quality = np.empty([max(1, side - 7) for side in a.shape], np.float32)
    _iqi_sum(a, b, quality)
    return quality


@inline
def _add_row(sums: Floats, p: Samples, q: Samples, sign: float) -> None:
    for x in range(len(p)):
        s, d = np.float64(p[x]) + np.float64(q[x]), np.float64(p[x]) - np.float64(q[x])
        sums[0, x] += sign * s
        sums[1, x] += sign * d
        sums[2, x] += sign * s * s
        sums[3, x] += sign * d * d


@inline
def _eight(sums: Floats, at: int) -> FloatVector:
    result = load(sums, at)
    for k in range(1, 8):
        result += load(sums, at + k)
    return result


@kernel
def _iqi_sum(a: Plane, b: Plane, quality: FloatPlane) -> float:
    """Every sum is a whole number below 2^53, so a flat window is known exactly. `quality` may hold just one row."""
    height, width = a.shape
    rows = min(8, height)
    count = quality.shape[1]
    line = width + 16
    samples = rows * min(8, width)
    sums, values = np.zeros((4, line)), np.zeros(line)
    lane_numbers = np.arange(8.0)
    result = splat(load(values, 0), 0)
    for y in range(height):
        _add_row(sums, a[y], b[y], 1.0)
        if y < rows - 1:
            continue
        for x in range(0, count, 8):
            s, d = _eight(sums, x), _eight(sums, line + x)
            level, shift = s * s, d * d
            spread = _eight(sums, 2 * line + x) * samples - level
            error = _eight(sums, 3 * line + x) * samples - shift
            flat, black = spread + error == 0, level == 0
            above = where(black, 1, level - shift) * where(flat, 1, spread - error)
            value = above / (where(black, 1, level + shift) * where(flat, 1, spread + error))
            store(values, x, value)
            result += where(load(lane_numbers, 0) < count - x, value, 0)
        row = quality[min(y - rows + 1, len(quality) - 1)]
        for x in range(count):
            row[x] = values[x]
        _add_row(sums, a[y - rows + 1], b[y - rows + 1], -1.0)
    return total(result)
