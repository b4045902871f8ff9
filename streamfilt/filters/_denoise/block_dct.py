"""The DCT of overlapping 8×8 blocks, and its inverse with overlap-add, one block to each lane of a vector.

A block starts at every fourth row and column. Each row of a picture is dealt into four phases (columns 0, 4, 8...,
then 1, 5, 9... and so on), so that one vector holds the same sample of several blocks and nothing is ever transposed.
A dealt picture has a mirrored border, and its samples span 16 bits at every depth. To stay in cache, only its latest
rows are kept, in a ring of the shape (8 or 16, 4, columns / 4).
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...core.array_types import FloatPlane, Floats, Samples
from ...core.frame import Plane
from ...simd.float_vectors import fma, samples
from ...simd.interleaving import deinterleaved, interleaved
from ...simd.jit import inline, routine
from ...simd.vectors import FloatVector, _shuffle, convert, load_lanes, splat, store

Ring = NDArray[Any]  # 8 or 16 rows × 4 phases × columns / 4, of uint16 or float32
Eight = tuple[FloatVector, ...]  # the samples or coefficients along one side of a vector of blocks

BORDER = 8  # a whole block
LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8
"""The eight values of a transform must fit in the registers. The results do not depend on this."""
BLOCK = 64 * LANES
"""The floats in the spectra of one vector of blocks."""
HALF = BLOCK // 2
_RUN = 4 * LANES  # the columns that one vector of blocks starts in

_C1, _C2, _C3, _C4 = (float(np.cos(k * np.pi / 16)) for k in range(1, 5))
_T1, _T2, _T3 = (float(np.tan(k * np.pi / 16)) for k in range(1, 4))
_SCALE = np.array([_C4, _C1, _C2, _C3, _C4, _C3, _C2, _C1]) / 2
SCALES = np.outer(_SCALE, _SCALE).ravel()
"""The DCT is a scaled one, as in JPEG: times these, its coefficients are the orthonormal ones, but for sign."""
TAPER = np.array([0.2, 0.42, 0.58, 0.8, 0.8, 0.58, 0.42, 0.2], np.float32)
"""A block counts most in its middle. Two that overlap add up to 1."""


def grid(shape: tuple[int, ...]) -> tuple[int, int]:
    """The rows and columns of blocks for a plane. Block (0, 0) starts `BORDER` samples outside it."""
    return -(-shape[0] // 4) + 4, -(-(shape[1] + 2 * BORDER) // _RUN) * LANES


@inline
def floats(array: Floats, offset: int) -> FloatVector:
    return convert(load_lanes(array, offset, LANES), np.float32)


@intrinsic
def _next_blocks(_: Any, vector: Any, following: Any) -> Any:
    """For each lane of `vector`, the one after it."""
    order = list(range(1, LANES + 1))
    return vector(vector, following), lambda _, builder, __, args: _shuffle(builder, args[0], args[1], order)


@intrinsic
def _last_blocks(_: Any, preceding: Any, vector: Any) -> Any:
    """For each lane of `vector`, the one before it."""
    order = list(range(LANES - 1, 2 * LANES - 1))
    return vector(preceding, vector), lambda _, builder, __, args: _shuffle(builder, args[0], args[1], order)


@inline
def _row(ring: Ring, y: int) -> int:
    """Where a row of the picture starts."""
    return (y & (len(ring) - 1)) * 4 * ring.shape[2]


@inline
def _mirrored(place: int, size: int) -> int:
    if place < 0:
        return min(-1 - place, size - 1)
    return place if place < size else max(2 * size - 1 - place, 0)


@routine
def deal(plane: Plane, shift: int, y: int, line: Samples, ring: Ring) -> None:
    """Put row `y` of the bordered plane into a uint16 ring, moved up by `shift` bits. `line` is scratch."""
    height, width = plane.shape
    span = ring.shape[2]
    row = _mirrored(y - BORDER, height)
    narrow = width < _RUN  # then no vector fits, and the samples are copied with the left border
    if not narrow:
        for x in range(0, width, _RUN):
            at = min(x, width - _RUN)
            store(line, BORDER + at, load_lanes(plane, row * width + at, _RUN))
    for x in range(-BORDER, width if narrow else 0):
        line[BORDER + x] = plane[row, _mirrored(x, width)]
    for x in range(width, width + 2 * BORDER):
        line[BORDER + x] = plane[row, _mirrored(x, width)]
    for x in range(0, span, LANES):
        phases = deinterleaved(load_lanes(line, 4 * x, _RUN))
        for phase in range(4):
            store(ring, _row(ring, y) + phase * span + x, convert(phases[phase], np.uint16) << shift)


@routine
def gather(ring: Ring, y: int, border: int, depth: int, line: Samples, out: Plane) -> None:
    """Round row `y` of a ring into its place in the plane `out`, if it has one."""
    height, width = out.shape
    span = ring.shape[2]
    if not 0 <= y - border < height:
        return
    for x in range(0, span, LANES):
        at = _row(ring, y) + x
        a, b, c, d = floats(ring, at), floats(ring, at + span), floats(ring, at + 2 * span), floats(ring, at + 3 * span)
        values = interleaved(a, b, c, d) * (1 / (1 << 16 - depth))
        store(line, 4 * x, samples(values, (1 << depth) - 1, line))
    for x in range(0, width - _RUN + 1, _RUN):
        store(out, (y - border) * width + x, load_lanes(line, border + x, _RUN))
    for x in range(width - width % _RUN, width):
        out[y - border, x] = line[border + x]


@inline
def _dct(x: Eight) -> Eight:
    """The transform less its last multiplications, which leaves 26 operations. Coefficients 6 and 7 change sign."""
    a, b, c, d = x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]
    outer, inner, p, q = a + d, b + c, a - d, b - c
    y0, y2, y4, y6 = outer + inner, fma(q, _T2, p), outer - inner, fma(p, -_T2, q)
    a, b, c, d = x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4]
    r, s = b + c, b - c
    e, f, g, h = fma(r, _C4, a), fma(r, -_C4, a), fma(s, _C4, d), fma(s, -_C4, d)
    return y0, fma(g, _T1, e), y2, fma(h, -_T3, f), y4, fma(f, _T3, h), y6, fma(e, -_T1, g)


@inline
def _butterfly(base: FloatVector, vector: FloatVector, factor: float) -> tuple[FloatVector, FloatVector]:
    return fma(vector, factor, base), fma(vector, -factor, base)


@inline
def _idct(y: Eight) -> Eight:
    """Eight times the inverse of `_dct`."""
    even0, even3 = _butterfly(y[0] + y[4], fma(y[6], -_T2, y[2]), 2 * _C2 * _C2)
    even1, even2 = _butterfly(y[0] - y[4], fma(y[2], _T2, y[6]), 2 * _C2 * _C2)
    a, r = _butterfly(fma(y[7], -_T1, y[1]), fma(y[5], _T3, y[3]), _C3 * _C3 / (_C1 * _C1))
    d, s = _butterfly(fma(y[1], _T1, y[7]), fma(y[3], -_T3, y[5]), _C3 * _C3 / (_C1 * _C1))
    x0, x7 = _butterfly(even0, a, 2 * _C1 * _C1)
    x1, x6 = _butterfly(even1, r + s, _C1 * _C1 / _C4)
    x2, x5 = _butterfly(even2, r - s, _C1 * _C1 / _C4)
    x3, x4 = _butterfly(even3, d, 2 * _C1 * _C1)
    return x0, x1, x2, x3, x4, x5, x6, x7


@inline
def _eight(array: Floats, at: int, step: int) -> Eight:
    a, b, c, d = floats(array, at), floats(array, at + step), floats(array, at + 2 * step), floats(array, at + 3 * step)
    at += 4 * step
    e, f, g, h = floats(array, at), floats(array, at + step), floats(array, at + 2 * step), floats(array, at + 3 * step)
    return a, b, c, d, e, f, g, h


@inline
def _put(array: Floats, at: int, step: int, vectors: Eight) -> None:
    for i in range(8):
        store(array, at + i * step, vectors[i])


@inline
def _slot(column: int) -> int:
    return (column // LANES & 1) * HALF


@routine
def down_columns(ring: Ring, top: int, left: int, column: int, halves: Floats) -> None:
    """The first half of the transform, for the vector of blocks at `column` of a row that starts at (`top`, `left`).

    Blocks side by side share four columns, which are transformed once. So a row must be taken from left to right,
    with `halves`, of `BLOCK` floats, left as it is in between.
    """
    for first in range(column + LANES if column else 0, column + 2 * LANES, LANES):
        for x in range(4):
            at = ((left + x) & 3) * ring.shape[2] + ((left + x) >> 2) + first
            a, b = floats(ring, _row(ring, top) + at), floats(ring, _row(ring, top + 1) + at)
            c, d = floats(ring, _row(ring, top + 2) + at), floats(ring, _row(ring, top + 3) + at)
            e, f = floats(ring, _row(ring, top + 4) + at), floats(ring, _row(ring, top + 5) + at)
            g, h = floats(ring, _row(ring, top + 6) + at), floats(ring, _row(ring, top + 7) + at)
            _put(halves, _slot(first) + LANES * x, 4 * LANES, _dct((a, b, c, d, e, f, g, h)))


@inline
def along_row(halves: Floats, column: int, v: int) -> Eight:
    """The second half: the eight coefficients of vertical frequency `v`."""
    at, on = _slot(column) + 4 * LANES * v, _slot(column + LANES) + 4 * LANES * v
    a, b = floats(halves, at), floats(halves, at + LANES)
    c, d = floats(halves, at + 2 * LANES), floats(halves, at + 3 * LANES)
    e, f = _next_blocks(a, floats(halves, on)), _next_blocks(b, floats(halves, on + LANES))
    g, h = _next_blocks(c, floats(halves, on + 2 * LANES)), _next_blocks(d, floats(halves, on + 3 * LANES))
    return _dct((a, b, c, d, e, f, g, h))


@routine
def forward(ring: Ring, top: int, left: int, column: int, halves: Floats, spectra: Floats) -> None:
    down_columns(ring, top, left, column, halves)
    for v in range(8):
        _put(spectra, 8 * LANES * v, LANES, along_row(halves, column, v))


@routine
def add_back(spectra: Floats, weights: FloatPlane, row: int, column: int, carry: Floats, ring: Ring) -> None:
    """Add the blocks of `spectra`, which is spoilt, to a picture: tapered, and each times its weight.

    `weights` has one row above and `LANES` columns to the left of the blocks' own, which hold zeros. `carry` takes
    the right halves of the blocks on to the next call, as the shared columns are transformed once here too.
    """
    span = ring.shape[2]
    weight = floats(weights, (row + 1) * span + LANES + column)
    if column == 0:
        for at in range(0, HALF, LANES):
            store(carry, at, splat(weight, 0))
    for v in range(8):
        values = _idct(_eight(spectra, 8 * LANES * v, LANES))
        for x in range(4):
            at = (4 * v + x) * LANES
            right = values[x + 4] * (weight * TAPER[x + 4])
            store(spectra, at, fma(values[x], weight * TAPER[x], _last_blocks(floats(carry, at), right)))
            store(carry, at, right)
    for x in range(4):
        values = _idct(_eight(spectra, LANES * x, 4 * LANES))
        for y in range(8):
            to = _row(ring, 4 * row + y) + x * span + column
            store(ring, to, fma(values[y], TAPER[y] / 64, floats(ring, to)))


@routine
def normalise(ring: Ring, weights: FloatPlane, row: int) -> None:
    """Divide the four rows that a row of blocks has completed by their weight."""
    span = ring.shape[2]
    for x in range(0, span - LANES, LANES):
        at = row * span + LANES + x
        for phase in range(4):
            above = fma(floats(weights, at), TAPER[phase], floats(weights, at - 1) * TAPER[phase + 4])
            here = fma(floats(weights, at + span), TAPER[phase], floats(weights, at + span - 1) * TAPER[phase + 4])
            for y in range(4):
                to = _row(ring, 4 * row + y) + phase * span + x
                store(ring, to, floats(ring, to) / fma(here, TAPER[y], above * TAPER[y + 4]))


@routine
def wipe(ring: Ring, top: int) -> None:
    """Set four rows to zero."""
    for at in range(_row(ring, top), _row(ring, top) + 16 * ring.shape[2], LANES):
        store(ring, at, splat(floats(ring, 0), 0))
