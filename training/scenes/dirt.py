"""Drawn film dirt and drop-outs: the marks of `noise: dirt`, far more varied."""

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane
from streamfilt.noise._dirt import Dirt

from .canvas import LENGTH, Canvas, Shape, between, chance, clouds, tint


def _spots(random: Generator, shape: Shape, count: float, radius: float) -> Plane:
    """Round ones, as bubbles and drops leave. Only its track tells a ball from these."""
    ink = np.zeros(shape, np.uint8)
    for _ in range(random.poisson(count)):
        side = 2 * radius * between(random, 0.5, 2)
        box = tuple(random.uniform(0, shape[::-1])), (side, side * between(random, 1, 1.6)), random.uniform(0, 180)
        cv2.ellipse(ink, box, random.uniform(110, 255), -1, cv2.LINE_AA)
    return cv2.GaussianBlur(ink / np.float32(255), (0, 0), between(random, 0.4, 1.5))


def add_dirt(random: Generator, clean: Canvas, dust: bool) -> Canvas:
    """With `dust`, the marks are few and fine."""
    dirty, large = clean.copy(), not dust and chance(random, 0.35)
    for dark in [(True, False), (True, False), (True,), (False,)][random.integers(4)]:
        radius = between(random, 5, 14) if large else between(random, 1.3, 7)
        hairs, dropouts = random.dirichlet([0.6, 0.5, 2.5])[:2]
        count = between(random, 100, 600 if large else 2000) / radius
        dirt = Dirt(count, radius, hairs, dropouts, random.uniform(0.15, 0.8), between(random, 0.35, 1.6))
        if dust:
            dirt = Dirt(
                between(random, 60, 900), between(random, 0.5, 1.8), hairs / 2, 0, 0.1, between(random, 0.6, 1.4)
            )
        spots = between(random, 0.3, 2) * chance(random, 0.3), between(random, 2, 8)
        level = random.uniform(5, 50) if dark else random.uniform(195, 255)
        colour = tint(random, 0, 40) if clean.chroma.any() and chance(random, 0.2) else None
        mottling = np.clip(0.9 + random.choice([0, 0.2]) * clouds(random, clean.shape, 3), 0, 1, dtype=np.float32)
        for index in range(LENGTH):
            cover = np.maximum(dirt.cover(clean.shape, random) * mottling, _spots(random, clean.shape, *spots))
            dirty.paint(index, cover, level, colour)
    return dirty
