"""What lies between two frames: how much changed, whether it is a cut, and where each block went."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from ..frame import Frame, Plane
from . import camera, search
from .pyramid import PAD, pyramid, reduced, token

_STILL = np.zeros((1, 1, 2), np.float32)
_COARSE = 2
"""The level of the pyramid on which cuts are found."""
CUT = 0.5
TOLL, FINE_TOLL, STIFF, FAR = 150, 70, 2000.0, 1


def change(a: Frame, b: Frame) -> float:
    """The mean squared difference of the two frames' luma, as they stand."""

    def compute() -> float:
        first, second = reduced(a)[0], reduced(b)[0]
        return cv2.norm(first, second, cv2.NORM_L2SQR) / first.size

    return a.memo(("motion.change", token(b)), compute)


def _match(a: Plane, b: Plane, parent: Plane, toll: int, step: int = 8) -> Plane:
    field = np.empty((*(-(-(side - 2 * PAD) // step) for side in a.shape), 2), np.float32)
    search.match(a, b, step, parent, 16 // step, 6 if parent is _STILL else 0, toll, field)
    return field


def _smooth(field: Plane) -> Plane:
    return cv2.merge([cv2.medianBlur(part, 3) for part in cv2.split(field)])


def _coarse(a: Frame, b: Frame) -> Plane:
    def compute() -> Plane:
        field = _STILL
        for first, second in reversed(list(zip(pyramid(a).calm, pyramid(b).calm))[_COARSE:]):
            field = _match(first, second, field, TOLL // 2)
        return field

    return a.memo(("motion.coarse", token(b)), compute)


def mismatch(a: Frame, b: Frame) -> float:
    return a.memo(
        ("motion.cut", token(b)),
        lambda: search.unmatched(pyramid(a).calm[_COARSE], pyramid(b).calm[_COARSE], _coarse(a, b)),
    )


def is_cut(earlier: Frame, later: Frame) -> bool:
    """Whether no motion turns the one frame into the other."""
    return mismatch(later, earlier) > CUT


def flow(a: Frame, b: Frame) -> Plane:
    """The field from `a` to the frame `b` next to it, in pixels of their pyramids' `sharp`."""

    def compute() -> Plane:
        first, second = pyramid(a), pyramid(b)
        field = _smooth(_match(first.calm[1], second.calm[1], _coarse(a, b), TOLL))
        field = _smooth(_match(first.sharp, second.sharp, field, FINE_TOLL, first.step))
        search.polish(first.sharp, second.sharp, first.step, 3, STIFF, field)
        return _smooth(field)

    return a.memo(("motion.flow", token(b)), compute)


def extend(centre: Frame, field: Plane, via: Frame, to: Frame) -> Plane:
    """The field from `centre` to the frame `to`, given the one to the frame `via` next to that."""
    first, longer = pyramid(centre), np.empty_like(field)
    search.chain(field, flow(via, to), first.step, longer)
    if FAR:
        search.polish(first.sharp, pyramid(to).sharp, first.step, FAR, STIFF, longer)
    return longer


def pan(a: Frame, b: Frame) -> Plane:
    """The part of `flow` that the camera accounts for."""

    def compute() -> Plane:
        field = np.empty_like(flow(a, b))
        camera.fit(pyramid(a).calm[1], flow(a, b), pyramid(a).step, field)
        return field

    return a.memo(("motion.pan", token(b)), compute)


RATIO, MARGIN, BETA, DEAD, BOX, GAMMA, KAPPA, WIDE = 0.95, 0.0, 1.2, 1.0, 3, 0.08, 2, 2.0


def track(centre: Frame, path: Sequence[Frame]) -> list[Plane]:
    """The fields from `centre` to each frame of `path`, which leads away from it one moment at a time."""
    levels, others = pyramid(centre), [pyramid(frame) for frame in path]
    own, shared = [flow(centre, path[0])], [pan(centre, path[0])]
    for via, to in pairwise(path):
        own.append(extend(centre, own[-1], via, to))
        shared.append(shared[-1] + pan(via, to))
    three = [min(i, len(path) - 1) for i in range(3)]
    scores = np.empty((2, 3, *own[0].shape[:2]), np.float32)
    for i, fields in enumerate((own, shared)):
        pictures = tuple(others[i].sharp for i in three)
        camera.shortfall(levels.sharp, pictures, tuple(fields[i] for i in three), levels.step, scores[i])
        camera.gap(levels.calm[1], others[0].calm[1], fields[0], levels.step, scores[i, 2])
    (short, _, apart), (camera_short, camera_over, camera_apart) = scores
    gain = camera_short - RATIO * short + BETA * np.maximum(camera_apart - apart - DEAD, 0)
    gain -= GAMMA * np.maximum(camera_over - KAPPA * camera_short, 0)
    moving = (cv2.blur(gain, (BOX, BOX)) + WIDE * cv2.blur(np.clip(gain, -1, 1), (11, 11)) > MARGIN)[..., None]
    return [np.where(moving, a, b) for a, b in zip(own, shared)]
