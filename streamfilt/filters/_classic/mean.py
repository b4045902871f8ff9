"""The box mean."""

from typing import Annotated

import cv2

from ...core.frame import Frame
from ...core.parameters import Param
from ...core.stage import frame_filter


@frame_filter()
def mean(frame: Frame, *, size: Annotated[int, Param("The window's side.", 1, 99, odd=True)] = 3) -> Frame:
    """Box mean: each sample becomes the average of its window.

    A baseline. It blurs edges as much as noise, and spreads an impulse over the whole window.
    """
    return frame.with_planes(cv2.blur(plane, (size, size), borderType=cv2.BORDER_REPLICATE) for plane in frame.planes)
