"""The camera's motion between distant frames: a homography, by robust direct alignment from coarse to fine.

Between adjacent frames, a curtain of slow flakes is a pattern that can be followed. Between distant ones it is not,
and neither is it against a picture without flakes. So every frame is fitted to one fixed target, and the frame next
to it only says where to start.
"""

import math
from functools import lru_cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ..core.array_types import Floats, Luma8
from ..simd.jit import inline, kernel
from .block_matching import Field, gradient_sums
from .pyramid import PAD, Pyramid

Homography = NDArray[np.float64]  # 3×3, from pixels of one pyramid's `sharp` to those of another

_BLOCKS = 250  # about so many windows are fitted: thirty for each unknown, and a tenth of a millisecond a round
_ROUNDS = 6  # at most, on each level, which has to gain only a pixel or two
_MOST_GAIN = 3  # times that a move may be lengthened, which is what snow over a third of the picture calls for
_SETTLED = 0.06  # pixels, the interpolator's step: a smaller move ends a level
_AMPLE_DETAIL = (
    40_000.0  # levels² of gradient. A window with more gets no more say, or one caption would outvote a wall
)
_DAMPING = 2000.0  # levels² of gradient, one faint window's worth: holds the fit where it is in a blank picture
_PERSPECTIVE_DAMPING = 10 * _DAMPING  # it changes least, and is the hardest to measure


