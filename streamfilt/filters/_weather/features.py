"""What the scene might be behind each pixel, according to the aligned neighbours and to the pixels around it."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ...core.frame import Plane
from ...motion import Neighbour
from ...simd.jit import inline, kernel
from ...simd.vectors import add_sat, load, splat, store, sub_sat, vmax, vmin

SLOTS = 8
"""How many neighbours are compared."""
CANDIDATES = 14
PLANES = 18
"""The picture, the candidates, and three that describe the texture."""
PICTURE, PAST, FUTURE, PAST_LOW, FUTURE_LOW, LOWEST, BACKGROUND, LOW, MIDDLE, HIGH = range(10)
"""Each side's nearest and second darkest, the darkest of all, the background, and the 3rd, 5th and 7th."""
SMALL_OPENING, LARGE_OPENING = 10, 11
"""The picture without bright things narrower than 5 and 15 pixels."""
LESS_SPECK, LESS_STREAK, LESS_BLOB = range(12, 15)
"""The picture less its smoothed excess over the neighbours. These keep the frame's own fine texture."""
BLURRED, LOW_DETAIL, LOW_RANGE = range(15, 18)
_ZERO = 48
"""Stands for no excess, so that a shortfall fits in a byte too."""
_SQUARES = {side: np.ones((side, side), np.uint8) for side in (3, 5, 15)}


def choose(found: Sequence[Neighbour]) -> list[Neighbour]:
    """`SLOTS` of the neighbours, in two halves that each begin with their nearest.

    Near ones align best, and slow flakes have left the far ones. If there are too few, some count twice.
    """
    if len(found) > SLOTS:
        middle = 4 + (len(found) - 8) // 4 * 2
        chosen = [*found[:4], *found[middle : middle + 2], *found[-2:]]
    else:
        chosen = [found[-1 - i % len(found)] for i in range(SLOTS)]
    chosen.sort(key=lambda n: n.offset, reverse=sum(n.offset for n in chosen) > 0)
    return [n for half in (chosen[:4], chosen[4:]) for n in sorted(half, key=lambda n: abs(n.offset))]


def setting(chosen: Sequence[Neighbour]) -> Plane:
    """How one-sided the neighbours are, and how many count twice: both from 0 to 1."""
    lopsided = abs(sum(1 if n.offset > 0 else -1 for n in chosen)) / SLOTS
    return np.array([lopsided, 1 - len({n.offset for n in chosen}) / SLOTS], np.float32)


@inline
def _ordered(a: Any, b: Any) -> Any:
    return vmin(a, b), vmax(a, b)


@inline
def _sorted_four(a: Any, b: Any, c: Any, d: Any) -> Any:
    a, b = _ordered(a, b)
    c, d = _ordered(c, d)
    a, c = _ordered(a, c)
    b, d = _ordered(b, d)
    b, c = _ordered(b, c)
    return a, b, c, d


@kernel
def _rank(aligned: Plane, planes: Plane) -> None:
    size = aligned[0].size
    for at in range(0, size, 64):
        past, future = load(aligned, at), load(aligned, 4 * size + at)
        a = _sorted_four(past, load(aligned, size + at), load(aligned, 2 * size + at), load(aligned, 3 * size + at))
        b = _sorted_four(
            future, load(aligned, 5 * size + at), load(aligned, 6 * size + at), load(aligned, 7 * size + at)
        )
        store(planes, PAST * size + at, past)
        store(planes, FUTURE * size + at, future)
        store(planes, PAST_LOW * size + at, a[1])
        store(planes, FUTURE_LOW * size + at, b[1])
        store(planes, LOWEST * size + at, vmin(a[0], b[0]))
        store(planes, LOW * size + at, vmin(vmin(a[2], b[2]), vmin(vmax(a[0], b[1]), vmax(a[1], b[0]))))
        store(
            planes,
            MIDDLE * size + at,
            vmin(vmin(vmax(a[0], b[3]), vmax(a[3], b[0])), vmin(vmax(a[1], b[2]), vmax(a[2], b[1]))),
        )
        store(planes, HIGH * size + at, vmin(vmax(a[2], b[3]), vmax(a[3], b[2])))


@inline
def _plus_difference(base: Any, plus: Any, minus: Any) -> Any:
    return sub_sat(add_sat(base, sub_sat(plus, minus)), sub_sat(minus, plus))


@kernel
def _excess(planes: Plane, out: Plane) -> None:
    size = out.size
    for at in range(0, size, 64):
        low, middle = load(planes, LOW * size + at), load(planes, MIDDLE * size + at)
        store(out, at, _plus_difference(splat(low, _ZERO), load(planes, at), middle - ((middle - low) >> 1)))


@kernel
def _subtract(planes: Plane) -> None:
    """Finish the planes that so far hold the smoothed thing that is to be taken away."""
    size = planes.shape[1] * planes.shape[2]
    for at in range(0, size, 64):
        seen, low = load(planes, at), load(planes, LOW * size + at)
        for plane in range(LESS_SPECK * size + at, BLURRED * size, size):
            store(planes, plane, _plus_difference(seen, splat(seen, _ZERO), load(planes, plane)))
        detail = LOW_DETAIL * size + at
        store(planes, detail, _plus_difference(splat(low, 128), low, load(planes, detail)))


def gather(picture: Plane, aligned: Plane, background: Plane) -> Plane:
    """The `PLANES` for an 8-bit picture, its `SLOTS` aligned neighbours and its background."""
    planes = np.empty((PLANES, *picture.shape), np.uint8)
    planes[PICTURE], planes[BACKGROUND] = picture, background
    _rank(aligned, planes)
    cv2.morphologyEx(picture, cv2.MORPH_OPEN, _SQUARES[5], planes[SMALL_OPENING])
    cv2.morphologyEx(picture, cv2.MORPH_OPEN, _SQUARES[15], planes[LARGE_OPENING])
    cv2.GaussianBlur(picture, (3, 3), 0, planes[BLURRED])
    cv2.GaussianBlur(planes[LOW], (3, 3), 0, planes[LOW_DETAIL])
    cv2.morphologyEx(planes[LOW], cv2.MORPH_GRADIENT, _SQUARES[3], planes[LOW_RANGE])
    excess = np.empty_like(picture)
    _excess(planes, excess)
    cv2.GaussianBlur(excess, (3, 3), 0, planes[LESS_SPECK])
    cv2.GaussianBlur(excess, (1, 9), 2.5, planes[LESS_STREAK])
    cv2.GaussianBlur(planes[LESS_SPECK], (5, 5), 0, planes[LESS_BLOB])
    _subtract(planes)
    return planes
