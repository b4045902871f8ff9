"""Step four: carry out what the network decided, on planes of any size and depth.

A luma plane of the proxy's width just gains the change. A wider one also moves by a share of the way to the darker of
two aligned neighbours, which restores the scene's fine detail. Chroma is mixed from its three candidates.
"""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ...core.frame import Frame, Plane
from ...motion import Neighbour
from ...simd.buffer_pool import pooled
from ...simd.float_vectors import floats, fma, samples
from ...simd.jit import inline, kernel
from ...simd.vectors import store, vmax, vmin
from .._shared.yuv import to_rgb
from .alignment import align
from .proxy import Reduction, as_yuv, box_means
from .unet import CHROMA_BOOST, Map, Maps

_NARROWEST = 16  # samples, one vector's worth. A narrower plane is left as it is
_COLOUR_SLACK = 4  # levels by which two views of one colour differ anyway
_COLOUR_REACH = 40  # levels beyond the boosted colour. Only the core of a large flake has lost more than that


@inline
def _rows_around(y: int, down: float, rows: int, columns: int) -> tuple[int, int, float]:
    """The flat offsets of the two rows of a map that row `y` of a plane lies between, and how far from the first."""
    place = min(max((y + 0.5) / down - 0.5, 0), rows - 1)
    upper = int(place)
    return upper * columns, (upper + (place > upper)) * columns, place - upper


@inline
def _between(values: Map, upper: int, lower: int, way: float) -> Any:
    first = floats(values, upper)
    return fma(floats(values, lower) - first, way, first)


@kernel
def _blend_luma(
    plane: Plane, lender: Plane, share: Map, change: Map, down: float, unit: float, peak: int, out: Plane
) -> None:
    """`change` counts in `unit`s. A row of the maps spans `down` of the plane's. An empty `share` takes nothing."""
    height, width = plane.shape
    rows, columns = change.shape
    for y in range(height):
        upper, lower, way = _rows_around(y, down, rows, columns)
        for start in range(0, width, 16):
            x = min(start, width - 16)
            at = y * width + x
            value = floats(plane, at)
            if share.size:
                value = fma(floats(lender, at) - value, _between(share, upper + x, lower + x, way), value)
            value = fma(_between(change, upper + x, lower + x, way), unit, value)
            store(out, at, samples(value, peak, out))


@inline
def _seconded(step: Any, other: Any, boost: Any, unit: float) -> Any:
    """A step to one neighbour's colour, held within the other candidates' range: a passing bus leaves no specks."""
    lowest = vmin(boost, 0)
    highest = vmax(boost, 0)
    other = vmin(vmax(other, lowest - _COLOUR_REACH * unit), highest + _COLOUR_REACH * unit)
    return vmin(vmax(step, vmin(other, lowest) - _COLOUR_SLACK * unit), vmax(other, highest) + _COLOUR_SLACK * unit)


@kernel
def _blend_chroma(plane: Plane, others: Plane, shares: Map, down: float, peak: int, out: Plane) -> None:
    height, width = plane.shape
    rows, columns = shares.shape[1:]
    size = rows * columns
    unit = (peak + 1) / 256
    for y in range(height):
        upper, lower, way = _rows_around(y, down, rows, columns)
        for start in range(0, width, 16):
            x = min(start, width - 16)
            at = y * width + x
            own = floats(plane, at)
            to_past = floats(others, at) - own
            to_future = floats(others, plane.size + at) - own
            boost = (own - (peak + 1) / 2) * CHROMA_BOOST
            steps = _seconded(to_past, to_future, boost, unit), _seconded(to_future, to_past, boost, unit), boost
            value = own
            for number in range(3):
                place = number * size + x
                value = fma(steps[number], _between(shares, upper + place, lower + place, way), value)
            store(out, at, samples(value, peak, out))


def _widened(maps: Sequence[Map], across: float) -> Map:
    height, width = maps[0].shape
    large = pooled((len(maps), height, round(width * across)), np.float32)
    for small, out in zip(maps, large):
        cv2.resize(small, out.shape[::-1], out)
    return large


def lends_detail(reduction: Reduction) -> bool:
    """Whether the neighbours are to restore fine detail. Where only rows were merged, that gains next to nothing."""
    return reduction.across > 1


def _luma(frame: Frame, maps: Maps, nearest: Sequence[Neighbour], reduction: Reduction, dark: bool) -> Plane:
    plane = as_yuv(frame)[0]
    unit = -frame.format.unit if dark else frame.format.unit
    blended = np.empty_like(plane)
    if not lends_detail(reduction):
        _blend_luma(plane, plane, maps.change[:0], maps.change, float(reduction.down), unit, frame.format.peak, blended)
        return blended

    past, future = pooled((2, *plane.shape), plane.dtype)
    align(nearest, [as_yuv(neighbour.frame)[0] for neighbour in nearest], plane, [past, future])
    lender = (cv2.max if dark else cv2.min)(past, future, past)
    height, width = maps.change.shape
    small_lender = box_means(lender, reduction, (width, height))
    small_plane = box_means(plane, reduction, (width, height))
    # What the lender does to a box's mean is taken off the change, so that it adds nothing but detail.
    share = maps.temporal
    rest = pooled(share.shape, np.float32)
    cv2.subtract(small_plane, small_lender, rest, dtype=cv2.CV_32F)
    cv2.multiply(rest, share, rest, 1 / unit)
    rest += maps.change
    share, rest = _widened([share, rest], reduction.across)
    _blend_luma(plane, lender, share, rest, float(reduction.down), unit, frame.format.peak, blended)
    return blended


def _chroma(frame: Frame, shares: Map, nearest: Sequence[Neighbour], reduction: Reduction) -> list[Plane]:
    planes = list(as_yuv(frame)[1:])
    if frame.format.model == "gray" or planes[0].shape[1] < _NARROWEST:
        return planes
    down = 2 * reduction.down / -(-frame.height // planes[0].shape[0])
    across = 2 * reduction.across / -(-frame.width // planes[0].shape[1])
    if across != 1:
        shares = _widened(list(shares), across)
    blended = [np.empty_like(plane) for plane in planes]
    others = pooled((2, *planes[0].shape), planes[0].dtype)
    for number, (plane, out) in enumerate(zip(planes, blended), 1):
        align(nearest, [as_yuv(neighbour.frame)[number] for neighbour in nearest], plane, list(others))
        _blend_chroma(plane, others, shares, down, frame.format.peak, out)
    return blended


def blend(frame: Frame, maps: Maps, nearest: Sequence[Neighbour], reduction: Reduction, dark: bool) -> Frame:
    """The frame after `maps`, which are of a proxy's size. `nearest` are the past and the future."""
    if frame.width < _NARROWEST:
        return frame
    planes = [_luma(frame, maps, nearest, reduction, dark), *_chroma(frame, maps.chroma, nearest, reduction)]
    if frame.format.model != "rgb":
        return frame.with_planes(planes)
    # A pixel that is left alone is spared the rounding of the way back.
    y, u, v = (new == old for new, old in zip(planes, as_yuv(frame)))
    same = (y & u & v).view(np.uint8)
    rgb = to_rgb(planes, frame.format.peak)
    return frame.with_planes(cv2.copyTo(old, same, new) for old, new in zip(frame.planes, rgb))
