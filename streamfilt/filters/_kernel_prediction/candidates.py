"""Step two: gather what the networks are shown of one frame. Training draws its samples through the same function.

Most planes are candidates for the scene behind each pixel. A neighbour has its own flakes or dirt, but seldom in the
same place, so a low rank among several shows the scene. The other planes tell what persists, and so is no weather.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...core.array_types import Luma8, Stack8
from ...core.frame import Frame
from ...motion import Neighbour
from ...simd.buffer_pool import pooled
from ...simd.jit import inline, kernel
from ...simd.vectors import load, store, vmax, vmin
from . import alignment
from .exposure_matching import even_out
from .proxy import Reduction, colour_proxy, proxy

PICTURE = 0
PAST = 1  # the nearest neighbour of one half, aligned
FUTURE = 2  # and of the other
NEAR_LOW = 3  # the 2nd darkest of the nearest four
BACKGROUND = 4  # the background model
IN_PLACE = 5  # the level that all of one half keep up, unaligned. A caption never falls below it
UNMARKED = 6  # the picture less the thin bright things in `IN_PLACE`, which is how a translucent caption shows
SMALL_OPENING = 7  # the picture without bright things narrower than 5 pixels, for where no neighbour aligns
FEW_PLANES = 8
"""The planes so far need only four aligned neighbours. They are all that the small network sees."""
MIDDLE = 8  # the 5th darkest of all eight
LOW = 9  # the 3rd darkest
PAST_LOW = 10  # the 2nd darkest of one half, for what the other cannot see
FUTURE_LOW = 11
LOWEST = 12
LARGE_OPENING = 13  # the picture without bright things narrower than 13 pixels
HIGH = 14  # the 2nd brightest of all eight
NEARBY = 15  # the level that both nearest neighbours reach within 4 pixels, as a gap between leaves does
PLANES = 16

_SQUARES = {side: np.ones((side, side), np.uint8) for side in (5, 7, 9, 13)}

Background = Callable[[Luma8, Luma8], None]
"""`f(stand_in, out)` fills `out` with the background model."""


@dataclass(frozen=True)
class Inputs:
    luma: Stack8
    """The planes, at the proxy's size."""
    chroma: Stack8
    """U and V of the frame, of `PAST` and of `FUTURE`, at half that size."""
    layout: tuple[float, float]
    """From `alignment.layout`."""


@inline
def _ordered(a: Any, b: Any) -> Any:
    return vmin(a, b), vmax(a, b)


@inline
def _merged(first: Any, second: Any) -> Any:
    """Two ordered pairs as four in order."""
    a, c = _ordered(first[0], second[0])
    b, d = _ordered(first[1], second[1])
    b, c = _ordered(b, c)
    return a, b, c, d


@kernel
def _rank(planes: Stack8) -> None:
    """Turn the aligned neighbours, which lie in the planes `_SLOT_PLANES`, into their order statistics."""
    size = planes.shape[1] * planes.shape[2]
    for at in range(0, size, 64):
        before = _ordered(load(planes, PAST * size + at), load(planes, NEAR_LOW * size + at))
        after = _ordered(load(planes, FUTURE * size + at), load(planes, BACKGROUND * size + at))
        store(planes, NEAR_LOW * size + at, _merged(before, after)[1])
        if len(planes) == FEW_PLANES:
            continue
        a = _merged(before, _ordered(load(planes, MIDDLE * size + at), load(planes, PAST_LOW * size + at)))
        b = _merged(after, _ordered(load(planes, LOW * size + at), load(planes, FUTURE_LOW * size + at)))
        middle = vmin(vmin(vmax(a[0], b[3]), vmax(a[3], b[0])), vmin(vmax(a[1], b[2]), vmax(a[2], b[1])))
        low = vmin(vmin(a[2], b[2]), vmin(vmax(a[0], b[1]), vmax(a[1], b[0])))
        store(planes, MIDDLE * size + at, middle)
        store(planes, LOW * size + at, low)
        store(planes, PAST_LOW * size + at, a[1])
        store(planes, FUTURE_LOW * size + at, b[1])
        store(planes, LOWEST * size + at, vmin(a[0], b[0]))
        store(planes, HIGH * size + at, vmin(vmax(a[2], b[3]), vmax(a[3], b[2])))


