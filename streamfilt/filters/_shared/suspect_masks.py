"""What the switching filters share: a padded plane with its suspects marked as holes, and steps on its vectors."""

from typing import Any

import cv2
import numpy as np
from numba import types
from numba.extending import intrinsic

from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import (
    BYTES,
    FloatVector,
    MaskVector,
    SampleVector,
    Vector,
    bits,
    convert,
    lanes,
    load,
    splat,
    store,
    vmax,
    vmin,
    where,
)

Span = tuple[int, int]
"""The first and last sample value of a range. It is empty if they are out of order."""
NOTHING: Span = (1, 0)
STEEPEST = 2**-10
"""The width of a fuzzy ramp whose ends coincide: far under one level, so that it is a hard switch."""


def pad(plane: Plane, reach: int) -> Plane:
    """The plane with its border repeated `reach` times, and room on the right to load a vector at any sample."""
    return cv2.copyMakeBorder(plane, reach, reach, reach, reach + BYTES, cv2.BORDER_REPLICATE)


def unpad(padded: Plane, reach: int) -> Plane:
    return padded[reach:-reach, reach : -reach - BYTES]


def mark(values: Plane, dark: Span, bright: Span, cut_off: int = 0) -> Plane:
    """The holes of a padded plane: all bits set where a sample lies in either range, and 0 elsewhere.

    With `cut_off`, the padding's reach, the padding is all holes too, which cuts windows off at the border.
    """
    holes = np.empty_like(values)
    _mark(values, holes, dark, bright)
    if cut_off:
        full = np.iinfo(holes.dtype).max
        holes[:cut_off] = holes[-cut_off:] = holes[:, :cut_off] = holes[:, -cut_off - BYTES :] = full
    return holes


@kernel
def _mark(values: Plane, holes: Plane, dark: Span, bright: Span) -> None:
    for start in range(0, values.size, lanes(values)):
        at = min(start, values.size - lanes(values))
        level = load(values, at)
        suspect = ((level >= dark[0]) & (level <= dark[1])) | ((level >= bright[0]) & (level <= bright[1]))
        store(holes, at, where(suspect, splat(level, -1), 0))


def output_for(plane: Plane) -> Plane:
    """An empty plane with room behind it. Written in order, a vector may run over the end of any row."""
    return np.empty(plane.size + BYTES, plane.dtype)[: plane.size].reshape(plane.shape)


@inline
def first(mask: MaskVector, count: int) -> np.uint64:
    """The bits of a mask's first `count` lanes: those inside the frame."""
    return bits(mask) if count >= 64 else bits(mask) & np.uint64((1 << count) - 1)


@inline
def real(vector: SampleVector) -> FloatVector:
    return convert(convert(vector, np.int32), np.float32)


@inline
def distance(a: SampleVector, b: SampleVector) -> SampleVector:
    return vmax(a, b) - vmin(a, b)


@inline
def mean_of_two(lower: SampleVector, upper: SampleVector) -> SampleVector:
    """Rounded half up, without overflow."""
    return upper - ((upper - lower) >> 1)


@inline
def blend(start: SampleVector, goal: FloatVector, part: FloatVector, whole: float) -> SampleVector:
    """`part / whole` of the way from `start` to `goal`, rounded half up. Dividing last keeps the halves exact."""
    moved = real(start) + 0.5 + (goal - real(start)) * part / whole
    return convert(convert(moved, np.int32), start)


@intrinsic
def widen(_: Any, vector: Vector) -> Any:
    """Unsigned lanes at twice their width."""
    wide = Vector(types.Integer.from_bitwidth(2 * vector.dtype.bitwidth, signed=False), vector.lanes)
    return wide(vector), lambda _, builder, __, args: builder.zext(args[0], wide.llvm)


@inline
def ring_offset(radius: int, k: int, stride: int) -> tuple[int, int, int, int]:
    """Four of the samples on the rim of a window, one on each side. `k` from 0 to 2·radius − 1 gives them all."""
    along = k - radius
    top, right = along - radius * stride, along * stride + radius
    return top, right, -top, -right
