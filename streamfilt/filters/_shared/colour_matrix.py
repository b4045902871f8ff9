"""The one kernel behind the filters' colour transforms: a matrix times three planes, plus an offset."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from ...core.array_types import Floats, Samples
from ...core.frame import Plane
from ...simd.jit import kernel


def transform(planes: Sequence[Plane], matrix: Floats, offsets: Floats, peak: int, dtype: DTypeLike) -> list[Plane]:
    """A plane for each row of `matrix`."""
    return [weighted_sum(planes, weights, offset, peak, dtype) for weights, offset in zip(matrix, offsets)]


def weighted_sum(
    planes: Sequence[Plane], weights: Iterable[float], offset: float, peak: int, dtype: DTypeLike
) -> Plane:
    """Of three planes. As an integer type it is rounded and held between 0 and `peak`; as floats it is neither."""
    first, second, third = (plane.ravel() for plane in planes)
    out = np.empty(planes[0].shape, dtype)
    factors = np.array([*weights, offset], np.float32)
    _weighted_sum(first, second, third, factors, np.float32(peak), out.dtype.kind != "f", out.ravel())
    return out


@kernel
def _weighted_sum(a: Samples, b: Samples, c: Samples, factors: Floats, peak: float, rounds: bool, out: Samples) -> None:
    p, q, r, offset = factors
    if not rounds:
        for i in range(len(out)):
            out[i] = np.float32(a[i]) * p + np.float32(b[i]) * q + np.float32(c[i]) * r + offset
        return
    offset += np.float32(0.5)
    for i in range(len(out)):
        value = np.float32(a[i]) * p + np.float32(b[i]) * q + np.float32(c[i]) * r + offset
        out[i] = np.int32(min(max(value, np.float32(0)), np.float32(peak)))
