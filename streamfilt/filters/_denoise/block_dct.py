"""The DCT of overlapping 8×8 blocks, and its inverse with overlap-add, sixteen blocks at a time.

A block starts at every fourth row and column. Each row of a picture is dealt into four hands (columns 0, 4, 8...,
then 1, 5, 9... and so on), so that one vector holds the same sample of sixteen blocks and nothing is ever transposed.
A dealt picture has the shape (rows, 4, columns / 4) and a mirrored border. Its samples span 16 bits at every depth.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from ...core.frame import Plane
from ...simd.float_vectors import floats, fma, samples
from ...simd.jit import inline, kernel, routine
from ...simd.vectors import Vector, _shuffle, convert, load_lanes, store

BORDER = 8
LANES = 16
BLOCK = 64 * LANES
"""The floats in the spectra of sixteen blocks."""

_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (float(np.cos(k * np.pi / 16) / 2) for k in range(1, 8))
TAPER = np.array([0.2, 0.42, 0.58, 0.8, 0.8, 0.58, 0.42, 0.2], np.float32)
"""A block counts most in its middle. Two that overlap add up to 1."""


def grid(shape: tuple[int, ...]) -> tuple[int, int]:
    """The rows and columns of blocks for a plane. Block (0, 0) starts `BORDER` samples outside it."""
    return -(-shape[0] // 4) + 4, -(-(shape[1] + 2 * BORDER) // 64) * LANES


def dealt_shape(shape: tuple[int, ...]) -> tuple[int, int, int]:
    rows, columns = grid(shape)
    return 4 * rows + 8, 4, columns + LANES


@intrinsic
def _hands(_: Any, vector: Any) -> Any:
    """Every fourth lane, four times over."""
    result = numba.types.UniTuple(Vector(vector.dtype, LANES), 4)

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        hands = [_shuffle(builder, args[0], args[0], list(range(first, 64, 4))) for first in range(4)]
        return context.make_tuple(builder, result, hands)

    return result(vector), build


@intrinsic
def _gathered(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The reverse of `_hands`."""

    def build(_: Any, builder: Any, __: Any, args: Any) -> Any:
        first, second = (_shuffle(builder, args[i], args[i + 1], list(range(32))) for i in (0, 2))
        return _shuffle(builder, first, second, [i % 4 * LANES + i // 4 for i in range(64)])

    return Vector(a.dtype, 64)(a, b, c, d), build


@inline
def _mirrored(place: int, size: int) -> int:
    if place < 0:
        return min(-1 - place, size - 1)
    return place if place < size else max(2 * size - 1 - place, 0)


@kernel
def deal(plane: Plane, shift: int, out: Plane) -> None:
    """Fill the uint16 array `out` with the plane, dealt, its samples moved up by `shift` bits."""
    height, width = plane.shape
    span = out.shape[2]
    line = np.zeros(4 * span, np.uint16)
    for y in range(len(out)):
        row = _mirrored(y - BORDER, height)
        for x in range(0, width - 31, 32):
            store(line, BORDER + x, convert(load_lanes(plane, row * width + x, 32), np.uint16))
        if width >= 32:
            store(line, BORDER + width - 32, convert(load_lanes(plane, row * width + width - 32, 32), np.uint16))
        for x in range(-BORDER, 0 if width >= 32 else width):
            line[BORDER + x] = plane[row, _mirrored(x, width)]
        for x in range(width, width + 2 * BORDER):
            line[BORDER + x] = plane[row, _mirrored(x, width)]
        for x in range(0, span, LANES):
            hands = _hands(load_lanes(line, 4 * x, 64) << shift)
            for hand in range(4):
                store(out, (4 * y + hand) * span + x, hands[hand])


@kernel
def gather(dealt: Plane, border: int, scale: float, peak: int, out: Plane) -> None:
    """Fill the plane `out` from a dealt picture times `scale`, rounded and held between 0 and `peak`."""
    height, width = out.shape
    span = dealt.shape[2]
    line = np.empty(4 * span, out.dtype)
    for y in range(height):
        for x in range(0, span, LANES):
            at = 4 * (y + border) * span + x
            a, b = floats(dealt, at), floats(dealt, at + span)
            c, d = floats(dealt, at + 2 * span), floats(dealt, at + 3 * span)
            store(line, 4 * x, samples(_gathered(a, b, c, d) * scale, peak, line))
        for x in range(0, width - 31, 32):
            store(out, y * width + x, load_lanes(line, border + x, 32))
        for x in range(width - width % 32, width):
            out[y, x] = line[border + x]


@inline
def _odd(a: Any, b: Any, c: Any, d: Any) -> Any:
    """The odd half of the transform, which is its own inverse."""
    return (
        fma(a, _C1, fma(b, _C3, fma(c, _C5, d * _C7))),
        fma(a, _C3, fma(b, -_C7, fma(c, -_C1, d * -_C5))),
        fma(a, _C5, fma(b, -_C1, fma(c, _C7, d * _C3))),
        fma(a, _C7, fma(b, -_C5, fma(c, _C3, d * -_C1))),
    )


@inline
def _dct(x: Any) -> Any:
    a, b, c, d = x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]
    odd = _odd(x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4])
    outer, inner, p, q = (a + d) * _C4, b + c, a - d, b - c
    y0, y2, y4, y6 = fma(inner, _C4, outer), fma(p, _C2, q * _C6), fma(inner, -_C4, outer), fma(p, _C6, q * -_C2)
    return y0, odd[0], y2, odd[1], y4, odd[2], y6, odd[3]


