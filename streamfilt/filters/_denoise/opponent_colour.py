"""The opponent colour transform: RGB as brightness and two colour differences, which share no detail."""

from collections.abc import Sequence

import numpy as np

from ...core.frame import Format, Plane
from ...simd.jit import kernel

OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1 / 2, 0, -1 / 2], [1 / 4, -1 / 2, 1 / 4]], np.float32)
_BACK = np.array([[1, 1, 2 / 3], [1, 0, -4 / 3], [1, -1, 2 / 3]], np.float32)
_MIDDLE = np.array([0, 32768, 32768], np.float32)


def gains(form: Format, count: int) -> Plane:
    """For each channel, the variance that it gets from noise of variance 1 in every plane."""
    return (OPPONENT**2).sum(axis=1) if form.model == "rgb" else np.ones(count, np.float32)


@kernel
def _mix(a: Plane, b: Plane, c: Plane, shares: Plane, offset: float, peak: float, out: Plane) -> None:
    p, q, r, base, top = shares[0], shares[1], shares[2], np.float32(offset + 0.5), np.float32(peak)
    for i in range(len(out)):
        value = np.float32(a[i]) * p + np.float32(b[i]) * q + np.float32(c[i]) * r + base
        out[i] = np.int32(min(max(value, np.float32(0)), top))


def _mixed(planes: Sequence[Plane], matrix: Plane, offsets: Plane, peak: int, dtype: np.dtype) -> list[Plane]:
    mixed = [np.empty(planes[0].shape, dtype) for _ in matrix]
    for shares, offset, out in zip(matrix, offsets, mixed):
        _mix(*(plane.ravel() for plane in planes), shares, float(offset), float(peak), out.ravel())
    return mixed


def to_opponent(planes: Sequence[Plane], form: Format) -> list[Plane]:
    """Three uint16 channels that span 16 bits."""
    return _mixed(planes, OPPONENT * (1 << (16 - form.depth)), _MIDDLE, 65535, np.dtype(np.uint16))


def to_rgb(channels: Sequence[Plane], form: Format, dtype: np.dtype) -> list[Plane]:
    matrix = _BACK / (1 << (16 - form.depth))
    return _mixed(channels, matrix, -(matrix * _MIDDLE).sum(axis=1), form.peak, dtype)
