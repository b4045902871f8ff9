"""An RGB frame is repaired as YUV."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.frame import Frame, Plane
from .._shared.yuv import to_rgb, to_yuv


def as_yuv(frame: Frame) -> Sequence[Plane]:
    if frame.format.model != "rgb":
        return frame.planes
    return frame.memo("weather.yuv", lambda: to_yuv(frame.planes, frame.format.peak))


def from_yuv(frame: Frame, planes: Sequence[Plane]) -> Frame:
    """The frame with these in place of its `as_yuv`. A pixel that they leave alone is spared the rounding."""
    if frame.format.model != "rgb":
        return frame.with_planes(planes)
    y, u, v = (new == old for new, old in zip(planes, as_yuv(frame)))
    same = (y & u & v).view(np.uint8)
    return frame.with_planes([cv2.copyTo(a, same, b) for a, b in zip(frame.planes, to_rgb(planes, frame.format.peak))])