@inline
def _idct(y: Any) -> Any:
    odd = _odd(y[1], y[3], y[5], y[7])
    outer, inner = (y[0] + y[4]) * _C4, (y[0] - y[4]) * _C4
    p, q = fma(y[2], _C2, y[6] * _C6), fma(y[2], _C6, y[6] * -_C2)
    a, b, c, d = outer + p, inner + q, inner - q, outer - p
    return a + odd[0], b + odd[1], c + odd[2], d + odd[3], d - odd[3], c - odd[2], b - odd[1], a - odd[0]


@inline
def _eight(array: Plane, at: int, step: int) -> Any:
    a, b, c, d = floats(array, at), floats(array, at + step), floats(array, at + 2 * step), floats(array, at + 3 * step)
    at += 4 * step
    e, f, g, h = floats(array, at), floats(array, at + step), floats(array, at + 2 * step), floats(array, at + 3 * step)
    return a, b, c, d, e, f, g, h


@inline
def _put(array: Plane, at: int, step: int, vectors: Any) -> None:
    for i in range(8):
        store(array, at + i * step, vectors[i])


@routine
def forward(dealt: Plane, top: int, left: int, spectra: Plane) -> None:
    """Transform sixteen blocks, of which the first starts at that row and column."""
    span = dealt.shape[2]
    for x in range(8):
        at = (4 * top + ((left + x) & 3)) * span + ((left + x) >> 2)
        _put(spectra, LANES * x, 8 * LANES, _dct(_eight(dealt, at, 4 * span)))
    for v in range(8):
        _put(spectra, 8 * LANES * v, LANES, _dct(_eight(spectra, 8 * LANES * v, LANES)))


@routine
def add_back(spectra: Plane, weights: Plane, row: int, column: int, dealt: Plane) -> None:
    """Add the blocks of `spectra`, which is spoilt, to a picture: tapered, and each times its weight.

    `weights` has one row above and `LANES` columns to the left of the blocks' own, which hold zeros.
    """
    span = dealt.shape[2]
    weight = floats(weights, (row + 1) * span + LANES + column)
    for v in range(8):
        _put(spectra, 8 * LANES * v, LANES, _idct(_eight(spectra, 8 * LANES * v, LANES)))
    for x in range(8):
        values, share = _idct(_eight(spectra, LANES * x, 8 * LANES)), weight * TAPER[x]
        for y in range(8):
            to = (16 * row + 4 * y + (x & 3)) * span + column + (x >> 2)
            store(dealt, to, fma(values[y], share * TAPER[y], floats(dealt, to)))


@routine
def normalise(dealt: Plane, weights: Plane, row: int) -> None:
    """Divide the four rows that a row of blocks has completed by the weight that they were given."""
    span = dealt.shape[2]
    for x in range(0, span - LANES, LANES):
        at = row * span + LANES + x
        for hand in range(4):
            above = fma(floats(weights, at), TAPER[hand], floats(weights, at - 1) * TAPER[hand + 4])
            here = fma(floats(weights, at + span), TAPER[hand], floats(weights, at + span - 1) * TAPER[hand + 4])
            for y in range(4):
                to = (16 * row + 4 * y + hand) * span + x
                store(dealt, to, floats(dealt, to) / fma(here, TAPER[y], above * TAPER[y + 4]))


@routine
def wipe(dealt: Plane, top: int, rows: int) -> None:
    """Set some rows to zero."""
    for y in range(top, top + rows):
        for hand in range(4):
            for x in range(dealt.shape[2]):
                dealt[y, hand, x] = 0
