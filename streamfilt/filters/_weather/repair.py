"""Takes the weather out of one frame: decided on its proxy, then carried out on every plane at full size."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.frame import Frame, Plane
from ...motion import Neighbour
from . import features, rgb_as_yuv
from .background_model import steady
from .exposure_matching import even_out
from .full_size_blend import blend, split
from .luma_proxy import proxy, shrinkage
from .unet import network

_LENDERS = [0, 4]
"""The slots of the neighbours that lend detail and colour: the nearest of each half."""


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


def repair(frame: Frame, found: Sequence[Neighbour], background: Plane, dark: bool, strength: float) -> Frame:
    """`frame` without its bright weather, or its `dark`."""
    chosen, factor, picture = features.choose(found), shrinkage(frame), proxy(frame)
    aligned = align(chosen, [proxy(n.frame) for n in chosen], picture, factor)
    if dark:
        picture, aligned = ~picture, ~aligned
    # A proxy at full size is the luma itself, and needs no detail from elsewhere.
    detail = _LENDERS if factor > 1 else []
    proxies = aligned[detail]
    even_out(picture, [*aligned, background])
    gathered = features.gather(picture, aligned, background)
    trust, change = network(gathered, features.setting(chosen))
    steady(gathered, change)
    split(picture, proxies, change, trust, strength, maps := np.empty((4, *picture.shape), np.float32))
    planes = []
    for number, plane in enumerate(rgb_as_yuv.as_yuv(frame)):
        down, across = -(-frame.height // plane.shape[0]), -(-frame.width // plane.shape[1])
        if plane.shape[1] < 16:
            planes.append(plane)
            continue
        lenders = [chosen[slot] for slot in (_LENDERS if number else detail)]
        fitting, pace = maps[1:] if number else maps[:2], (across / factor, down / factor)
        if across > factor:
            fitting = np.stack([cv2.resize(m, (picture.shape[1] * factor // across, len(picture))) for m in fitting])
            pace = (1.0, pace[1])
        others = align(lenders, [rgb_as_yuv.as_yuv(n.frame)[number] for n in lenders], plane)
        unit = float(frame.format.unit) * (-1 if dark and not number else 1)
        planes.append(np.empty_like(plane))
        blend(plane, others, fitting, pace, unit, frame.format.peak, planes[-1])
    return rgb_as_yuv.from_yuv(frame, planes)
