"""The `denoise` filter."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import cv2
import numpy as np

from ... import motion
from ...core.array_types import FloatPlane, Stack
from ...core.detection import Finding, NoiseKind
from ...core.frame import Frame, Plane, Window
from ...core.parameters import Param
from ...core.stage import Values, detecting_filter
from ...motion.pyramid import reduced
from . import block_dct, dct_shrinkage, detector, noise_estimator, opponent_colour
from .declipping import declipped
from .noise_estimator import Noise

RADIUS = 4
"""Frames on each side that are averaged with the centre."""
_FEWEST = 6
"""The past makes up this many neighbours when the future is cut short."""
_SINGLE = 4
"""Luma's neighbours beyond this many, and all of chroma's, are averaged in twos, to save their transforms."""
_NEGLIGIBLE = 0.1
"""A channel with less variance than this holds only its rounding."""
SENSOR_NOISE = NoiseKind("sigma", "Sensor noise", "sensor noise of σ {:.1f}", "#38b584")


class _Measured(NamedTuple):
    """The noise of a frame, with the aligned frames on which it was measured."""

    noises: Sequence[Noise]
    stacks: Sequence[Stack]
    offsets: Sequence[int]
    strength: float
    """From 0 to 1, as the filter fades in above the floor."""


def _reach(values: Values) -> tuple[int, int]:
    return max(RADIUS, _FEWEST - values["lookahead"]), values["lookahead"]


def _detect(window: Window, *, sigma: float | None, floor: float, force: bool) -> Finding[_Measured | None]:
    frame = window.frame
    floor = 0 if force else floor
    if sigma == 0 or (sigma is None and not force and detector.is_quiet(window, floor)):
        return Finding(0.0, None)
    neighbours = motion.neighbours(window, window.before, window.after)
    strength = 1.0 if sigma else detector.strength(frame, neighbours, floor)
    if not strength:
        return Finding(0.0, None)
    stacks = [_stack(frame, neighbours, number) for number in range(len(frame.planes))]
    offsets = [neighbour.offset for neighbour in neighbours]
    if sigma:
        gains = opponent_colour.gains(frame.format, len(frame.planes))
        noises = [Noise(np.full(64, gain * sigma**2)) for gain in gains]
        return Finding(sigma, _Measured(noises, stacks, offsets, strength))
    noises = _between_frames(frame, stacks) if neighbours else detector.alone(frame)
    level = noise_estimator.level([noise.variance for noise in noises], frame.format)
    if floor:
        strength = min(strength, detector.fade(level, floor))
    if not strength:  # fine texture in motion, which alignment has explained
        return Finding(0.0, None)
    return Finding(level, _Measured(noises, stacks, offsets, strength))


def _between_frames(frame: Frame, stacks: Sequence[Stack]) -> list[Noise]:
    """The noise against the third and fourth neighbours: a codec copies it into the nearest, which understate it."""
    aligned_frames = list(zip(*stacks))[1:]
    farther = aligned_frames[:4][-2:]
    others = [noise_estimator.sample(planes, frame.format, noise_estimator.CLIP_BLOCKS) for planes in farther]
    return noise_estimator.between(detector.own_sample(frame), others, frame.format)


@detecting_filter(SENSOR_NOISE, _detect, _reach)
def denoise(
    window: Window,
    finding: Finding[_Measured | None],
    *,
    sigma: Annotated[float | None, Param("The noise's standard deviation, in place of the measured.", 0, 128)] = None,
    floor: Annotated[float, Param("A shot whose measured σ is no more than this is left alone.", 0, 128)] = 1,
    lookahead: Annotated[int, Param("Later frames to draw on. 0 adds no delay.", 0, RADIUS)] = RADIUS,
) -> Frame:
    """Removes sensor noise, as a camera has in poor light, and measures it by itself.

    It finds how strong the noise is in each plane, at each brightness and at each grain size. Each frame is averaged
    with its aligned neighbours wherever they differ by no more than that noise, so that cuts and moving things leave
    no ghosts, and a Wiener filter on overlapping blocks takes out the rest. It works on a single picture too.
    It allows for what a camera's encoder has done to the noise, and undoes the lift of noise that is clipped at black.

    Film grain goes with the noise, and under heavy noise so does faint texture that moves irregularly.
    """
    frame, measured = window.frame, finding.details
    if measured is None:
        return frame
    planes = _cleaned(frame, measured.stacks, measured.offsets, measured.noises)
    if measured.strength < 1:
        share = measured.strength
        planes = [cv2.addWeighted(new, share, old, 1 - share, 0) for new, old in zip(planes, frame.planes)]
    return frame.with_planes(planes)


def _stack(frame: Frame, neighbours: Sequence[motion.Neighbour], number: int) -> Stack:
    """One plane of the frame, and then of each neighbour, aligned."""
    plane = frame.planes[number]
    stack = np.empty((len(neighbours) + 1, *plane.shape), plane.dtype)
    stack[0] = plane
    for neighbour, out in zip(neighbours, stack[1:]):
        neighbour.align(neighbour.frame.planes[number], out=out)
    return stack


def _paired(stack: Stack, offsets: Sequence[int], single: int) -> tuple[Stack, list[int]]:
    """The stack, shortened in place: after the first `single` neighbours, each two from one side become their mean.

    With it comes the number of frames in each neighbour that is left.
    """
    sides = ([i + 1 for i, offset in enumerate(offsets) if i >= single and offset * way > 0] for way in (-1, 1))
    pairs = sorted(side[i : i + 2] for side in sides for i in range(0, len(side), 2))
    for out, pair in zip(stack[single + 1 :], pairs):
        cv2.addWeighted(stack[pair[0]], 0.5, stack[pair[-1]], 0.5, 0, out)
    counts = [1] * min(single, len(offsets)) + [len(pair) for pair in pairs]
    return stack[: len(counts) + 1], counts


def _cleaned(frame: Frame, stacks: Sequence[Stack], offsets: Sequence[int], noises: Sequence[Noise]) -> list[Plane]:
    form = frame.format
    rgb = form.model == "rgb"
    if rgb:
        stacks = opponent_colour.to_opponent(stacks, form)
    unit = form.unit * (1 << (16 - form.depth))  # an 8-bit level, in samples that span 16 bits
    channels = []
    for number, (planes, noise) in enumerate(zip(stacks, noises)):
        if noise.variance < _NEGLIGIBLE:
            channels.append(planes[0].copy())
            continue
        spectrum = noise.to_remove * unit**2
        factors = _factors(frame, planes[0], noise)
        paired, counts = _paired(planes, offsets, 0 if number else _SINGLE)
        channels.append(dct_shrinkage.clean(paired, counts, 16 if rgb else form.depth, spectrum, factors))
    if rgb:
        channels = opponent_colour.to_rgb(channels, form, frame.planes[0].dtype)
    sigma = form.unit * float(np.sqrt(noises[0].variance / opponent_colour.gains(form, 1)[0]))
    for number in range(3 if rgb else 1):
        channels[number] = declipped(frame.planes[number], channels[number], sigma, *form.extremes(0), form.peak)
    return channels


def _factors(frame: Frame, plane: Plane, noise: Noise) -> FloatPlane:
    """For each block, how many times the usual variance its brightness gives it."""
    rows, columns = block_dct.grid(plane.shape)
    height, width = (-(-side // 4) for side in plane.shape)
    brightness = cv2.resize(cv2.blur(reduced(frame)[0], (5, 5)), (width, height))
    brightness = cv2.copyMakeBorder(brightness, 1, rows - height - 1, 1, columns - width - 1, cv2.BORDER_REPLICATE)
    table = np.interp(np.arange(256), noise.brightness, noise.factors).astype(np.float32)
    return cv2.LUT(cv2.blur(brightness, (2, 2), anchor=(1, 1)), table)
