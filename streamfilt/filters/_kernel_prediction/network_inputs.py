"""What the networks are shown of one frame. Training draws its samples through the same function."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...core.frame import Frame, Plane
from ...motion import Neighbour
from .._shared.yuv import to_yuv
from . import candidates
from .exposure_matching import even_out
from .luma_proxy import extended, proxy


@dataclass(frozen=True)
class Inputs:
    luma: Plane
    """The `candidates.PLANES`, at the proxy's size."""
    chroma: Plane
    """U and V of the frame and of the nearest neighbour of each half, in 8 bits at half that size: 3×2×rows×columns."""
    layout: tuple[float, float]
    """From `candidates.layout`."""
    aligned_chroma: Sequence[Plane]
    """Those two neighbours' U, and their V, at the frame's own size and depth."""
    nearest_low: Plane
    """The darker of those two neighbours' proxies, before their exposure is evened out."""
    aligned: Sequence[Plane] = ()
    """The proxies of all the neighbours."""


def as_yuv(frame: Frame) -> Sequence[Plane]:
    if frame.format.model != "rgb":
        return frame.planes
    return frame.memo("yuv", lambda: to_yuv(frame.planes, frame.format.peak))


def prepare(
    frame: Frame, chosen: Sequence[Neighbour], factor: int, background: Plane | None = None, dark: bool = False
) -> Inputs:
    """On proxies that are `factor` times smaller than the frame. For `dark` weather, luma is inverted."""
    picture = proxy(frame, factor)
    aligned = candidates.align(chosen, [proxy(n.frame, factor) for n in chosen], picture, factor)
    if dark:
        picture, aligned = ~picture, np.invert(aligned, aligned)
    nearest_low = cv2.min(*(aligned[slot] for slot in candidates.NEAREST))
    even_out(picture, aligned if background is None else [*aligned, background])
    luma = candidates.gather(picture, aligned, picture if background is None else background)

    nearest = [chosen[slot] for slot in candidates.NEAREST]
    planes = as_yuv(frame)[1:] if frame.format.model != "gray" else ()
    others = [candidates.align(nearest, [as_yuv(n.frame)[c] for n in nearest], p) for c, p in enumerate(planes, 1)]
    chroma = np.full((3, 2, len(picture) // 2, picture.shape[1] // 2), 128, np.uint8)
    size = -(-frame.width // (2 * factor)), -(-frame.height // (2 * factor))
    for c, (own, theirs) in enumerate(zip(planes, others)):
        for view, plane in enumerate((own, *theirs)):
            if plane.shape[::-1] != size:
                plane = cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR)
            if plane.dtype != np.uint8:
                plane = cv2.convertScaleAbs(plane, alpha=256 / (frame.format.peak + 1))
            chroma[view, c] = extended(plane, *chroma.shape[2:])
    return Inputs(luma, chroma, candidates.layout(chosen), others, nearest_low, list(aligned))
