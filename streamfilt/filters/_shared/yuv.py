"""RGB planes as full-range Y, U and V at their own size and depth, for filters that treat colour apart."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.frame import Plane

_TO_YUV = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
_TO_RGB = np.linalg.inv(_TO_YUV)


def to_yuv(planes: Sequence[Plane], peak: int) -> list[Plane]:
    return _transform(planes, np.column_stack([_TO_YUV, _grey(peak)]), peak)


def to_rgb(planes: Sequence[Plane], peak: int) -> list[Plane]:
    return _transform(planes, np.column_stack([_TO_RGB, -_TO_RGB @ _grey(peak)]), peak)


def _grey(peak: int) -> list[float]:
    return [0, (peak + 1) / 2, (peak + 1) / 2]


def _transform(planes: Sequence[Plane], matrix: Plane, peak: int) -> list[Plane]:
    return [np.minimum(plane, peak) for plane in cv2.split(cv2.transform(cv2.merge(list(planes)), matrix))]
