"""A frame reduced to a coarse grid of cells, with what each of them shows of haze."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.frame import Frame, Plane
from .._shared.yuv import LUMA_WEIGHTS, TO_RGB

Grid = NDArray[Any]  # rows × columns of cells, in float32; levels run from 0 for black to 1 for white
ColourGrid = NDArray[Any]  # the same × RGB
Thumbnail = NDArray[Any]  # rows × columns of pixels in float32, as luma or × RGB
Mask = NDArray[np.bool_]  # rows × columns of cells

LUMA = np.array(LUMA_WEIGHTS, np.float32)
BLACK = 0.02  # about as far as a codec lifts a black bar
CELL_COUNT = 576  # 32×18 for 16:9
LEAST_CELL_AREA = 100  # pixels of a tiny frame; fewer seldom hold a shadow
CELL_SIDE = 12  # pixels of the thumbnail, in which grain has averaged out and small shadows are still dark
DETAIL_SIGMAS = (1.5, 3.0)  # pixels of the thumbnail: a band that is coarser than grain and finer than a sky's gradient
GRAIN_IN_DETAIL = 0.14  # white noise leaves this much in that band, for what it has above it
GREY_LIFT = 0.05  # in clear footage, a patch's least luma lies about this far above its least channel
CAPTION_CONTRAST = 0.75  # nothing that is seen through haze spans so much within a cell


@dataclass(frozen=True)
class Cells:
    darkest: ColourGrid
    """The least of each channel."""
    luma: Grid
    """The mean."""
    detail: Grid
    """The mean size of the band-passed luma, less what grain explains."""
    overlaid: Mask
    """Whether it lies at a black bar or a caption, which are not seen through the haze."""


def colour_planes(frame: Frame) -> tuple[Plane, ...]:
    """Three planes or one. Those that follow them in a caller's array are alpha."""
    return frame.planes[:3] if len(frame.planes) >= 3 else frame.planes[:1]


def black_and_span(frame: Frame, plane: int) -> tuple[int, int]:
    """The sample that stands for 0, which in chroma is grey, and how many more stand for 1."""
    low, high = frame.format.extremes(plane)
    return (low + high + 1) // 2 if frame.format.is_chroma(plane) else low, high - low


def measure(frame: Frame) -> Cells:
    count = min(math.ceil(frame.height * frame.width / LEAST_CELL_AREA), CELL_COUNT)
    rows = min(max(round(math.sqrt(count * frame.height / frame.width)), 1), count)
    columns = count // rows
    thumbnail = _thumbnail(frame, (columns * CELL_SIDE, rows * CELL_SIDE))
    luma = cv2.transform(thumbnail, LUMA[None])
    fine, coarse = (cv2.GaussianBlur(luma, (0, 0), sigma) for sigma in DETAIL_SIGMAS)
    solid_black = _least(fine) < BLACK
    contrast = -_least(-luma) - _least(luma)
    overlaid = solid_black | (contrast > CAPTION_CONTRAST)
    overlaid = cv2.dilate(overlaid.astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
    detail = _mean(cv2.absdiff(fine, coarse)) - GRAIN_IN_DETAIL * _mean(cv2.absdiff(luma, fine))
    darkest = _least(thumbnail) - (GREY_LIFT if len(colour_planes(frame)) == 1 else 0)
    return Cells(darkest, _mean(luma), detail, overlaid)


def _thumbnail(frame: Frame, size: tuple[int, int]) -> Thumbnail:
    channels = []
    for number, plane in enumerate(colour_planes(frame)):
        black, span = black_and_span(frame, number)
        # Two steps are much quicker than averaging by an uneven factor.
        doubled = cv2.resize(plane, (2 * size[0], 2 * size[1]))
        small = cv2.resize(doubled, size, interpolation=cv2.INTER_AREA)
        channels.append((small.astype(np.float32) - black) / span)
    picture = cv2.merge(channels if len(channels) == 3 else channels * 3)
    # BT.601 serves for all video: another matrix moves the near-grey colours of haze very little.
    return cv2.transform(picture, TO_RGB) if frame.format.model == "yuv" else picture


def _least(picture: Thumbnail) -> Grid:
    strips = picture.reshape(-1, CELL_SIDE, *picture.shape[1:]).min(axis=1)
    return np.minimum.reduce([strips[:, column::CELL_SIDE] for column in range(CELL_SIDE)])


def _mean(picture: Thumbnail) -> Grid:
    strips = picture.reshape(-1, CELL_SIDE, picture.shape[1]).mean(axis=1)
    return strips.reshape(len(strips), -1, CELL_SIDE).mean(axis=2)
