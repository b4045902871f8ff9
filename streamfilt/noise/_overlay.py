"""Alpha compositing of drawn weather and dirt over a frame."""

import cv2
import numpy as np

from ..core.array_types import FloatPlane, Floats, Samples
from ..core.frame import Frame
from ..simd.float_vectors import floats, samples
from ..simd.jit import kernel
from ..simd.vectors import load, store

_LANES = 16


@kernel
def _mix(plane: Samples, cover: Floats, level: int, out: Samples) -> None:
    """Move each sample towards `level` by its `cover`."""
    whole = len(plane) // _LANES * _LANES
    for at in range(0, whole, _LANES):
        value = floats(plane, at)
        store(out, at, samples(value - load(cover, at) * (value - level), 65535, out))
    for at in range(whole, len(plane)):
        out[at] = int(plane[at] + cover[at] * (level - float(plane[at])) + 0.5)


def mark_scale(frame: Frame) -> float:
    """How marks grow with the picture: 1 at 960 pixels, and no less than stays visible in a small one."""
    return max(max(frame.height, frame.width) / 960, 0.6)


def overlaid(frame: Frame, cover: FloatPlane, white: bool = True) -> Frame:
    """The frame behind something white, or black, that is as opaque at each pixel as `cover` says."""
    form = frame.format
    covers = {cover.shape: cover}
    planes = []
    for number, plane in enumerate(frame.planes):
        if plane.shape not in covers:
            covers[plane.shape] = cv2.resize(cover, plane.shape[::-1], interpolation=cv2.INTER_AREA)
        level = (form.peak + 1) // 2 if form.is_chroma(number) else form.extremes(number)[white]
        mixed = np.empty(plane.shape, plane.dtype)
        _mix(plane.ravel(), covers[plane.shape].ravel(), level, mixed.ravel())
        planes.append(mixed)
    return frame.with_planes(planes)
