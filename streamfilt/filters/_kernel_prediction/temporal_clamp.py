"""A temporal clamp: a thin stroke that stands in one place in all the neighbours is never dimmed below their level.

The network keeps such a caption by itself, but for a rare mistake where a large flake passes behind it.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.array_types import Luma8
from ...motion import Neighbour
from ...simd.buffer_pool import pooled
from ...simd.float_vectors import floats
from ...simd.jit import kernel
from ...simd.vectors import store, vmax, vmin
from .alignment import SLOTS
from .proxy import Reduction, proxy
from .unet import Map

_STROKE = np.ones((5, 5), np.uint8)  # wider strokes do not look like weather
_STANDS_OUT = 16  # levels: more than the ridges that a pan leaves in the darkest of eight frames
_NOISE = 6  # levels by which a stroke that is still there may lie under its level in the neighbours


@kernel
def _clamp(picture: Luma8, floor: Luma8, change: Map) -> None:
    for at in range(0, picture.size, 16):
        room = floats(floor, at) - floats(picture, at)
        gone = vmax(room - _NOISE, 0) * 255  # lifts the limit where the picture itself lacks the stroke
        least = vmin(room, 0) - gone
        store(change, at, vmax(floats(change, at), least))


def clamp(change: Map, picture: Luma8, chosen: Sequence[Neighbour], reduction: Reduction, dark: bool) -> None:
    """Limit the `change` to a `picture`, which is inverted for `dark` weather. Too few neighbours limit nothing."""
    if len(set(chosen)) < SLOTS:
        return
    floor, strokes = pooled((2, *picture.shape), np.uint8)
    floor[:] = proxy(chosen[0].frame, reduction)
    for neighbour in chosen[1:]:
        (cv2.max if dark else cv2.min)(floor, proxy(neighbour.frame, reduction), floor)
    if dark:
        np.invert(floor, floor)
    cv2.morphologyEx(floor, cv2.MORPH_TOPHAT, _STROKE, strokes)
    cv2.threshold(strokes, _STANDS_OUT, 255, cv2.THRESH_BINARY, strokes)
    _clamp(picture, cv2.min(floor, strokes, floor), change)
