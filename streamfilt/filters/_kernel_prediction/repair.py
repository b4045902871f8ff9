"""Restores one frame: the network decides on its luma proxy, and that is carried out on every plane at full size."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.frame import Frame, Plane, Window
from ...motion.field_order import Fields
from ...motion.pyramid import MOST_PIXELS
from .._shared.yuv import to_rgb
from . import candidates
from .background_model import background, steady
from .full_size_blend import blend
from .network_inputs import as_yuv, prepare
from .track_check import check_tracks
from .unet import GATE, Maps, predict, predict_both_ways, transposed

_FAST_PIXELS, _FAST_FACTOR = 300_000, 3
"""`fast` looks at no more of a frame larger than 540p, and at no more than a third of its sides."""
_BEST_PIXELS = 2_300_000
"""The same for `best`: all of 1080p, and a half of the sides of 4K."""
_OVERDRIVE = 3
"""At `strength` 2, a change that the network was unsure of grows by up to so many times itself."""
_NARROWEST = 16
"""Samples. A narrower plane is left as it is."""


def _factor(frame: Frame, best: bool) -> int:
    pixels = frame.height * frame.width
    if pixels <= MOST_PIXELS:
        return 1
    return int(np.ceil(np.sqrt(pixels / _BEST_PIXELS if best else max(pixels / _FAST_PIXELS, _FAST_FACTOR**2))))


def _overdrive(change: Plane, luma: Plane, strength: float) -> None:
    """Carry `change` further, but never past the median of the four nearest neighbours."""
    room = cv2.addWeighted(luma[candidates.NEAR_LOW], 0.5, luma[candidates.NEAR_HIGH], 0.5, 0, dtype=cv2.CV_32F)
    room -= luma[candidates.PICTURE]
    np.clip(change * (1 + _OVERDRIVE * (strength - 1)), np.minimum(change, room), np.maximum(change, room), change)


def repair(
    network: str,
    window: Window,
    region: Plane,
    *,
    radius: int,
    best: bool,
    strength: float,
    dark: bool = False,
    sideways: bool = False,
) -> Frame:
    """The centre frame without what the `network` of this name removes. `region` says how far, from 0 to 1."""
    frame, factor = window.frame, _factor(window.frame, best)
    if isinstance(window, Fields):  # the farthest then have the centre's parity
        radius += radius % 2
    if not strength or not (chosen := candidates.choose(window, radius, fine=best)):
        return frame
    inputs = prepare(frame, chosen, factor, background(window, factor, dark), dark)
    gate = cv2.resize(region, [-(-side // GATE) for side in inputs.luma.shape[:0:-1]]) * np.float32(min(strength, 1))
    twice = best and frame.height * frame.width <= MOST_PIXELS
    run = predict_both_ways if twice else predict
    if sideways:
        turned = run(network, transposed(inputs), gate.T.copy())
        change, temporal, shares = (each.swapaxes(-1, -2).copy() for each in turned)
    else:
        change, temporal, shares = run(network, inputs, gate)
    if network == "weather":
        steady(inputs.luma, change)
    if strength > 1:
        _overdrive(change, inputs.luma, strength)
    if network == "dirt":  # flakes have tracks too
        check_tracks(Maps(change, temporal, shares), inputs, chosen, factor, float(gate.max()))

    luma, *chroma = as_yuv(frame)
    lenders = [chosen[slot] for slot in candidates.NEAREST] if factor > 1 else []
    maps = change[None]
    if lenders:
        maps = np.stack(
            [change - temporal * cv2.subtract(inputs.nearest_low, inputs.luma[0], dtype=cv2.CV_32F), temporal]
        )
    others = candidates.align(lenders, [as_yuv(n.frame)[0] for n in lenders], luma)
    planes = [_blended(frame, luma, others, maps, factor, -frame.format.unit if dark else frame.format.unit)]
    # Neighbours of one side can all show a vivid thing that has passed since.
    outwards = network == "weather" and inputs.layout[0] > 0
    planes += [_blended(frame, *pair, shares, 2 * factor, outwards) for pair in zip(chroma, inputs.aligned_chroma)]
    return _from_yuv(frame, planes)


def _blended(frame: Frame, plane: Plane, others: Plane, maps: Plane, factor: int, unit: float) -> Plane:
    """`plane` after `maps` that are `factor` times smaller than the frame."""
    if plane.shape[1] < _NARROWEST:
        return plane
    down, across = -(-frame.height // plane.shape[0]), -(-frame.width // plane.shape[1])
    pace = across / factor, down / factor
    if across > factor:
        width = max(maps.shape[2] * factor // across, _NARROWEST)
        maps, pace = np.stack([cv2.resize(each, (width, len(each))) for each in maps]), (1.0, pace[1])
    blend(plane, others, maps, pace, float(unit), frame.format.peak, out := np.empty_like(plane))
    return out


def _from_yuv(frame: Frame, planes: Sequence[Plane]) -> Frame:
    """The frame with these in place of its `as_yuv`. An RGB pixel that they leave alone is spared the rounding."""
    if frame.format.model != "rgb":
        return frame.with_planes([*planes, *frame.planes[len(planes) :]])
    y, u, v = (new == old for new, old in zip(planes, as_yuv(frame)))
    same = (y & u & v).view(np.uint8)
    return frame.with_planes([cv2.copyTo(a, same, b) for a, b in zip(frame.planes, to_rgb(planes, frame.format.peak))])
