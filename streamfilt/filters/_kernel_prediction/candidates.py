"""Candidate backgrounds for each pixel: order statistics of motion-compensated neighbours, and a grey opening.

A neighbour has its own flakes or dirt, but seldom in the same place, so a low rank among several shows the scene.
"""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ... import motion
from ...core.frame import Plane, Window
from ...motion import Neighbour
from ...simd.buffer_pool import pooled
from ...simd.jit import inline, kernel
from ...simd.vectors import load, store, vmax, vmin

SLOTS = 8
"""How many neighbours are compared: two halves, which are the past and the future if the shot has both."""
NEAREST = (0, SLOTS // 2)
"""The slot of each half's nearest neighbour."""

PLANES = 16
"""The picture, and the candidates that the result is mixed from."""
PICTURE, PAST, FUTURE = range(3)
NEAR_LOW, NEAR_HIGH = 3, 4
"""The 2nd and 3rd darkest of the nearest four."""
PAST_LOW, FUTURE_LOW = 5, 6
"""The 2nd darkest of each half, for what the other half cannot see."""
LOWEST, LOW, MIDDLE, HIGH = range(7, 11)
"""The darkest, the 3rd, the 5th and the 7th of all eight."""
BACKGROUND = 11
"""The last that comes from other frames. The rest are for where no neighbour aligns."""
SMALL_OPENING, LARGE_OPENING = 12, 13
"""The picture without bright things narrower than 5 and 13 pixels."""
BESIDE, ABOVE_AND_BELOW = 14, 15
"""The means of the two pixels next to each."""

_SQUARES = {SMALL_OPENING: np.ones((5, 5), np.uint8), LARGE_OPENING: np.ones((13, 13), np.uint8)}


def choose(window: Window, radius: int, fine: bool = False) -> list[Neighbour]:
    """`SLOTS` neighbours, in two halves that each begin with their nearest; none if the shot has no other frame.

    Near ones align best, and slow flakes have left the far ones. Where one side of the shot is short, the other reaches
    beyond `radius` to make up for it. If there are still too few, some count twice.
    """
    offsets = [n.offset for n in motion.neighbours(window, max(radius, SLOTS), max(radius, SLOTS))]
    offsets = offsets[: max(sum(abs(offset) <= radius for offset in offsets), min(2 * radius, SLOTS))]
    if not offsets:
        return []
    reach = motion.neighbours(window, max(radius, -min(offsets)), max(radius, max(offsets)), fine=fine)
    found = [n for n in reach if n.offset in offsets] or reach
    if not found:
        return []
    if len(found) > SLOTS:
        middle = 4 + (len(found) - SLOTS) // 4 * 2
        chosen = [*found[:4], *found[middle : middle + 2], *found[-2:]]
    else:
        chosen = [found[-1 - i % len(found)] for i in range(SLOTS)]
    chosen.sort(key=lambda n: n.offset, reverse=sum(n.offset for n in chosen) > 0)
    return [n for half in (chosen[:4], chosen[4:]) for n in sorted(half, key=lambda n: abs(n.offset))]


def layout(chosen: Sequence[Neighbour]) -> tuple[float, float]:
    """How one-sided the neighbours are, and how many count twice: both from 0 to 1."""
    lopsided = abs(sum(1 if n.offset > 0 else -1 for n in chosen)) / SLOTS
    return lopsided, 1 - len({n.offset for n in chosen}) / SLOTS


def align(chosen: Sequence[Neighbour], pictures: Sequence[Plane], centre: Plane, shrunk: int = 0) -> Plane:
    """The neighbours' `pictures`, aligned. What a pan has hidden from one half is taken from the other half."""
    aligned, half = pooled((len(chosen), *centre.shape), centre.dtype), len(chosen) // 2
    for slot, neighbour in enumerate(chosen):
        if (first := chosen.index(neighbour)) < slot:
            aligned[slot] = aligned[first]
        else:
            neighbour.align(pictures[slot], shrunk, aligned[slot])
    for slot, neighbour in reversed(list(enumerate(chosen))):
        opposite = half if slot < half else 0
        saw_more = chosen[opposite].offset / neighbour.offset < 1
        neighbour.fill_unseen(aligned[slot], aligned[opposite] if saw_more else centre, shrunk)
    return aligned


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
def _rank(aligned: Plane, bordered: Plane, planes: Plane) -> None:
    size, width = aligned.shape[1] * aligned.shape[2], aligned.shape[2]
    for at in range(0, size, 64):
        past, future = load(aligned, at), load(aligned, 4 * size + at)
        before, after = _ordered(past, load(aligned, size + at)), _ordered(future, load(aligned, 5 * size + at))
        near = _merged(before, after)
        a = _merged(before, _ordered(load(aligned, 2 * size + at), load(aligned, 3 * size + at)))
        b = _merged(after, _ordered(load(aligned, 6 * size + at), load(aligned, 7 * size + at)))
        middle = vmin(vmin(vmax(a[0], b[3]), vmax(a[3], b[0])), vmin(vmax(a[1], b[2]), vmax(a[2], b[1])))
        store(planes, PAST * size + at, past)
        store(planes, FUTURE * size + at, future)
        store(planes, NEAR_LOW * size + at, near[1])
        store(planes, NEAR_HIGH * size + at, near[2])
        store(planes, PAST_LOW * size + at, a[1])
        store(planes, FUTURE_LOW * size + at, b[1])
        store(planes, LOWEST * size + at, vmin(a[0], b[0]))
        store(planes, LOW * size + at, vmin(vmin(a[2], b[2]), vmin(vmax(a[0], b[1]), vmax(a[1], b[0]))))
        store(planes, MIDDLE * size + at, middle)
        store(planes, HIGH * size + at, vmin(vmax(a[2], b[3]), vmax(a[3], b[2])))
        for plane, step in ((BESIDE, 1), (ABOVE_AND_BELOW, width)):
            low, high = _ordered(load(bordered, width + at - step), load(bordered, width + at + step))
            store(planes, plane * size + at, high - ((high - low) >> 1))


def gather(picture: Plane, aligned: Plane, background: Plane) -> Plane:
    """The `PLANES` for an 8-bit picture, its `SLOTS` aligned neighbours and its background model."""
    planes = pooled((PLANES, *picture.shape), np.uint8)
    planes[PICTURE], planes[BACKGROUND] = picture, background
    _rank(aligned, cv2.copyMakeBorder(picture, 1, 1, 0, 0, cv2.BORDER_REFLECT_101), planes)
    planes[BESIDE, :, 0], planes[BESIDE, :, -1] = picture[:, 1], picture[:, -2]
    for plane, square in _SQUARES.items():
        cv2.morphologyEx(picture, cv2.MORPH_OPEN, square, planes[plane])
    return planes
