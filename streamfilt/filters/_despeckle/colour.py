"""RGB that was once subsampled YUV. Its impulses are in all three channels at once, so it is repaired as YUV again."""

from dataclasses import replace

import cv2
import numpy as np

from ...frame import Format, Frame, Plane

_TO_YUV = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])


def was_subsampled(frame: Frame) -> bool:
    """Whether the sharpest specks in some of its rows are the same in R, G and B."""
    rows = np.stack([plane[:: max(1, frame.height // 64)] for plane in frame.planes]).astype(np.float32)
    peaks = 2 * rows[..., 1:-1] - rows[..., :-2] - rows[..., 2:]
    common = peaks.mean(axis=0)
    return bool(np.square(peaks - common).mean(axis=0).sum() < 0.25 * np.square(common).sum())


def to_yuv(frame: Frame) -> Frame:
    """The frame as full-range 4:2:0."""

    def convert() -> Frame:
        middle = (frame.format.peak + 1) / 2
        y, u, v = _transform(frame.planes, np.column_stack([_TO_YUV, [0, middle, middle]]))
        even = (cv2.copyMakeBorder(c, 0, frame.height % 2, 0, frame.width % 2, cv2.BORDER_REPLICATE) for c in (u, v))
        u, v = (cv2.resize(c, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) for c in even)
        planes = tuple(np.minimum(plane, frame.format.peak) for plane in (y, u, v))
        return replace(frame, planes=planes, format=Format("yuv", frame.format.depth))

    return frame.memo("despeckle yuv", convert)


def to_rgb(frame: Frame) -> list[Plane]:
    """The R, G and B planes of a frame that `to_yuv` made."""
    y, *chroma = frame.planes
    u, v = (cv2.resize(c, None, fx=2, fy=2)[: frame.height, : frame.width] for c in chroma)
    matrix, middle = np.linalg.inv(_TO_YUV), (frame.format.peak + 1) / 2
    planes = _transform((y, u, v), np.column_stack([matrix, -matrix @ [0, middle, middle]]))
    return [np.minimum(plane, frame.format.peak) for plane in planes]


def _transform(planes: tuple[Plane, ...], matrix: Plane) -> list[Plane]:
    return list(cv2.split(cv2.transform(cv2.merge(planes), matrix)))
