"""Takes the weather out of one frame: judged on its sketch, then carried out on every plane at full size."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...frame import Frame, Plane
from ...motion import Neighbour
from . import clues
from .blend import blend, split
from .exposure import even_out
from .judge import judge
from .sketch import shrinkage, sketch

_DETAIL, _COLOUR = [0, 4], [0, 1, 4, 5]
"""The slots of the neighbours that lend the one and the other."""


def align(chosen: Sequence[Neighbour], pictures: Sequence[Plane], centre: Plane, shrunk: int = 0) -> Plane:
    """The neighbours' `pictures`, aligned. What a pan has hidden from one half is taken from the other half."""
    aligned, half = np.empty((len(chosen), *centre.shape), centre.dtype), len(chosen) // 2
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


def repair(frame: Frame, found: Sequence[Neighbour], dark: bool, strength: float) -> Frame:
    """`frame` without its bright weather, or its `dark`."""
    chosen, factor, picture = clues.choose(found), shrinkage(frame), sketch(frame)
    aligned = align(chosen, [sketch(n.frame) for n in chosen], picture, factor)
    if dark:
        picture, aligned = ~picture, ~aligned
    # A sketch at full size is the luma itself, and needs no detail from elsewhere.
    detail = _COLOUR if frame.format.model == "rgb" else _DETAIL if factor > 1 else []
    lenders = aligned[detail]
    even_out(picture, aligned)
    maps = judge(clues.gather(picture, aligned), clues.setting(chosen))
    split(picture, lenders, maps[1], maps[0], strength)
    planes = []
    for number, plane in enumerate(frame.planes):
        down, across = -(-frame.height // plane.shape[0]), -(-frame.width // plane.shape[1])
        if plane.shape[1] < 16:
            planes.append(plane)
            continue
        if number == 0 or frame.format.model == "rgb":
            slots, lean, unit = detail, float(dark), frame.format.unit * (-1 if dark else 1)
        else:
            slots, lean, unit = _COLOUR, 0.5, 0.0
        fitting, pace = maps, (across / factor, down / factor)
        if across > factor:
            fitting = cv2.resize(maps[0], (picture.shape[1] * factor // across, len(picture)))[None]
            pace = (1.0, pace[1])
        others = align([chosen[i] for i in slots], [chosen[i].frame.planes[number] for i in slots], plane)
        planes.append(np.empty_like(plane))
        blend(plane, others, fitting, pace, lean, unit, frame.format.peak, planes[-1])
    return frame.with_planes(planes)
