"""The fuzzy switch on vectors: a sample moves towards its median by how far it stands out, rounded half up."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from ...simd.jit import inline
from ...simd.vectors import SampleVector, bits, convert, mul_high, sub_sat, view, vmax, vmin, where


class ByteRamp(NamedTuple):
    """A ramp in whole 8-bit levels. Multiplying by `reciprocal` and shifting by 16 + `shift` divides by its width."""

    start: int
    width: int
    reciprocal: int
    shift: int


class FloatRamp(NamedTuple):
    start: float
    width: float


Ramp = ByteRamp | FloatRamp | None  # None for the plain median


@cache
def make_ramp(t1: float, t2: float, depth: int) -> Ramp:
    """The quickest exact form of the ramp from `t1` to `t2`, in sample values."""
    if t2 <= t1:  # a hard switch: samples are whole numbers, so this ramp has nothing in between
        t1, t2 = int(t1), int(t1) + 1
    if depth == 8 and t1 == int(t1) and t2 == int(t2) and 1 < t2 - t1 < 256:
        width = int(t2 - t1)
        shift = (width - 1).bit_length() - 1
        reciprocal = -(-(1 << (16 + shift)) // width)
        products = np.arange(255 * width + width // 2 + 1)
        if np.array_equal((products * reciprocal) >> (16 + shift), products // width):
            return ByteRamp(int(t1), width, reciprocal, shift)
    return FloatRamp(float(t1), float(t2 - t1))


@inline
def _divided(distance: SampleVector, weight: SampleVector, ramp: ByteRamp) -> SampleVector:
    return mul_high(distance * weight + (ramp.width >> 1), ramp.reciprocal) >> ramp.shift


@inline
def _blend_bytes(centre: SampleVector, median: SampleVector, spread: SampleVector, ramp: ByteRamp) -> SampleVector:
    # Counting up from the lower of the two keeps everything unsigned. Even and odd bytes are widened where they lie.
    weight = vmin(sub_sat(spread, ramp.start), ramp.width)
    if not bits((weight - 1 < ramp.width - 1) & (centre != median)):  # nothing on the slope, as in flat or dense noise
        return where(weight == 0, centre, median)
    low = vmin(centre, median)
    weights = view(where(low == centre, weight, ramp.width - weight), np.uint16)
    distances = view(vmax(centre, median) - low, np.uint16)
    even = _divided(distances & 255, weights & 255, ramp)
    odd = _divided(distances >> 8, weights >> 8, ramp)
    return low + view(even | (odd << 8), np.uint8)


@inline
def _blend_floats(centre: SampleVector, median: SampleVector, spread: SampleVector, ramp: FloatRamp) -> SampleVector:
    value = convert(centre, np.float64)
    weight = vmin(vmax(convert(spread, np.float64) - ramp.start, 0), ramp.width)
    # The division comes last, so that an exact half stays exact.
    moved = value + (convert(median, np.float64) - value) * weight / ramp.width
    return convert(convert(moved + 0.5, np.int32), centre)


def fuzzy(
    centre: SampleVector, median: SampleVector, least: SampleVector, most: SampleVector, ramp: Ramp
) -> SampleVector:
    """The output for windows with this centre, median and extremes. Only for use inside kernels."""
    raise NotImplementedError


@overload(fuzzy, jit_options={"forceinline": True})
def _fuzzy(centre, median, least, most, ramp):  # type: ignore[no-untyped-def]  # numba wants the lambdas' signature
    if isinstance(ramp, types.NoneType):
        return lambda centre, median, least, most, ramp: median
    blend = _blend_bytes if ramp.instance_class is ByteRamp else _blend_floats
    return lambda centre, median, least, most, ramp: blend(centre, median, vmax(most - centre, centre - least), ramp)
