"""Takes the weather out of one frame: judged on its sketch, then carried out on every plane at full size."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ...frame import Frame, Plane
from ...kernels.jit import inline, kernel
from ...kernels.simd import load, splat, store, vmax, vmin
from ...motion import Neighbour
from ...motion.lanes import floats, fma, samples
from . import clues
from .judge import judge
from .sketch import shrinkage, sketch

_NEAREST = (0, 1, 4, 5)
"""The slots of the four neighbours that lend their detail and colour."""
_FAINT, _CLEAR = 0.5, 2.0
"""A change of up to `_FAINT` levels is dropped; from `_CLEAR`, detail and colour are replaced in full."""


@inline
def _middle(a: Any, b: Any, c: Any, d: Any, lean: float) -> Any:
    """Between the second (`lean` 0) and the third (`lean` 1) of four values in order."""
    p, q = vmax(vmin(a, b), vmin(c, d)), vmin(vmax(a, b), vmax(c, d))
    return fma(vmax(p, q) - vmin(p, q), lean, vmin(p, q))


@kernel
def _split(picture: Plane, aligned: Plane, change: Plane, trust: Plane, strength: float, borrow: bool) -> None:
    """Turn `trust` into the share of the neighbours to blend in, and `change` into what is left to add after that."""
    size = picture.size
    for at in range(0, size, 16):
        step = load(change, at)
        amount = vmax(step, splat(step, 0) - step) - _FAINT
        share = vmin(load(trust, at) * vmin(vmax(amount * (1 / (_CLEAR - _FAINT)), 0), 1) * strength, 1)
        step *= vmin(vmax(amount * 4, 0), 1) * strength
        if borrow:
            a, b = floats(aligned, at), floats(aligned, size + at)
            lent = _middle(a, b, floats(aligned, 4 * size + at), floats(aligned, 5 * size + at), 0.0)
            step -= share * (lent - floats(picture, at))
        store(trust, at, share)
        store(change, at, step)


@inline
def _down(rows: Plane, upper: int, lower: int, part: float, x: int) -> Any:
    first = load(rows, upper * rows.shape[1] + x)
    return fma(load(rows, lower * rows.shape[1] + x) - first, part, first)


@kernel
def _blend(
    plane: Plane,
    others: Plane,
    share: Plane,
    rest: Plane,
    pace: float,
    lean: float,
    unit: float,
    peak: float,
    out: Plane,
) -> None:
    """Move `plane` towards the middle of four `others`, if there are any, and add `unit` times `rest`.

    `share` and `rest` have a column for each of the plane's, and `pace` rows for each of its rows.
    """
    height, width = plane.shape
    size = plane.size
    for y in range(height):
        place = min(max((y + 0.5) * pace - 0.5, 0.0), len(share) - 1.0)
        upper, lower = int(place), min(int(place) + 1, len(share) - 1)
        part = np.float32(place - upper)
        for start in range(0, width, 16):
            x = min(start, width - 16)
            at = y * width + x
            value, weight = floats(plane, at), _down(share, upper, lower, part, x)
            if len(others):
                a, b = floats(others, at), floats(others, size + at)
                lent = _middle(a, b, floats(others, 2 * size + at), floats(others, 3 * size + at), lean)
                value = fma(lent - value, weight, value)
            if unit:
                value = fma(_down(rest, upper, lower, part, x), unit, value)
            store(out, at, samples(value, peak, out))


def repair(frame: Frame, found: Sequence[Neighbour], dark: bool, strength: float) -> Frame:
    """`frame` without its bright weather, or its `dark`."""
    chosen, factor, picture = clues.choose(found), shrinkage(frame), sketch(frame)
    aligned = np.empty((clues.SLOTS, *picture.shape), np.uint8)
    for slot, neighbour in enumerate(chosen):
        if (first := chosen.index(neighbour)) < slot:
            aligned[slot] = aligned[first]
        else:
            neighbour.align(sketch(neighbour.frame), factor, aligned[slot])
    if dark:
        picture, aligned = ~picture, ~aligned
    gathered = clues.gather(picture, aligned, np.empty((clues.PLANES, *picture.shape), np.uint8))
    rest, share = judge(gathered, clues.setting(chosen))
    # A sketch at full size is the luma itself, and nothing need be borrowed for it.
    borrow = factor > 1 or frame.format.model == "rgb" or frame.format.depth > 8
    _split(picture, aligned, rest, share, strength, borrow)

    def widened(rows: Plane, across: int) -> Plane:
        width = rows.shape[1] * factor // across
        return rows if width == rows.shape[1] else cv2.resize(rows, (width, len(rows)))

    planes, shares = [], {}
    for number, plane in enumerate(frame.planes):
        chroma, extra = frame.format.is_chroma(number), frame.format.model == "gray" and number > 0
        if plane.shape[1] < 16:
            planes.append(plane)
            continue
        down, across = -(-frame.height // plane.shape[0]), -(-frame.width // plane.shape[1])
        others = np.empty((4 if borrow or number else 0, *plane.shape), plane.dtype)
        for other, slot in zip(others, _NEAREST):
            chosen[slot].align(chosen[slot].frame.planes[number], out=other)
        if across not in shares:
            shares[across] = widened(share, across)
        if number == 0:
            rest = widened(rest, 1)
        lean, unit = (0.5, 0.0) if chroma or extra else (float(dark), frame.format.unit * (-1 if dark else 1))
        planes.append(np.empty_like(plane))
        _blend(plane, others, shares[across], rest, down / factor, lean, unit, float(frame.format.peak), planes[-1])
    return frame.with_planes(planes)
