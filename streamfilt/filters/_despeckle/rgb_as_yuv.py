"""RGB that was once subsampled YUV. Its impulses are in all three channels at once, so it is repaired as YUV again."""

from dataclasses import replace

import cv2
import numpy as np

from ...core.frame import Format, Frame, Plane
from .._shared import yuv
from .detection.histograms import histograms, sampled_rows


def was_subsampled(frame: Frame) -> bool:
    """Whether its lone samples are far rarer in the difference of red and green than they are in green."""
    rows = np.add.outer(sampled_rows(frame.height, frame.width, 20_000), (-1, 0, 1)).ravel()
    red, green = (np.minimum(plane[rows] >> frame.format.depth - 8, 255).astype(np.uint8) for plane in frame.planes[:2])
    middles = np.arange(1, len(rows), 3)
    in_difference, in_green = (
        np.count_nonzero(np.abs(histograms(strip, middles, 0, 0, 255)[1][1]) >= gap)
        for strip, gap in (((red >> 1) + (128 - (green >> 1)), 20), (green, 32))
    )
    return bool(in_difference < 0.25 * in_green)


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
