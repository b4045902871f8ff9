"""Near things that slide past a scene faster than blocks can follow: poles, signs, foliage and footballs.

They are bright, and missing from the aligned neighbours, just as weather is.
"""

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane

from .canvas import TIMES, Canvas, Shape, between, chance, clouds, halved, tint


def _poles(random: Generator, ink: Plane) -> None:
    lean = random.normal(0, 0.04 if chance(random, 0.8) else 1.5)
    for _ in range(int(between(random, 5, 30))):
        foot, length = random.uniform(0, ink.shape[::-1]), between(random, 120, 1500)
        head = foot - length * np.array([lean + random.normal(0, 0.02), 1]) / np.hypot(lean, 1)
        width, level = int(between(random, 3, 30)), random.uniform(60, 255)
        cv2.line(ink, foot.astype(int).tolist(), head.astype(int).tolist(), level, width, cv2.LINE_AA)
        if chance(random, 0.5):  # the sun on one side
            ends = (np.add(end, (width // 3, 0)).astype(int).tolist() for end in (foot, head))
            cv2.line(ink, *ends, 255, width // 3 + 1, cv2.LINE_AA)


def _signs(random: Generator, ink: Plane) -> None:
    for _ in range(int(between(random, 6, 40))):
        centre, sides = random.uniform(0, ink.shape[::-1]), (between(random, 12, 250), between(random, 12, 250))
        box = tuple(centre), sides, random.normal(0, 4)
        for level, width in ((random.uniform(20, 255), -1), (random.uniform(150, 255), int(between(random, 2, 12)))):
            if sides[0] > sides[1] / 2:
                cv2.drawContours(ink, [cv2.boxPoints(box).astype(np.int32)], 0, level, width, cv2.LINE_AA)
            else:
                cv2.ellipse(ink, box, level, width, cv2.LINE_AA)


def _foliage(random: Generator, ink: Plane) -> None:
    leaves = clouds(random, ink.shape, between(random, 3, 12))
    grown = clouds(random, ink.shape, between(random, 40, 200)) + 0.5 * leaves > random.uniform(0, 1.2)
    sunlit = np.exp(random.uniform(0.4, 0.9) * clouds(random, ink.shape, between(random, 2.5, 8)))
    ink[grown] = np.clip(between(random, 35, 100) * sunlit[grown], 16, 255)


def _footballs(random: Generator, ink: Plane) -> None:
    radius = int(between(random, 12, 70))
    for centre in random.integers(0, ink.shape[::-1], (int(between(random, 4, 14)), 2)):
        cv2.circle(ink, centre.tolist(), radius, random.uniform(110, 255), -1, cv2.LINE_AA)
    ink[:] = ink * np.clip(0.85 + 0.15 * clouds(random, ink.shape, radius / 2), 0.3, 1)


def _layer(random: Generator, shape: Shape) -> tuple[Plane, Plane]:
    """The levels and the cover of a sheet that is twice as wide and tall as `shape`."""
    ink = np.zeros((4 * shape[0], 4 * shape[1]), np.uint8)
    [_poles, _poles, _signs, _foliage, _footballs][random.integers(5)](random, ink)
    return halved(ink.astype(np.float32)), halved((ink > 0).astype(np.float32))


def add_some(random: Generator, canvas: Canvas) -> None:
    height, width = canvas.shape
    how = {"flags": cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_REFLECT}
    for _ in range(random.integers(1, 4)):
        sheet = np.dstack(_layer(random, canvas.shape))
        velocity = between(random, 1, 30) * np.array([random.choice([-1, 1]), random.normal(0, 0.3)])
        if chance(random, 0.4):  # motion blur
            sheet = cv2.blur(sheet, [int(1 + share) for share in np.abs(velocity) * random.uniform(0, 0.5)])
        zoom, colour = random.normal(0, 0.012), tint(random, 0, 8 if chance(random, 0.7) else 50)
        for index, time in enumerate(TIMES):
            move = cv2.getRotationMatrix2D((width / 2, height / 2), 0, np.exp(zoom * time))
            move[:, 2] += velocity * time + (width / 2, height / 2)
            levels, cover = cv2.split(cv2.warpAffine(sheet, move, (width, height), **how))
            canvas.paint(index, cover, levels / np.maximum(cover, 1e-3), colour)
