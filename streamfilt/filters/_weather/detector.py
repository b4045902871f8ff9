"""Whether a shot holds weather, and how much.

Weather leaves specks that are brighter than the same spot in all the aligned neighbours, all over the picture.
Noise, compression and bad alignment leave as many dark specks as bright ones, and a ball or a glint is in one place.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median

import cv2
import numpy as np

from ... import motion
from ...core.frame import Frame, Plane, Window
from ...motion.pyramid import grain, token
from .exposure_matching import even_out
from .luma_proxy import proxy, shrinkage
from .repair import align

_NEAR, _WIDE = np.ones((3, 3), np.uint8), np.ones((15, 15), np.uint8)
_TILES = 96
_STEEP_FADE = 0.12
"""Frames whose exposure differs by more than this align too badly to be read, and count as dry."""
_EVERY, _READINGS = 5, 3
"""Every fifth frame is read, and others too if that gives fewer than three readings."""


@dataclass(frozen=True)
class Detection:
    """What a shot holds. Both figures are negative for weather that is darker than the scene."""

    spread: float = 0.0
    """The share of the tiles that hold mostly bright specks, less the share that hold mostly dark ones."""
    amount: float = 0.0
    """The share of the pixels that are in bright specks, less the share in dark ones."""


def _soft(frame: Frame) -> Plane:
    return frame.memo("weather.soft", lambda: cv2.GaussianBlur(proxy(frame), (3, 3), 0))


def _specks(picture: Plane, highest: Plane, margin: Plane) -> Plane:
    """For each tile, how many pixels stand out by `margin` above the neighbours and above their own surroundings."""
    background = cv2.max(highest, cv2.morphologyEx(picture, cv2.MORPH_OPEN, _WIDE))
    sums = cv2.integral((cv2.subtract(picture, background) > margin).view(np.uint8))
    side = max(np.sqrt(picture.size / _TILES), 16)
    rows, columns = (np.linspace(0, n, max(round(n / side), 1) + 1).astype(int) for n in picture.shape)
    return np.diff(np.diff(sums[np.ix_(rows, columns)], axis=0), axis=1)


def _read(frame: Frame, found: Sequence[motion.Neighbour]) -> Detection:
    picture = _soft(frame)
    four = sorted((found[i % len(found)] for i in range(4)), key=lambda n: (n.offset > 0, abs(n.offset)))
    # Measured before alignment, which hides a fade by matching each block with a darker or brighter one.
    level = cv2.mean(picture)[0]
    if max(abs(cv2.mean(_soft(n.frame))[0] - level) for n in found) > _STEEP_FADE * (level + 8):
        return Detection()
    aligned = align(four, [_soft(n.frame) for n in four], picture, shrinkage(frame))
    even_out(picture, aligned)
    a, b, c, d = aligned
    lows, highs = (cv2.min(a, b), cv2.min(c, d)), (cv2.max(a, b), cv2.max(c, d))
    lowest, highest, middle = cv2.min(*lows), cv2.max(*highs), (cv2.max(*lows), cv2.min(*highs))
    # A speck must stand out further at an edge, in noise, and where the neighbours disagree among themselves.
    edges = cv2.min(*(cv2.morphologyEx(p, cv2.MORPH_GRADIENT, _NEAR) for p in (lowest, highest)))
    margin = cv2.convertScaleAbs(edges, alpha=0.5, beta=3 + 0.6 * grain(proxy(frame)))
    bright = _specks(picture, highest, cv2.add(margin, cv2.subtract(cv2.max(*middle), lowest)))
    dark = _specks(~picture, ~lowest, cv2.add(margin, cv2.subtract(highest, cv2.min(*middle))))
    spread = np.mean(bright > 4 * dark + 2) - np.mean(dark > 4 * bright + 2)
    return Detection(float(spread), float(bright.sum() - dark.sum()) / picture.size)


def detect(window: Window, shot: Sequence[int]) -> Detection:
    """The middle one of several readings. `shot` holds the offsets of the frames that belong to the centre's shot."""
    first, last = min(shot), max(shot)

    def drawbacks(offset: int) -> tuple[bool, bool]:
        """Whether the frame lacks neighbours on one side, and whether other windows will not read it too."""
        return not first + 2 <= offset <= last - 2, window.frames[window.centre + offset].index % _EVERY != 0

    offsets = sorted(range(first, last + 1), key=drawbacks)
    readings = []
    for offset in offsets[: max(_READINGS, sum(not any(drawbacks(offset)) for offset in offsets))]:
        part = window.around(offset, 4, 4)
        if found := motion.neighbours(part, 4, 4, most=2):
            key = ("weather.reading", *((n.offset, token(n.frame)) for n in found))
            readings.append(part.frame.memo(key, partial(_read, part.frame, found)))
    if not readings:
        return Detection()
    return Detection(median(r.spread for r in readings), median(r.amount for r in readings))
