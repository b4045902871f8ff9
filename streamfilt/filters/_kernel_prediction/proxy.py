"""Proxies: the 8-bit pictures on which the networks work, at full size or a whole number of times smaller."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...core.array_types import Luma8
from ...core.frame import Frame, Plane
from ...motion.pyramid import MOST_PIXELS, brightness, reduced
from .._shared.yuv import to_yuv

MULTIPLE = 16
"""A proxy's sides are extended to a multiple of this, as the networks halve it four times."""


class Reduction(NamedTuple):
    """How many times fewer columns and rows a proxy has than its frame."""

    across: int
    down: int

    @classmethod
    def to(cls, most_pixels: int, frame: Frame, least: int = 1) -> "Reduction":
        """The same both ways."""
        factor = max(int(np.ceil(np.sqrt(frame.height * frame.width / most_pixels))), least)
        return cls(factor, factor)

    @classmethod
    def for_motion(cls, frame: Frame) -> "Reduction":
        """That of the picture on which motion is found, and which the detector reads."""
        scale = reduced(frame)[1]
        return cls(scale, scale)

    def for_colour(self) -> "Reduction":
        return Reduction(2 * self.across, 2 * self.down)

    def size(self, frame: Frame) -> tuple[int, int]:
        """The width and the height that are left."""
        return -(-frame.width // self.across), -(-frame.height // self.down)


FULL_SIZE = Reduction(1, 1)


def is_small(frame: Frame) -> bool:
    """Whether it has no more than about 540p, and so is never reduced."""
    return frame.height * frame.width <= MOST_PIXELS


def as_yuv(frame: Frame) -> Sequence[Plane]:
    if frame.format.model != "rgb":
        return frame.planes
    return frame.memo("yuv", lambda: to_yuv(frame.planes, frame.format.peak))


def extended(plane: Plane, height: int, width: int) -> Plane:
    """`plane` with its last row and column repeated up to this size."""
    if plane.shape == (height, width):
        return plane
    return cv2.copyMakeBorder(plane, 0, height - len(plane), 0, width - plane.shape[1], cv2.BORDER_REPLICATE)


def _resized(plane: Plane, size: tuple[int, int]) -> Plane:
    """By linear interpolation, to that width and height."""
    if plane.shape == (2 * size[1], size[0]):  # several times as fast. The quarter rounds a half up, as `resize` does
        return cv2.addWeighted(plane[0::2], 0.5, plane[1::2], 0.5, 0.25)
    return cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR)


def box_means(plane: Plane, reduction: Reduction, size: tuple[int, int]) -> Plane:
    """The picture of that width and height in which each pixel stands for a box of the `plane`'s."""
    whole_boxes = extended(plane, size[1] * reduction.down, size[0] * reduction.across)
    if reduction == FULL_SIZE:
        return whole_boxes
    if max(reduction) == 2:  # the linear interpolator then gives the same means, and is several times as fast
        return _resized(whole_boxes, size)
    return cv2.resize(whole_boxes, size, interpolation=cv2.INTER_AREA)


def _proxy_size(frame: Frame, reduction: Reduction) -> list[int]:
    """Its width and height."""
    return [max(side + -side % MULTIPLE, 2 * MULTIPLE) for side in reduction.size(frame)]


def proxy(frame: Frame, reduction: Reduction) -> Luma8:
    """The luma, reduced."""
    width, height = _proxy_size(frame, reduction)

    def compute() -> Luma8:
        return extended(box_means(brightness(frame), reduction, reduction.size(frame)), height, width)

    if reduction != FULL_SIZE and reduction == Reduction.for_motion(frame):
        return extended(reduced(frame)[0], height, width)  # hardly more than a copy, and not worth its memory
    return frame.memo(("proxy", reduction), compute)


def colour_proxy(frame: Frame, reduction: Reduction) -> list[Luma8]:
    """U and V, at half the size of the `proxy`."""

    def compute() -> list[Luma8]:
        size = reduction.for_colour().size(frame)
        width, height = (side // 2 for side in _proxy_size(frame, reduction))
        if frame.format.model == "gray":
            return [np.full((height, width), 128, np.uint8)] * 2
        found = []
        for plane in as_yuv(frame)[1:]:
            if plane.shape[::-1] != size:
                plane = _resized(plane, size)
            if plane.dtype != np.uint8:
                plane = cv2.convertScaleAbs(plane, alpha=256 / (frame.format.peak + 1))
            found.append(extended(plane, height, width))
        return found

    # At full size it is hardly more than a copy, and not worth its memory.
    return compute() if reduction == FULL_SIZE else frame.memo(("colour proxy", reduction), compute)


def only_proxies(frame: Frame, *reductions: Reduction) -> Frame:
    """A stand-in for a frame that only the detector will see again, and a background model at these `reductions`."""
    if frame.interlaced or is_small(frame):
        return frame
    reduced(frame)
    for reduction in reductions:
        proxy(frame, reduction)
    colour_proxy(frame, Reduction.for_motion(frame))
    return frame.hollowed()
