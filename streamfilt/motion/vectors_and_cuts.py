"""Motion vectors and shot-cut detection between adjacent frames, and vectors chained over several."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from ..core.array_types import Floats, Luma8, Marks
from ..core.frame import Frame
from . import block_matching, global_motion
from .block_matching import Field
from .pyramid import MOST_PIXELS, PAD, pyramid, reduced, token

_STILL = np.zeros((1, 1, 2), np.float32)
_SEARCH = 6  # pixels each way that are searched in full on the smallest level: a tenth of the picture or more
_COARSE = 2  # the level of the pyramid on which cuts are found: a quarter size, where weather has gone
_CUT = 0.5  # the share of unexplained blocks that makes a cut. A large figure that enters leaves fewer
# The SAD that a block pays for leaving the camera's motion. Set by hand; it grows with the noise and flakes of a level.
_COARSE_PENALTY = 40
_HALF_PENALTY = 80
_FULL_PENALTY = 120


def change(a: Frame, b: Frame) -> float:
    """The mean squared difference of the two frames' luma, as they stand."""

    def compute() -> float:
        first, second = reduced(a)[0], reduced(b)[0]
        return cv2.norm(first, second, cv2.NORM_L2SQR) / first.size

    return a.memo(("motion.change", token(b)), compute)


def _match(a: Luma8, b: Luma8, parent: Field, penalty: int, step: int = 8, still: bool = True) -> Field:
    field = np.empty((*(-(-(side - 2 * PAD) // step) for side in a.shape), 2), np.float32)
    block_matching.match(a, b, step, parent, _SEARCH if parent is _STILL else 0, penalty, still, field)
    return field


def _smooth(field: Field) -> Field:
    return cv2.merge([cv2.medianBlur(part, 3) for part in cv2.split(field)])


def _coarse(a: Frame, b: Frame) -> Field:
    def compute() -> Field:
        field = _STILL
        first, second = pyramid(a).opened, pyramid(b).opened
        for level in range(max(first), _COARSE - 1, -1):
            field = _match(first[level], second[level], field, _COARSE_PENALTY)
        return field

    return a.memo(("motion.coarse", token(b)), compute)


def rough_shift(earlier: Frame, later: Frame) -> Floats:
    """The (x, y) step that most of the scene takes, within two pixels of the pyramids' `sharp`."""

    def compute() -> Floats:
        steps = np.sort(_coarse(later, earlier).reshape(-1, 2), axis=0)
        return -steps[len(steps) // 2] * 2**_COARSE

    return later.memo(("motion.shift", token(earlier)), compute)


def is_cut(earlier: Frame, later: Frame) -> bool:
    """Whether no motion turns the one frame into the other."""

    def compute() -> bool:
        pictures = (pyramid(frame).opened[_COARSE] for frame in (later, earlier))
        return block_matching.unmatched(*pictures, _coarse(later, earlier)) > _CUT

    return later.memo(("motion.cut", token(earlier)), compute)


def _is_large(frame: Frame) -> bool:
    """Large frames are tracked with fewer passes, as each costs more and their blocks hold more to go by."""
    return pyramid(frame).scale > 1


def block_side(frame: Frame, fine: bool) -> int:
    """In pixels of the pyramid's `sharp`. Small blocks follow edges and parallax better, at four times the cost."""
    return 16 if not fine and _is_large(frame) and reduced(frame)[0].size > MOST_PIXELS // 2 else 8


def flow(a: Frame, b: Frame, forwards: bool, step: int) -> tuple[Field, Field]:
    """The field from `a` to the frame `b` next to it, in pixels of their pyramids' `sharp`, and the camera's part."""

    def compute() -> tuple[Field, Field]:
        first, second = pyramid(a), pyramid(b)
        if forwards and _is_large(a):
            back, pan = flow(b, a, False, step)
            field = np.empty_like(back)
            block_matching.reverse(back, step, field)
            return field, -pan
        guide = _smooth(_match(first.opened[1], second.opened[1], _coarse(a, b), _HALF_PENALTY))
        # In a pan, what stands still in the sharp pictures but not in the opened ones is slow snow.
        field = _smooth(_match(first.sharp, second.sharp, guide, _FULL_PENALTY, step, still=False))
        block_matching.refine(first.sharp, second.sharp, step, 2 if _is_large(a) else 3, field)
        field = _smooth(field)
        return field, global_motion.fit(first.opened[1], field, guide, step)

    return a.memo(("motion.flow", token(b), forwards, step), compute)


def track(centre: Frame, path: Sequence[Frame], forwards: bool, fine: bool) -> list[Field]:
    """The fields from `centre` to each frame of `path`, which leads away from it one moment at a time."""
    levels = pyramid(centre)
    step = block_side(centre, fine)
    own, shared = ([field] for field in flow(centre, path[0], forwards, step))
    large = _is_large(centre)
    if fine and forwards and large:  # that field is only the reverse of another
        own[0] = own[0].copy()
        block_matching.refine(levels.sharp, pyramid(path[0]).sharp, step, 2, own[0])

    def follow(part: Sequence[Frame], only: Marks | None) -> None:
        for via, to in pairwise(part):
            onward, pan = flow(via, to, forwards, step)
            field = np.empty_like(onward)
            block_matching.chain(own[-1], onward, step, field)
            if fine or not large:
                block_matching.refine(levels.sharp, pyramid(to).sharp, step, 2 if fine else 1, field, only)
            if fine and not large:  # at full size, weather makes single blocks stray
                field = _smooth(field)
            own.append(field)
            shared.append(shared[-1] + pan)

    nearest = path[: global_motion.WITNESSES]
    follow(nearest, None)
    moving = global_motion.moving(levels, [pyramid(frame) for frame in nearest], own, shared, step)
    # The other blocks take the camera's motion, so their own matters only where it is smoothed into the rest.
    follow(path[len(nearest) - 1 :], None if fine and not large else moving)
    return [cv2.copyTo(a, moving, b.copy()) for a, b in zip(own, shared)]
