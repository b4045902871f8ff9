"""The opponent colour transform: RGB as brightness and two colour differences, which share no detail."""

from collections.abc import Sequence

import numpy as np

from ...core.array_types import Floats
from ...core.frame import Format, Plane
from .._shared.colour_matrix import transform

OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1 / 2, 0, -1 / 2], [1 / 4, -1 / 2, 1 / 4]], np.float32)
_BACK = np.array([[1, 1, 2 / 3], [1, 0, -4 / 3], [1, -1, 2 / 3]], np.float32)
_BLACK = np.array([0, 32768, 32768], np.float32)


def gains(form: Format, count: int) -> Floats:
    """For each channel, the variance that it gets from noise of variance 1 in every plane."""
    return (OPPONENT**2).sum(axis=1) if form.model == "rgb" else np.ones(count, np.float32)


def to_opponent(planes: Sequence[Plane], form: Format) -> list[Plane]:
    """Three uint16 channels that span 16 bits."""
    return transform(planes, OPPONENT * (1 << (16 - form.depth)), _BLACK, 65535, np.uint16)


def to_rgb(channels: Sequence[Plane], form: Format, dtype: np.dtype) -> list[Plane]:
    matrix = _BACK / (1 << (16 - form.depth))
    return transform(channels, matrix, -matrix @ _BLACK, form.peak, dtype)
