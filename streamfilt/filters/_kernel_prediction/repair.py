"""Restores one frame, in four steps: align its neighbours, gather the candidates, predict their mix, and blend."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from ...core.frame import Frame, Window
from ...motion import Neighbour
from ...motion.field_order import Fields
from ...simd.buffer_pool import pooled
from . import alignment, candidates, tickers, unet
from .background_model import background
from .blend import blend, lends_detail
from .candidates import Inputs
from .detector import DARK, Verdict
from .proxy import Reduction, proxy
from .temporal_clamp import clamp
from .unet import Map, Maps

_OVERDRIVE = 3  # at `strength` 2, a change grows by so many times itself: enough to finish a flake left three parts in


@dataclass(frozen=True)
class Method:
    """How a filter, at some effort, treats a frame of some size."""

    network: str
    radius: int
    """Frames compared on each side."""
    reduction: Reduction
    """Of the picture on which the network decides."""
    fine: bool
    """Whether motion is found in small blocks, and refined for every neighbour."""
    twice: bool
    """Whether the network also sees the frame upside down."""
    lookahead: int | None = None
    """The frames that the window reaches ahead, if a background model is to be made."""
    check: Callable[[Maps, Inputs, Sequence[Neighbour], Reduction], None] | None = None
    """Corrects the network's maps."""


def _overdrive(change: Map, inputs: Inputs, strength: float) -> None:
    """Carry `change` further, but never past what the nearest neighbours show."""
    room = cv2.subtract(inputs.luma[candidates.NEAR_LOW], inputs.luma[candidates.PICTURE], dtype=cv2.CV_32F)
    further = change * (1 + _OVERDRIVE * (strength - 1))
    np.clip(further, np.minimum(change, room), np.maximum(change, room), change)


def _weaken(maps: Maps, region: Map) -> None:
    if region.min() > 0.999:
        return
    large = cv2.resize(region, maps.change.shape[::-1], pooled(maps.change.shape, np.float32))
    maps.change[:] *= large
    if maps.temporal.size:
        maps.temporal[:] *= large
    maps.chroma[:] *= cv2.resize(region, maps.chroma.shape[:0:-1], pooled(maps.chroma.shape[1:], np.float32))


def _decide(window: Window, chosen: Sequence[Neighbour], verdict: Verdict, method: Method, strength: float) -> Maps:
    dark = verdict.kind == DARK
    network = unet.load_network(method.network)
    model = None
    if method.lookahead is not None:
        model = partial(background, window, method.lookahead, method.reduction, dark)
    inputs = candidates.gather(window.frame, chosen, method.reduction, network.planes, model, dark)

    maps = unet.predict(network, inputs, lends_detail(method.reduction), method.twice, verdict.sideways)
    if strength > 1:
        _overdrive(maps.change, inputs, strength)
    if method.check:
        method.check(maps, inputs, chosen, method.reduction)
    if len(set(chosen)) == alignment.SLOTS:  # among fewer, weather itself would seem to persist
        unaligned = [proxy(neighbour.frame, method.reduction) for neighbour in chosen]
        clamp(maps.change, inputs.luma[candidates.PICTURE], unaligned, dark)
        tickers.keep(maps.change, inputs.luma[candidates.NEAR_LOW], chosen, method.reduction, dark)
    return maps


def repair(window: Window, verdict: Verdict, method: Method, strength: float) -> Frame:
    """The centre frame without what the detector found in it."""
    radius = method.radius
    if isinstance(window, Fields):
        radius += radius % 2  # the farthest then have the centre's parity
    chosen = alignment.choose(window, radius, method.fine)
    if not strength or not chosen:
        return window.frame

    maps = _decide(window, chosen, verdict, method, strength)  # whose candidates have gone before the blend needs room
    _weaken(maps, verdict.region * np.float32(min(strength, 1)))
    return blend(window.frame, maps, chosen[:2], method.reduction, verdict.kind == DARK)
