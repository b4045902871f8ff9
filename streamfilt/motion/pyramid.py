"""An image pyramid of 8-bit luma for motion estimation, with a grey opening that takes flakes and streaks out."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..core.array_types import Luma8
from ..core.frame import Frame, Plane

PAD = 24
"""The border of every level, so that a 16×16 window may hang over the edge."""
MOST_PIXELS = 600_000
"""A larger frame is halved until it fits."""
_OPENING = np.ones((5, 5), np.uint8)
_SMALLEST = 64  # pixels, the longer side of the last level, which is searched in full
_NOISY = 4  # σ in levels, set by hand: a noisier picture is blurred before it is matched


def brightness(frame: Frame) -> Luma8:
    """The frame's luma in 8 bits."""
    plane = frame.planes[0]
    if frame.format.model == "rgb":
        red, green, blue = frame.planes
        magenta = cv2.addWeighted(red, 0.724, blue, 0.276, 0)  # with the next line, BT.601's weights
        plane = cv2.addWeighted(magenta, 0.413, green, 0.587, 0)
    return plane if plane.dtype == np.uint8 else cv2.convertScaleAbs(plane, alpha=1 / frame.format.unit)


def halve(plane: Plane) -> Plane:
    """The mean of each 2×2 block. An odd side repeats its last sample."""
    height, width = plane.shape
    if height % 2 or width % 2:
        plane = cv2.copyMakeBorder(plane, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    return cv2.resize(plane, ((width + 1) // 2, (height + 1) // 2), interpolation=cv2.INTER_AREA)


def grain(plane: Plane) -> float:
    """A rough standard deviation of the noise, from the curvature along a few rows."""
    rows = plane[:: max(1, len(plane) // 24)].astype(np.int16)
    if rows.shape[1] < 3:
        return 0.0
    curvature = np.abs(rows[:, :-2] + rows[:, 2:] - 2 * rows[:, 1:-1])
    counts = np.cumsum(np.bincount(curvature.ravel()))
    return float(np.searchsorted(counts, 0.4 * counts[-1])) / 1.28  # that quantile of it, for noise of σ = 1


def _padded(plane: Luma8) -> Luma8:
    return cv2.copyMakeBorder(plane, PAD, PAD, PAD, PAD, cv2.BORDER_REPLICATE)


@dataclass(frozen=True, eq=False)
class Pyramid:
    """One frame, ready for matching. All its pictures have a border of `PAD`."""

    scale: int
    """Frame pixels to one pixel of `sharp`."""
    sharp: Luma8
    """With all its detail, unless that is mostly noise."""
    opened: dict[int, Luma8]
    """Without small bright things, which may be weather. The key is how often it is halved from `sharp`, from 1 on."""


def reduced(frame: Frame) -> tuple[Luma8, int]:
    """The luma with at most `MOST_PIXELS`, and how many times smaller each side is."""

    def compute() -> tuple[Luma8, int]:
        plane, scale = brightness(frame), 1
        while plane.size > MOST_PIXELS:
            plane, scale = halve(plane), scale * 2
        return plane, scale

    return frame.memo("motion.reduced", compute)


def token(frame: Frame) -> object:
    """Stands for this frame in the memo keys of others, without keeping it alive."""
    return frame.memo("motion.token", object)


def pyramid(frame: Frame) -> Pyramid:
    def compute() -> Pyramid:
        plane, scale = reduced(frame)
        noise = grain(plane)
        if noise > _NOISY:
            plane = cv2.GaussianBlur(plane, (5, 5), min(0.4 + noise / 16, 1.6))
        half = halve(cv2.morphologyEx(plane, cv2.MORPH_OPEN, _OPENING))
        levels = [cv2.morphologyEx(half, cv2.MORPH_OPEN, _OPENING)]
        while len(levels) < 2 or max(levels[-1].shape) > _SMALLEST:
            levels.append(halve(levels[-1]))
        return Pyramid(scale, _padded(plane), dict(enumerate(map(_padded, levels), 1)))

    return frame.memo("motion.pyramid", compute)
