"""RGB that was once subsampled YUV. Its impulses are in all three channels at once, so it is repaired as YUV again."""

from dataclasses import replace

import cv2
import numpy as np

from ...core.frame import Format, Frame, Plane
from .._shared import yuv
from .detection import limits
from .detection.histograms import LEAST_GAP, histograms, sampled_rows


def was_subsampled(frame: Frame) -> bool:
    """Whether its lone samples are far rarer in the difference of red and green than they are in green."""
    rows = np.add.outer(sampled_rows(frame.height, frame.width, limits.OTHER_SAMPLES), (-1, 0, 1)).ravel()
    shift = frame.format.depth - 8
    red, green = (np.minimum(plane[rows] >> shift, 255).astype(np.uint8) for plane in frame.planes[:2])
    half_difference = (red >> 1) + (128 - (green >> 1))
    return _lone_count(half_difference, LEAST_GAP) < 0.25 * _lone_count(green, limits.MARGIN_RANGE[0])


def _lone_count(strips: Plane, gap: int) -> int:
    """In strips of three rows, how many samples of the middle ones lie `gap` beyond all their neighbours."""
    _, lone = histograms(strips, np.arange(1, len(strips), 3), 0, 0, 255)
    return int(np.count_nonzero(np.abs(lone[1]) >= gap))


def to_yuv(frame: Frame) -> Frame:
    """The frame as full-range 4:2:0."""

    def convert() -> Frame:
        y, u, v = yuv.to_yuv(frame.planes, frame.format.peak)
        even = (cv2.copyMakeBorder(c, 0, frame.height % 2, 0, frame.width % 2, cv2.BORDER_REPLICATE) for c in (u, v))
        u, v = (cv2.resize(c, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for c in even)
        return replace(frame, planes=(y, u, v), format=Format("yuv", frame.format.depth))

    return frame.memo("despeckle yuv", convert)


def to_rgb(frame: Frame) -> list[Plane]:
    """The R, G and B planes of a frame that `to_yuv` made."""
    y, *chroma = frame.planes
    u, v = (cv2.resize(c, None, fx=2, fy=2)[: frame.height, : frame.width] for c in chroma)
    return yuv.to_rgb((y, u, v), frame.format.peak)
