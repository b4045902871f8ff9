"""Alpha compositing of drawn weather and dirt over a frame."""

import cv2
import numpy as np

from ..core.frame import Frame, Plane
from ..simd.float_vectors import floats, samples
from ..simd.jit import kernel
from ..simd.vectors import load, store

_LANES = 16


@kernel
def _mix(plane: Plane, cover: Plane, level: int, out: Plane) -> None:
    """Move each sample towards `level` by its `cover`. The arrays are flat."""
    whole = len(plane) // _LANES * _LANES
    for at in range(0, whole, _LANES):
        value = floats(plane, at)
        store(out, at, samples(value - load(cover, at) * (value - level), 65535, out))
    for at in range(whole, len(plane)):
        out[at] = int(plane[at] + cover[at] * (level - float(plane[at])) + 0.5)


def overlaid(frame: Frame, cover: Plane, white: bool = True) -> Frame:
    """The frame behind something white, or black, that is as opaque at each pixel as `cover` says."""
    smaller = {plane.shape for plane in frame.planes} - {cover.shape}
    covers = {shape: cv2.resize(cover, shape[::-1], interpolation=cv2.INTER_AREA) for shape in smaller}
    planes = [np.empty(plane.shape, plane.dtype) for plane in frame.planes]
    for number, (plane, out) in enumerate(zip(frame.planes, planes)):
        level = (frame.format.peak + 1) // 2 if frame.format.is_chroma(number) else frame.format.extremes(number)[white]
        _mix(plane.ravel(), covers.get(plane.shape, cover).ravel(), level, out.ravel())
    return frame.with_planes(planes)
