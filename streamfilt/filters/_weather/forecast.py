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
from ...frame import Frame, Plane, Window
from ...motion.pyramid import grain, token
from .sketch import shrinkage, sketch

_NEAR, _WIDE = np.ones((3, 3), np.uint8), np.ones((15, 15), np.uint8)
FLOOR, NOISE, RANGE, DILATE, RATIO, LEAST = 3, 0.8, 0.5, 0, 4, 3
SPREAD = 0.0


def _soft(frame: Frame) -> Plane:
    return frame.memo("weather.soft", lambda: cv2.GaussianBlur(sketch(frame), (3, 3), 0))


def _specks(picture: Plane, highest: Plane, margin: Plane) -> Plane:
    """For each tile, how many pixels stand out by `margin` above the neighbours and above their own surroundings."""
    if DILATE:
        highest = cv2.dilate(highest, _NEAR)
    background = cv2.max(highest, cv2.morphologyEx(picture, cv2.MORPH_OPEN, _WIDE))
    sums = cv2.integral(cv2.compare(cv2.subtract(picture, background), margin, cv2.CMP_GT) & 1)
    side = max(np.sqrt(picture.size / 96), 16)
    rows, columns = (np.linspace(0, n, max(round(n / side), 1) + 1).astype(int) for n in picture.shape)
    return np.diff(np.diff(sums[np.ix_(rows, columns)], axis=0), axis=1)


def counts(frame, found):
    picture = _soft(frame)
    aligned = [n.align(_soft(n.frame), shrinkage(frame)) for n in found]
    lowest, highest = np.min(aligned, axis=0), np.max(aligned, axis=0)
    edges = cv2.min(*(cv2.morphologyEx(p, cv2.MORPH_GRADIENT, _NEAR) for p in (lowest, highest)))
    margin = cv2.convertScaleAbs(edges, alpha=RANGE, beta=FLOOR + NOISE * grain(sketch(frame)))
    ordered = np.sort(aligned, axis=0) if SPREAD else aligned
    up = cv2.addWeighted(margin, 1, cv2.absdiff(ordered[max(len(ordered) - 2, 0)], lowest), SPREAD, 0)
    down = cv2.addWeighted(margin, 1, cv2.absdiff(ordered[min(1, len(ordered) - 1)], highest), SPREAD, 0)
    return _specks(picture, highest, up), _specks(~picture, ~lowest, down)


@dataclass(frozen=True)
class Forecast:
    """What a shot holds."""

    spread: float = 0.0
    """The share of the tiles with bright specks, less the share with dark ones."""
    amount: float = 0.0
    """The same for pixels."""


def _reading(frame: Frame, found: Sequence[motion.Neighbour]) -> Forecast:
    bright, dark = counts(frame, found)
    spread = np.mean(bright > RATIO * dark + LEAST) - np.mean(dark > RATIO * bright + LEAST)
    return Forecast(float(spread), float(bright.sum() - dark.sum()) / sketch(frame).size)


EVERY, READINGS = 5, 3


def assess(window: Window) -> Forecast:
    """The middle one of the readings on every fifth frame of the window that belongs to the centre's shot."""
    shot = sorted([0, *(n.offset for n in motion.neighbours(window, window.before, window.after))])
    if len(shot) < 2:
        return Forecast()

    def priority(offset: int) -> tuple[bool, bool]:
        """Frames with neighbours on both sides first, then those that other windows read too."""
        return not shot[0] + 2 <= offset <= shot[-1] - 2, window.frames[window.centre + offset].index % EVERY != 0

    offsets = sorted(range(shot[0], shot[-1] + 1), key=priority)
    readings = []
    for offset in offsets[: max(READINGS, sum(not any(priority(offset)) for offset in offsets))]:
        part = window.around(offset, 4, 4)
        if found := motion.neighbours(part, 4, 4, most=2):
            key = ("weather.reading", *(token(n.frame) for n in found))
            readings.append(part.frame.memo(key, partial(_reading, part.frame, found)))
    if not readings:
        return Forecast()
    return Forecast(median(r.spread for r in readings), median(r.amount for r in readings))
