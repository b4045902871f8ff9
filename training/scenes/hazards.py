"""What makes a dry picture flicker after alignment, or look like the scenes that have one kind of noise."""

import cv2
import numpy as np
from numpy.random import Generator

from .canvas import LENGTH, Canvas, between, chance, clouds


def _whip_pan(random: Generator, canvas: Canvas) -> None:
    """Motion blur whose length changes from frame to frame."""
    longest = between(random, 3, 16)
    for frame in canvas.luma:
        frame[:] = cv2.blur(frame, (1 + 2 * int(longest * random.uniform(0.1, 0.5)), 1))


def _shimmer(random: Generator, canvas: Canvas) -> None:
    """Leaves, water or hot air: the picture's own detail moves a little, in a new way in every frame."""
    reach, size = between(random, 0.15, 1), between(random, 3, 25)
    where, (y, x) = np.clip(0.5 + clouds(random, canvas.shape, 90), 0, 1), np.indices(canvas.shape, np.float32)
    for frame in canvas.luma:
        places = (each + reach * where * clouds(random, canvas.shape, size) for each in (x, y))
        frame[:] = cv2.remap(frame, *places, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)


def _alias(random: Generator, canvas: Canvas) -> None:
    """Thin lines that twinkle as they slide over the grid of pixels, as in graphics and badly reduced video."""
    (height, width), ink = canvas.shape, np.zeros(np.multiply(canvas.shape, (2, 4)), np.uint8)
    for _ in range(int(between(random, 10, 150))):
        corner, size = random.uniform(0, ink.shape[::-1]), [between(random, 2, 50) for _ in range(2)]
        cv2.rectangle(ink, np.int32(corner).tolist(), np.int32(corner + size).tolist(), 255, random.integers(1, 4))
    velocity, level = between(random, 0.3, 8) * random.normal(0, (1, 0.2)), random.choice([25, 215, 235])
    for index in range(LENGTH):
        move = np.column_stack([np.eye(2) / 2, velocity * index])
        cover = cv2.warpAffine(ink, move, (width, height), borderMode=cv2.BORDER_WRAP)
        canvas.paint(index, cover / np.float32(255), level)


def _border(random: Generator, canvas: Canvas) -> None:
    """A black edge, which stands still while the scene is aligned."""
    side = int(between(random, 2, 30))
    canvas.luma[[np.s_[:, :side], np.s_[:, :, :side]][random.integers(2)]] = 16


def decimated(random: Generator, canvas: Canvas) -> Canvas:
    """At half the size, with nothing to stop its detail from aliasing, and often sharpened as an old camera does."""
    small = Canvas(canvas.luma[:, ::2, ::2].copy(), canvas.chroma[..., ::2, ::2].copy())
    sharpening = max(random.uniform(-0.5, 1.5), 0)
    for frame in small.luma:
        frame += sharpening * (frame - cv2.GaussianBlur(frame, (0, 0), 1))
    if chance(random, 0.3):
        _alias(random, small)
    return small


def add_some(random: Generator, canvas: Canvas) -> None:
    for hazard, how_often in (_alias, 0.05), (_shimmer, 0.1), (_whip_pan, 0.05), (_border, 0.04):
        if chance(random, how_often):
            hazard(random, canvas)
