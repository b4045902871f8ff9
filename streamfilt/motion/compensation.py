"""Block motion compensation, to a sixteenth of a pixel, with a six-tap Lanczos interpolator."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload
from numpy.typing import NDArray

from ..core.frame import Plane
from ..simd.float_vectors import floats, prefetch, samples
from ..simd.jit import inline, kernel
from ..simd.vectors import convert, load_lanes, mul_high, splat, store, vmax, vmin
from .block_matching import Field

Taps = NDArray[np.int16]  # phases × 6

_PHASE_BITS = 4
PHASES = 1 << _PHASE_BITS
"""Steps are rounded to this many parts of a pixel."""
_PATCH = 96
"""The width of the scratch area in which a block that hangs over the border is completed."""


def _lanczos() -> Taps:
    """For each phase, six taps that add up to 64."""
    distance = np.arange(-2, 4) - np.arange(PHASES)[:, None] / PHASES
    taps = np.sinc(distance) * np.sinc(distance / 3)
    sums = np.rint(64 * np.cumsum(taps, axis=1) / taps.sum(axis=1, keepdims=True))
    return np.diff(sums, axis=1, prepend=0).astype(np.int16)


TAPS = _lanczos()


def _wide(source: Plane, at: int) -> Any:
    """Sixteen samples, in a type that holds 64 times as much."""


def _down(rows: Any, taps: Any, peak: int, like: Plane) -> Any:
    """The finished samples from six rows that have been filtered across."""


@overload(_wide, jit_options={"forceinline": True, "_nrt": False})
def _wide_for(source, at):  # type: ignore[no-untyped-def]
    if source.dtype == types.uint8:
        return lambda source, at: convert(load_lanes(source, at, 16), np.int16)
    return lambda source, at: floats(source, at)


@overload(_down, jit_options={"forceinline": True, "_nrt": False})
def _down_for(rows, taps, peak, like):  # type: ignore[no-untyped-def]
    def whole(rows, taps, peak, like):  # type: ignore[no-untyped-def]
        sixteenths = splat(rows[0], 11)  # 8 to round, and 3 for what the six products cut off
        for i in range(6):
            sixteenths += mul_high(rows[i], taps[i] << 8)
        return convert(vmin(vmax(sixteenths >> 4, 0), 255), np.uint8)

    def floating(rows, taps, peak, like):  # type: ignore[no-untyped-def]
        value = splat(rows[0], 0)
        for i in range(6):
            value += rows[i] * taps[i]
        return samples(value * (1 / 4096), peak, like)

    return whole if like.dtype == types.uint8 else floating


@inline
def _across(source: Plane, at: int, taps: Any) -> Any:
    value = _wide(source, at) * taps[0]
    for i in range(1, 6):
        value += _wide(source, at + i) * taps[i]
    return value


@inline
def _six(taps: Taps, step: int) -> Any:
    phase = np.uint64(step & (PHASES - 1))
    return taps[phase, 0], taps[phase, 1], taps[phase, 2], taps[phase, 3], taps[phase, 4], taps[phase, 5]


@inline
def _strip(source: Plane, at: int, out: Plane, to: int, lines: int, h: Any, v: Any, peak: int) -> None:
    """Sixteen columns. `at` is the first sample that the taps touch."""
    stride = source.shape[1]
    if h[2] == 64 and h[3] == 0 and v[2] == 64 and v[3] == 0:
        for line in range(lines):
            store(out, to + line * out.shape[1], load_lanes(source, at + (line + 2) * stride + 2, 16))
        return
    a = b = c = d = e = _wide(source, at)
    for line in range(-5, lines):
        f = _across(source, at + (line + 5) * stride, h)
        if line >= 0:
            store(out, to + line * out.shape[1], _down((a, b, c, d, e, f), v, peak, out))
        a, b, c, d, e = b, c, d, e, f


@inline
def _complete(source: Plane, left: int, top: int, lines: int, patch: Plane) -> None:
    """Copy 21 columns to `patch`, from its column 32 on, with the nearest sample for those outside `source`."""
    height, width = source.shape
    left = min(max(left, -32), width)
    start = min(max(left, 0), width - 32)
    for line in range(lines):
        y = min(max(top + line, 0), height - 1)
        to = line * _PATCH + 32
        if width < 32:
            for i in range(21):
                patch[line, 32 + i] = source[y, min(max(left + i, 0), width - 1)]
        else:
            row = load_lanes(source, y * width + start, 32)
            store(patch, to, splat(row, source[y, 0 if left < 0 else width - 1]))
            store(patch, to + start - left, row)


@kernel
def _blocks(source: Plane, field: Field, step: int, zoom: Any, taps: Taps, peak: int, out: Plane, scratch: Any) -> None:
    height, width = source.shape
    rows, columns = field.shape[:2]
    patch, tail = scratch
    last_x = last_y = 0
    for row in range(rows):
        top = min(int(row * step * zoom[1]), height)
        lines = (min(int((row + 1) * step * zoom[1]), height) if row < rows - 1 else height) - top
        done = 0
        ahead = (top + lines) * width
        for column in range(columns if lines else 0):
            right = min(int((column + 1) * step * zoom[0]), width) if column < columns - 1 else width
            dx = int(np.floor(field[row, column, 0] * zoom[0] * PHASES + 0.5))
            dy = int(np.floor(field[row, column, 1] * zoom[1] * PHASES + 0.5))
            # A strip overruns a narrow block; that is of use if this block moves as the last one did.
            x = done if dx == last_x and dy == last_y else int(column * step * zoom[0])
            last_x, last_y = dx, dy
            y0 = top + (dy >> _PHASE_BITS) - 2
            while x < right:
                x0 = x + (dx >> _PHASE_BITS) - 2
                inside = x0 >= 0 and x0 + 21 <= width and y0 >= 0 and y0 + lines + 5 <= height
                if not inside:
                    _complete(source, x0, y0, lines + 5, patch)
                given, at = (source, y0 * width + x0) if inside else (patch, 32)
                target, to = (out, top * width + x) if x + 16 <= width else (tail, 0)
                _strip(given, at, target, to, lines, _six(taps, dx), _six(taps, dy), peak)
                if x + 16 > width:
                    for line in range(lines):
                        for i in range(width - x):
                            out[top + line, x + i] = tail[line, i]
                # Strips cut across too many rows for the processor to guess what comes next: the band below.
                for _ in range((lines * source.itemsize + 3) // 4):
                    prefetch(source, ahead + 3 * width)
                    prefetch(out, ahead)
                    ahead += 64 // source.itemsize
                x += 16
            done = x


def warp(source: Plane, field: Field, step: int, zoom: tuple[float, float], peak: int, out: Plane) -> Plane:
    """Fill `out` from `source`. One pixel of the picture on which `field` was found spans `zoom` (x, y) samples."""
    tallest = max(int(step * zoom[1]) + 2, len(source) - int((len(field) - 1) * step * zoom[1]))
    scratch = np.empty((tallest + 5, _PATCH), source.dtype), np.empty((tallest, 16), source.dtype)
    _blocks(source, field, step, zoom, TAPS, peak, out, scratch)
    return out


@kernel
def fill_unseen(field: Field, step: int, zoom: Any, stand_in: Plane, out: Plane) -> None:
    """Where `field` points beyond the border, copy `stand_in` to `out`."""
    height, width = out.shape
    rows, columns = field.shape[:2]
    for row in range(rows):
        top = int(row * step * zoom[1])
        bottom = min(int((row + 1) * step * zoom[1]), height)
        for column in range(columns):
            left = int(column * step * zoom[0])
            right = min(int((column + 1) * step * zoom[0]), width)
            dx = int(np.rint(field[row, column, 0] * zoom[0]))
            dy = int(np.rint(field[row, column, 1] * zoom[1]))
            if left + dx < 0 or right + dx > width or top + dy < 0 or bottom + dy > height:
                # Unsigned places spare numba's check for negative ones, so that the loops become vectors.
                for y in range(top, bottom):
                    seen = 0 <= y + dy < height
                    first_seen = min(max(-dx, left), right) if seen else right
                    after_seen = min(max(width - dx, first_seen), right)
                    for start, end in ((left, first_seen), (after_seen, right)):
                        for x in range(np.uint64(start), np.uint64(end)):
                            out[np.uint64(y), x] = stand_in[np.uint64(y), x]