@inline
def _normal_equations(a: Luma8, b: Luma8, warp: Homography, spacing: int, slopes: Floats, system: Floats) -> None:
    """Fill the upper triangle of the 8×9 `system` for a small change of `warp`. `slopes` is 2×8 of scratch."""
    for i in range(8):
        for j in range(i, 9):
            system[i, j] = 0
        system[i, i] = _DAMPING if i < 6 else _PERSPECTIVE_DAMPING
    height = a.shape[0] - 2 * PAD
    width = a.shape[1] - 2 * PAD
    half = max(height, width) / 2
    for top in range((height - 16) % spacing // 2, height - 15, spacing):
        for left in range((width - 16) % spacing // 2, width - 15, spacing):
            x = left + 7.5
            y = top + 7.5
            u = (x - width / 2) / half
            v = (y - height / 2) / half
            depth = warp[2, 0] * u + warp[2, 1] * v + warp[2, 2]
            to_x = (warp[0, 0] * u + warp[0, 1] * v + warp[0, 2]) / depth
            to_y = (warp[1, 0] * u + warp[1, 1] * v + warp[1, 2]) / depth
            if not (4 < to_x < width - 5 and 4 < to_y < height - 5):
                continue
            xx, xy, yy, xe, ye, match = gradient_sums(a, b, left, top, to_x - x, to_y - y)
            say = match * match * _AMPLE_DETAIL / (xx + yy + _AMPLE_DETAIL)

            for axis, along in enumerate((u, v)):
                slopes[axis, 3 * axis] = u
                slopes[axis, 3 * axis + 1] = v
                slopes[axis, 3 * axis + 2] = 1
                slopes[axis, 6] = -u * along
                slopes[axis, 7] = -v * along
            for i in range(8):
                pull_x = say * (xx * slopes[0, i] + xy * slopes[1, i])
                pull_y = say * (xy * slopes[0, i] + yy * slopes[1, i])
                for j in range(i, 8):
                    system[i, j] += pull_x * slopes[0, j] + pull_y * slopes[1, j]
                system[i, 8] += 2 * say * (xe * slopes[0, i] + ye * slopes[1, i])


@inline
def _solve(system: Floats) -> None:
    """Gaussian elimination, which leaves the solution in the last column. The damping spares it any pivoting."""
    for pivot in range(8):
        for i in range(pivot + 1, 8):
            for j in range(i, 9):
                system[i, j] -= system[pivot, i] / system[pivot, pivot] * system[pivot, j]
    for i in range(7, -1, -1):
        for j in range(i + 1, 8):
            system[i, 8] -= system[i, j] * system[j, 8]
        system[i, 8] /= system[i, i]


@inline
def _compose(warp: Homography, move: Floats, scale: float) -> None:
    """Put before `warp` the identity plus `scale` times the `move`, which has the first eight of its nine places."""
    for row in range(3):
        first = warp[row, 0] * scale
        second = warp[row, 1] * scale
        third = warp[row, 2] * scale
        warp[row, 0] += first * move[0] + second * move[3] + third * move[6]
        warp[row, 1] += first * move[1] + second * move[4] + third * move[7]
        warp[row, 2] += first * move[2] + second * move[5]


@kernel
def _gauss_newton(a: Luma8, b: Luma8, spacing: int, half: float, scratch: Any, warp: Homography) -> None:
    """Improve `warp`, which leads to pixels from places that are 0 in the middle of `a`, and 1 at `half` from there."""
    slopes, system, move = scratch
    gain = 1.0
    for number in range(_ROUNDS):
        _normal_equations(a, b, warp, spacing, slopes, system)
        _solve(system)
        along_last = last_squared = largest = 0.0
        for i in range(8):
            along_last += system[i, 8] * move[i]
            last_squared += move[i] * move[i]
            move[i] = system[i, 8]
            largest = max(largest, abs(move[i]))
        if number:  # flakes add to the gradients and so shorten every move: see how much of the last is left
            left = along_last / last_squared
            gain = min(max(gain / max(1 - left, 1 / _MOST_GAIN), 1), _MOST_GAIN)
        _compose(warp, move, gain / half)
        if largest < _SETTLED:
            break


def _fit_level(a: Luma8, b: Luma8, warp: Homography) -> Homography:
    """On two padded pictures."""
    height, width = a.shape[0] - 2 * PAD, a.shape[1] - 2 * PAD
    half = max(height, width) / 2
    to_pixels = np.array([[half, 0, width / 2], [0, half, height / 2], [0, 0, 1]])
    spacing = max(int(math.sqrt(height * width / _BLOCKS)), 8)
    from_middle = warp @ to_pixels
    _gauss_newton(a, b, spacing, half, (np.zeros((2, 8)), np.empty((8, 9)), np.zeros(8)), from_middle)
    return from_middle @ cv2.invert(to_pixels)[1]


@lru_cache
def _enlargement(across: float, down: float) -> Homography:
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def rescaled(warp: Homography, across: float, down: float) -> Homography:
    """The same motion between pictures that are so many times as wide and as high."""
    return _enlargement(across, down) @ warp @ _enlargement(1 / across, 1 / down)


def shifted(warp: Homography, shift: Floats) -> Homography:
    """`warp`, and then a step of (x, y)."""
    return np.array([[1, 0, shift[0]], [0, 1, shift[1]], [0, 0, 1]]) @ warp


def fit(target: Pyramid, other: Pyramid, start: Homography) -> Homography:
    """Where each pixel of `target` lies in `other`. `start` must be right within about eight pixels."""
    warp = start
    for level in (2, 1):
        factor = 2**level
        small = _fit_level(target.opened[level], other.opened[level], rescaled(warp, 1 / factor, 1 / factor))
        warp = rescaled(small, factor, factor)
    return _fit_level(target.sharp, other.sharp, warp)


@lru_cache
def _block_centres(shape: tuple[int, ...], step: int) -> Field:
    rows, columns = (np.arange(0, side, step, dtype=np.float32) + (step - 1) / 2 for side in shape)
    return np.dstack(np.meshgrid(columns, rows))


def as_field(warp: Homography, shape: tuple[int, ...], step: int) -> Field:
    """The motion of each `step`×`step` block of a picture. What would land absurdly far away is held at its size."""
    centres = _block_centres(shape, step)
    field = cv2.perspectiveTransform(centres, warp) - centres
    return np.clip(field, -max(shape), max(shape))