_SLOT_PLANES = PAST, FUTURE, NEAR_LOW, BACKGROUND, MIDDLE, LOW, PAST_LOW, FUTURE_LOW
"""Where each neighbour is put while it waits to be ranked."""


@kernel
def _persist(unaligned: Any, inversion: int, planes: Stack8) -> None:
    """Fill `IN_PLACE` from a tuple of eight proxies."""
    size = planes.shape[1] * planes.shape[2]
    for at in range(0, size, 64):
        past = load(unaligned[0], at) ^ inversion
        future = load(unaligned[1], at) ^ inversion
        for slot in (2, 4, 6):
            past = vmin(past, load(unaligned[slot], at) ^ inversion)
            future = vmin(future, load(unaligned[slot + 1], at) ^ inversion)
        store(planes, IN_PLACE * size + at, vmax(past, future))


def derive(planes: Stack8, unaligned: Sequence[Luma8], dark: bool) -> None:
    """Fill all planes but `BACKGROUND`, from the picture and the aligned neighbours that they already hold."""
    picture = planes[PICTURE]
    _rank(planes)
    _persist(tuple(unaligned), 255 * dark, planes)
    marks = cv2.morphologyEx(planes[IN_PLACE], cv2.MORPH_TOPHAT, _SQUARES[7], planes[UNMARKED])
    cv2.subtract(picture, marks, planes[UNMARKED])
    cv2.morphologyEx(picture, cv2.MORPH_OPEN, _SQUARES[5], planes[SMALL_OPENING])
    if len(planes) == PLANES:
        near_past = cv2.dilate(planes[PAST], _SQUARES[9], planes[NEARBY])
        near_future = cv2.dilate(planes[FUTURE], _SQUARES[9], planes[LARGE_OPENING])
        cv2.min(near_past, near_future, planes[NEARBY])
        cv2.morphologyEx(picture, cv2.MORPH_OPEN, _SQUARES[13], planes[LARGE_OPENING])


def _luma(
    frame: Frame,
    chosen: Sequence[Neighbour],
    reduction: Reduction,
    count: int,
    background: Background | None,
    dark: bool,
) -> Stack8:
    picture = proxy(frame, reduction)
    unaligned = [proxy(neighbour.frame, reduction) for neighbour in chosen]
    planes = pooled((count, *picture.shape), np.uint8)
    planes[PICTURE] = picture
    aligned = [planes[plane] for plane in _SLOT_PLANES if plane < count]
    alignment.align(chosen[: len(aligned)], unaligned, picture, aligned, reduction)
    if dark:
        for plane in (planes[PICTURE], *aligned):
            np.invert(plane, plane)
    even_out(planes[PICTURE], aligned)
    derive(planes, unaligned, dark)

    if background is None:
        planes[BACKGROUND] = planes[NEAR_LOW]
        return planes
    background(~planes[NEAR_LOW] if dark else planes[NEAR_LOW], planes[BACKGROUND])
    if dark:
        np.invert(planes[BACKGROUND], planes[BACKGROUND])
    even_out(planes[PICTURE], [planes[BACKGROUND]])
    return planes


def gather(
    frame: Frame,
    chosen: Sequence[Neighbour],
    reduction: Reduction,
    count: int = PLANES,
    background: Background | None = None,
    dark: bool = False,
) -> Inputs:
    """`count` planes, of the size of a proxy. For `dark` weather, they are inverted."""
    luma = _luma(frame, chosen, reduction, count, background, dark)
    chroma = pooled((6, luma.shape[1] // 2, luma.shape[2] // 2), np.uint8)
    own, past, future = (colour_proxy(each, reduction) for each in (frame, chosen[0].frame, chosen[1].frame))
    for number in (0, 1):
        chroma[number] = own[number]
        aligned = [chroma[2 + number], chroma[4 + number]]
        alignment.align(chosen[:2], [past[number], future[number]], own[number], aligned, reduction.for_colour())
    return Inputs(luma, chroma, alignment.layout(chosen))
