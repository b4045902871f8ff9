"""Luma proxies: the 8-bit pictures on which the networks work, at full size or a whole number of times smaller."""

import cv2

from ...core.frame import Frame, Plane
from ...motion.pyramid import brightness, reduced

MULTIPLE = 16
"""A proxy's sides are extended to a multiple of this, as the networks halve it four times."""


def extended(plane: Plane, height: int, width: int) -> Plane:
    """`plane` with its last row and column repeated up to this size."""
    if plane.shape == (height, width):
        return plane
    return cv2.copyMakeBorder(plane, 0, height - len(plane), 0, width - plane.shape[1], cv2.BORDER_REPLICATE)


def proxy(frame: Frame, factor: int) -> Plane:
    """The means of the luma's `factor`×`factor` boxes."""

    def compute() -> Plane:
        small, scale = reduced(frame)
        if scale != factor:
            height, width = (-(-side // factor) for side in (frame.height, frame.width))
            small = extended(brightness(frame), height * factor, width * factor)
            if factor > 1:
                small = cv2.resize(small, (width, height), interpolation=cv2.INTER_AREA)
        return extended(small, *(max(side + -side % MULTIPLE, 2 * MULTIPLE) for side in small.shape))

    return frame.memo(("proxy", factor), compute)
