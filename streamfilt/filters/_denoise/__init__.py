"""The `denoise` filter."""

from collections.abc import Sequence
from typing import Annotated

import cv2
import numpy as np

from ... import motion
from ...core.frame import Frame, Plane, Window
from ...core.parameters import Param
from ...core.stage import Values, window_filter
from ...motion.pyramid import reduced
from . import block_dct, dct_shrinkage, detector, noise_estimator, opponent_colour
from .noise_estimator import Noise

RADIUS = 4
_FEWEST = 6
"""The past makes up this many neighbours when the future is cut short."""
_NEGLIGIBLE = 0.1
"""A channel with less variance than this holds only its rounding."""


def _reach(values: Values) -> tuple[int, int]:
    return max(RADIUS, _FEWEST - values["lookahead"]), values["lookahead"]


@window_filter(_reach)
def denoise(
    window: Window,
    *,
    sigma: Annotated[float | None, Param("The noise's standard deviation, in place of the measured.", 0, 128)] = None,
    floor: Annotated[float, Param("A shot whose measured σ is no more than this is left alone.", 0, 128)] = 1,
    lookahead: Annotated[int, Param("Later frames to draw on. 0 adds no delay.", 0, RADIUS)] = RADIUS,
    force: Annotated[bool, Param("Treat every frame at its measured noise, whatever `floor` is.")] = False,
) -> Frame:
    """Removes sensor noise, as a camera has in poor light, and measures it by itself.

    It finds how strong the noise is in each plane, at each brightness and at each grain size. Each frame is averaged
    with its aligned neighbours wherever they differ by no more than that noise, so that cuts and moving things leave
    no ghosts, and a Wiener filter on overlapping blocks takes out the rest. It works on a single picture too.

    Film grain goes with the noise, and under heavy noise so does faint texture that moves irregularly.
    """
    frame, floor = window.frame, 0 if force else floor
    if sigma == 0 or (sigma is None and not force and detector.is_quiet(window, floor)):
        return frame.noting(sigma=0.0)
    found = motion.neighbours(window, window.before, window.after)
    strength = 1.0 if sigma else detector.strength(frame, found, floor)
    if not strength:
        return frame.noting(sigma=0.0)
    views = [frame.planes, *(neighbour.planes() for neighbour in found)]
    if sigma:
        noises = [
            Noise(np.full(64, gain * sigma**2)) for gain in opponent_colour.gains(frame.format, len(frame.planes))
        ]
    elif found:
        # A codec copies noise from one frame into the next, so the nearest would understate it.
        others = [noise_estimator.sample(view, frame.format, noise_estimator.CLIP_BLOCKS) for view in views[1:5][-2:]]
        noises = noise_estimator.between(detector.own_sample(frame), others, frame.format)
    else:
        noises = detector.alone(frame)
    level = sigma or noise_estimator.level([noise.variance for noise in noises], frame.format)
    if not sigma and floor and not (strength := min(strength, detector.fade(level, floor))):
        return frame.noting(sigma=0.0)  # fine texture in motion, which alignment has explained
    planes = _cleaned(frame, views, noises)
    if strength < 1:
        planes = [cv2.addWeighted(new, strength, old, 1 - strength, 0) for new, old in zip(planes, frame.planes)]
    return frame.with_planes(planes).noting(sigma=level)


def _cleaned(frame: Frame, views: Sequence[Sequence[Plane]], noises: Sequence[Noise]) -> list[Plane]:
    form = frame.format
    rgb = form.model == "rgb"
    if rgb:
        views = [opponent_colour.to_opponent(view, form) for view in views]
    unit = form.unit * (1 << (16 - form.depth))
    channels = []
    for planes, noise in zip(zip(*views), noises):
        if noise.variance < _NEGLIGIBLE:
            channels.append(planes[0])
            continue
        # Processed noise is patchy, and its stronger patches must go too.
        spectrum = (noise.spectrum * (1 + 0.35 * noise.coarseness) + 0.08 * noise.variance) * unit**2
        factors = _factors(frame, planes[0], noise)
        channels.append(dct_shrinkage.clean(planes, 16 if rgb else form.depth, spectrum, factors))
    return opponent_colour.to_rgb(channels, form, frame.planes[0].dtype) if rgb else channels


def _factors(frame: Frame, plane: Plane, noise: Noise) -> Plane:
    """For each block, how many times the usual variance its brightness gives it."""
    rows, columns = block_dct.grid(plane.shape)
    height, width = (-(-side // 4) for side in plane.shape)
    brightness = cv2.resize(cv2.blur(reduced(frame)[0], (5, 5)), (width, height))
    brightness = cv2.copyMakeBorder(brightness, 1, rows - height - 1, 1, columns - width - 1, cv2.BORDER_REPLICATE)
    table = np.interp(np.arange(256), noise.brightness, noise.factors).astype(np.float32)
    return cv2.LUT(cv2.blur(brightness, (2, 2), anchor=(1, 1)), table)
