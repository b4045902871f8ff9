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
from .declipping import declipped
from .noise_estimator import Noise

RADIUS = 4
_FEWEST = 6
"""The past makes up this many neighbours when the future is cut short."""
_SINGLE = 4
"""Luma's neighbours beyond this many, and all of chroma's, are averaged in twos, to save their transforms."""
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
    It allows for what a camera's encoder has done to the noise, and undoes the lift of noise that is clipped at black.

    Film grain goes with the noise, and under heavy noise so does faint texture that moves irregularly.
    """
    frame, floor = window.frame, 0 if force else floor
    if sigma == 0 or (sigma is None and not force and detector.is_quiet(window, floor)):
        return frame.noting(sigma=0.0)
    found = motion.neighbours(window, window.before, window.after)
    strength = 1.0 if sigma else detector.strength(frame, found, floor)
    if not strength:
        return frame.noting(sigma=0.0)
    stacks = [_stack(frame, found, number) for number in range(len(frame.planes))]
    if sigma:
        noises = [
            Noise(np.full(64, gain * sigma**2)) for gain in opponent_colour.gains(frame.format, len(frame.planes))
        ]
    elif found:
        # A codec copies noise from one frame into the next, so the nearest would understate it.
        views = list(zip(*stacks))[1:5][-2:]
        others = [noise_estimator.sample(view, frame.format, noise_estimator.CLIP_BLOCKS) for view in views]
        noises = noise_estimator.between(detector.own_sample(frame), others, frame.format)
    else:
        noises = detector.alone(frame)
    level = sigma or noise_estimator.level([noise.variance for noise in noises], frame.format)
    if not sigma and floor and not (strength := min(strength, detector.fade(level, floor))):
        return frame.noting(sigma=0.0)  # fine texture in motion, which alignment has explained
    planes = _cleaned(frame, stacks, [neighbour.offset for neighbour in found], noises)
    if strength < 1:
        planes = [cv2.addWeighted(new, strength, old, 1 - strength, 0) for new, old in zip(planes, frame.planes)]
    return frame.with_planes(planes).noting(sigma=level)


def _stack(frame: Frame, neighbours: Sequence[motion.Neighbour], number: int) -> Plane:
    """One plane of the frame, and then of each neighbour, aligned."""
    plane = frame.planes[number]
    stack = np.empty((len(neighbours) + 1, *plane.shape), plane.dtype)
    stack[0] = plane
    for neighbour, out in zip(neighbours, stack[1:]):
        neighbour.align(neighbour.frame.planes[number], out=out)
    return stack


def _paired(stack: Plane, offsets: Sequence[int], single: int) -> tuple[Plane, list[int]]:
    """The stack, shortened in place: after the first `single` neighbours, each two from one side become their mean.

    With it comes the number of frames in each neighbour that is left.
    """
    sides = ([i + 1 for i, offset in enumerate(offsets) if i >= single and offset * way > 0] for way in (-1, 1))
    pairs = sorted(side[i : i + 2] for side in sides for i in range(0, len(side), 2))
    for out, pair in zip(stack[single + 1 :], pairs):
        cv2.addWeighted(stack[pair[0]], 0.5, stack[pair[-1]], 0.5, 0, out)
    counts = [1] * min(single, len(offsets)) + [len(pair) for pair in pairs]
    return stack[: len(counts) + 1], counts


def _cleaned(frame: Frame, stacks: Sequence[Plane], offsets: Sequence[int], noises: Sequence[Noise]) -> list[Plane]:
    form = frame.format
    rgb = form.model == "rgb"
    if rgb:
        stacks = opponent_colour.to_opponent(stacks, form)
    unit = form.unit * (1 << (16 - form.depth))
    channels = []
    for number, (planes, noise) in enumerate(zip(stacks, noises)):
        if noise.variance < _NEGLIGIBLE:
            channels.append(planes[0].copy())
            continue
        spectrum, factors = noise.to_remove * unit**2, _factors(frame, planes[0], noise)
        paired = _paired(planes, offsets, 0 if number else _SINGLE)
        channels.append(dct_shrinkage.clean(*paired, 16 if rgb else form.depth, spectrum, factors))
    if rgb:
        channels = opponent_colour.to_rgb(channels, form, frame.planes[0].dtype)
    sigma = form.unit * float(np.sqrt(noises[0].variance / opponent_colour.gains(form, 1)[0]))
    for number in range(3 if rgb else 1):
        channels[number] = declipped(frame.planes[number], channels[number], sigma, *form.extremes(0), form.peak)
    return channels


def _factors(frame: Frame, plane: Plane, noise: Noise) -> Plane:
    """For each block, how many times the usual variance its brightness gives it."""
    rows, columns = block_dct.grid(plane.shape)
    height, width = (-(-side // 4) for side in plane.shape)
    brightness = cv2.resize(cv2.blur(reduced(frame)[0], (5, 5)), (width, height))
    brightness = cv2.copyMakeBorder(brightness, 1, rows - height - 1, 1, columns - width - 1, cv2.BORDER_REPLICATE)
    table = np.interp(np.arange(256), noise.brightness, noise.factors).astype(np.float32)
    return cv2.LUT(cv2.blur(brightness, (2, 2), anchor=(1, 1)), table)
