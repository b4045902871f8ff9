"""Moves the blocks of a plane by a field, with a sharp six-tap interpolator."""

from typing import Any

import numpy as np

from ..frame import Plane
from ..kernels.jit import inline, kernel
from ..kernels.simd import load_lanes, store
from .lanes import floats, fma, samples

PHASES = 16
"""Steps are rounded to this many parts of a pixel."""


def _lanczos() -> Plane:
    distance = np.arange(-2, 4) - np.arange(PHASES)[:, None] / PHASES
    taps = np.sinc(distance) * np.sinc(distance / 3)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


TAPS = _lanczos()


@inline
def _across(source: Plane, at: int, t: Any) -> Any:
    even = fma(floats(source, at + 4), t[4], fma(floats(source, at + 2), t[2], floats(source, at) * t[0]))
    return even + fma(floats(source, at + 5), t[5], fma(floats(source, at + 3), t[3], floats(source, at + 1) * t[1]))


@inline
def _six(taps: Plane, phase: int) -> Any:
    return taps[phase, 0], taps[phase, 1], taps[phase, 2], taps[phase, 3], taps[phase, 4], taps[phase, 5]


@inline
def _strip(source: Plane, at: int, out: Plane, to: int, lines: int, h: Any, v: Any, peak: float) -> None:
    """Sixteen columns. `at` is the first sample that the taps touch."""
    stride = source.shape[1]
    a, b, c = _across(source, at, h), _across(source, at + stride, h), _across(source, at + 2 * stride, h)
    d, e = _across(source, at + 3 * stride, h), _across(source, at + 4 * stride, h)
    for line in range(lines):
        f = _across(source, at + (line + 5) * stride, h)
        value = fma(e, v[4], fma(c, v[2], a * v[0])) + fma(f, v[5], fma(d, v[3], b * v[1]))
        store(out, to + line * out.shape[1], samples(value, peak, out))
        a, b, c, d, e = b, c, d, e, f


@kernel
def _warp(
    source: Plane, field: Plane, step: int, zoom_x: float, zoom_y: float, taps: Plane, peak: float, out: Plane
) -> None:
    height, width = source.shape
    rows, columns = field.shape[:2]
    tallest = max(int(step * zoom_y) + 2, height - int((rows - 1) * step * zoom_y))
    patch, result = np.empty((tallest + 5, 21), source.dtype), np.empty((tallest, 16), source.dtype)
    for row in range(rows):
        top = min(int(row * step * zoom_y), height)
        lines = (min(int((row + 1) * step * zoom_y), height) if row < rows - 1 else height) - top
        done = 0
        for column in range(columns):
            left = int(column * step * zoom_x)
            right = min(int((column + 1) * step * zoom_x), width) if column < columns - 1 else width
            dx = int(np.floor(field[row, column, 0] * zoom_x * PHASES + 0.5))
            dy = int(np.floor(field[row, column, 1] * zoom_y * PHASES + 0.5))
            if column == 0:
                last_x, last_y = dx, dy
            # A strip overruns a narrow block; that is of use if this block moves as the last one did.
            x = done if dx == last_x and dy == last_y else left
            last_x, last_y = dx, dy
            h, v = _six(taps, dx % PHASES), _six(taps, dy % PHASES)
            y0 = top + dy // PHASES - 2
            while x < right:
                x0 = x + dx // PHASES - 2
                inside = x0 >= 0 and x0 + 21 <= width and y0 >= 0 and y0 + lines + 5 <= height
                given, at = (source, y0 * width + x0) if inside else (patch, 0)
                target, to = (out, top * width + x) if x + 16 <= width else (result, 0)
                if not inside:
                    for line in range(lines + 5):
                        y = min(max(y0 + line, 0), height - 1)
                        if x0 >= 0 and x0 + 21 <= width:
                            store(patch, line * 21, load_lanes(source, y * width + x0, 21))
                        else:
                            for i in range(21):
                                patch[line, i] = source[y, min(max(x0 + i, 0), width - 1)]
                if dx % PHASES or dy % PHASES:
                    _strip(given, at, target, to, lines, h, v, peak)
                else:
                    for line in range(lines):
                        copied = load_lanes(given, at + (line + 2) * given.shape[1] + 2, 16)
                        store(target, to + line * target.shape[1], copied)
                if x + 16 > width:
                    for line in range(lines):
                        for i in range(width - x):
                            out[top + line, x + i] = result[line, i]
                x += 16
            done = x


def warp(source: Plane, field: Plane, step: int, zoom: tuple[float, float], peak: int, out: Plane) -> Plane:
    """Fill `out` from `source`. One pixel of the picture on which `field` was found spans `zoom` (x, y) samples."""
    _warp(source, field, step, zoom[0], zoom[1], TAPS, float(peak), out)
    return out
