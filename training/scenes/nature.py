"""Bright spots that come and go by themselves: sky between leaves, ripples, glints and splashes. They are scenery."""

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane

from .canvas import LENGTH, SHIFT, TIMES, Canvas, Shape, between, chance, clouds, fixed_point, tint, waves


def _patch(random: Generator, canvas: Canvas) -> Plane:
    """A soft-edged part of the picture, or all of it."""
    return np.clip(random.uniform(0, 3) + 2 * clouds(random, canvas.shape, 130), 0, 1)


def _gusts(random: Generator, shape: Shape) -> Plane:
    """Across and down, for each frame: whole boughs swing so far that a background model loses their gaps."""
    bough = between(random, 60, 300)
    rate = between(random, 0.04, 0.3)
    reach = between(random, 0.4, 4) / rate  # at so many pixels a frame
    return np.array([share * reach * waves(random, shape, bough, bough, rate) for share in (1, 0.6)], np.float32)


def sky_through_leaves(random: Generator, canvas: Canvas, gusty: bool = False) -> None:
    """Two layers of leaves sway against each other, so the gaps between them open, close and wander."""
    shape = canvas.shape
    leaf = between(random, 2, 12)
    sway = between(random, 0.2, 3) if gusty else between(random, 0.5, 7)
    rate = between(random, 0.15, 1.1)
    crispness = leaf * between(random, 0.3, 1.2)
    thickness = random.uniform(0, 1.2) + between(random, 0.1, 0.7) * clouds(random, shape, between(random, 15, 70))
    sky = random.uniform(170, 255)
    sky_colour = np.float32([random.uniform(0, 20), random.uniform(-10, 0)])
    leaf_colour = tint(random, 0, 20)
    shade = between(random, 18, 90)
    patch = _patch(random, canvas)
    rows, columns = np.indices(shape, np.float32)
    gusts = _gusts(random, shape) if gusty else np.zeros((2, LENGTH, 1, 1), np.float32)

    gaps = np.ones((LENGTH, *shape), np.float32)
    for _ in range(2):
        leaves = clouds(random, shape, leaf) + 0.4 * clouds(random, shape, max(leaf / 2.5, 1.2)) + thickness
        sunlit = np.exp(random.uniform(0.1, 0.6) * clouds(random, shape, leaf))
        sheet = np.dstack([leaves, np.minimum(shade * sunlit, 235)])
        bough = between(random, 12, 80)
        across, down = (sway * waves(random, shape, bough, bough, rate) for _ in range(2))
        for index in range(LENGTH):
            places = columns + across[index] + gusts[0, index], rows + down[index] / 2 + gusts[1, index]
            swayed = cv2.remap(sheet, *places, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
            cover = np.clip(0.5 + crispness * swayed[..., 0], 0, 1)
            canvas.paint(index, patch * cover, swayed[..., 1], leaf_colour)
            gaps[index] *= 1 - cover
    paint = canvas.add if gusty else canvas.paint  # these look so much like slow flakes that they count as precious
    for index, gap in enumerate(gaps):
        paint(index, patch * gap, sky, sky_colour)


def ripples(random: Generator, canvas: Canvas) -> None:
    """Water or a wet road: the reflection wobbles, and the crests catch the light."""
    shape = canvas.shape
    down = between(random, 1.5, 25)
    across = down * between(random, 1, 6)
    surface = waves(random, shape, across, down, between(random, 0.2, 1.5))
    bend = between(random, 0.3, 6)
    sheen = between(random, 2, 25)
    crest = random.uniform(0.8, 2.6)  # the height of the surface from which it glints
    glint = random.uniform(0, 1) * chance(random, 0.7)
    current = between(random, 0.2, 5) * random.normal(0, (1, 0.5))
    patch = _patch(random, canvas)
    rows, columns = np.indices(shape, np.float32)
    for index, time in enumerate(TIMES):
        move = np.column_stack([np.eye(2), current * time])
        height = patch * cv2.warpAffine(surface[index], move, shape[::-1], borderMode=cv2.BORDER_REFLECT)
        bent = cv2.remap(
            canvas.luma[index],
            columns + bend * height,
            rows + bend * height,
            cv2.INTER_LINEAR,
            None,
            cv2.BORDER_REFLECT,
        )
        canvas.luma[index] = bent + sheen * height
        canvas.paint(index, glint * np.clip(2 * (height - crest), 0, 1), 240)


def bubbles(random: Generator, canvas: Canvas) -> None:
    """On water or under it: rings with a dark rim and a glint, in a swarm that drifts or rises."""
    count = int(between(random, 5, 80))
    span = np.array(canvas.shape[::-1])
    places = random.normal(random.uniform(0, span), between(random, 20, 120), (count, 2))
    velocities = between(random, 0.5, 8) * random.normal(random.normal(0, 1, 2), 0.3, (count, 2))
    radii = between(random, 1.2, 5) * np.exp(random.normal(0, 0.4, count))
    opacity = between(random, 0.2, 0.9)
    blur = between(random, 0.4, 1.2)
    for index, time in enumerate(TIMES):
        rims, glints = np.zeros((2, *canvas.shape), np.uint8)
        for place, radius in zip((places + velocities * time) % span, radii):
            size = int(radius * (1 << SHIFT))
            cv2.circle(rims, fixed_point(place).tolist(), size, 255, 1 + int(radius / 3), cv2.LINE_AA, SHIFT)
            cv2.circle(glints, fixed_point(place - radius / 4).tolist(), size // 4, 255, -1, cv2.LINE_AA, SHIFT)
        for ink, level in ((rims, 25), (glints, 240)):
            canvas.paint(index, cv2.GaussianBlur(ink * np.float32(opacity / 255), (0, 0), blur), level)


def splashes(random: Generator, canvas: Canvas) -> None:
    """Rings on wet ground, both lighter and darker."""
    size = between(random, 2, 6)
    depth = between(random, 3, 20)
    ground = np.clip(clouds(random, canvas.shape, 120), 0, 1)
    for frame in canvas.luma:
        rings = clouds(random, canvas.shape, size)
        frame += depth * ground * (rings - np.clip(rings, -1.6, 1.6))
