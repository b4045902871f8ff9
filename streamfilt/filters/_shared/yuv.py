"""RGB planes as full-range Y, U and V at their own size and depth, for filters that treat colour apart."""

from collections.abc import Sequence

import numpy as np

from ...core.array_types import Floats
from ...core.frame import Plane
from .colour_matrix import transform

LUMA_WEIGHTS = 0.299, 0.587, 0.114  # of R, G and B, by BT.601
_TO_YUV = np.array([LUMA_WEIGHTS, [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
TO_RGB = np.linalg.inv(_TO_YUV)


def to_yuv(planes: Sequence[Plane], peak: int) -> list[Plane]:
    return transform(planes, _TO_YUV, _black(peak), peak, planes[0].dtype)


def to_rgb(planes: Sequence[Plane], peak: int) -> list[Plane]:
    return transform(planes, TO_RGB, -TO_RGB @ _black(peak), peak, planes[0].dtype)


def _black(peak: int) -> Floats:
    return np.array([0, (peak + 1) / 2, (peak + 1) / 2])
