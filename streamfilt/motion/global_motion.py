"""Global motion: a robust affine fit (iteratively reweighted least squares), and which blocks depart from it.

Over a plain background the best match for a block is often the drift of the flakes in it. Weather only brightens,
so under the scene's true motion a sample is hardly ever darker than all of several neighbours, however much snow
there is. A block leaves the camera only if that makes such samples clearly rarer.

The numbers were set by hand, on pans with drawn rain and snow.
"""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ..core.array_types import FloatPlane, Floats, FloatStack, Luma8, Marks
from ..simd.float_vectors import floats, fma
from ..simd.jit import inline, kernel
from ..simd.vectors import splat, total, vmax, vmin
from .block_matching import Field, corner, truncated_sad, window_start
from .pyramid import Pyramid

WITNESSES = 3
"""The neighbours by which `moving` judges."""

_FITTED_BLOCKS = 900  # about so many are fitted; more add time and no accuracy
_STARTS = 24  # blocks whose motion is tried as the fit's start, so that one is likely to lie on the background
_LEAST_VOTE = 20  # SAD that each block counts for besides its detail, so that a blank picture still has a fit
_MOST_DETAIL = 500  # SAD beyond which a block gets no more say
_STRAYED = 2.5  # pixels from its guide, beyond the guide's own rounding, at which a block may be following flakes
_STRAY_VOTE = 0.02  # the share of its vote that such a block keeps
_TOLERANCES = 1.0, 1.0, 0.3, 0.3, 0.1, 0.1, 0.03, 0.03  # pixels² of miss in each round: the fit closes in on a majority
_RIDGE = 5e-4  # of the total weight: keeps zoom and roll small where the detail lies on a line
_MOST_OUTLYING = 24  # levels: the most that one sample counts in `moving`, so that no single edge decides
_OWN_COST = 0.95  # a block's own motion wins a tie, as it has been refined further
_GAP_WEIGHT = 2  # for differences between the opened pictures, which are averages and so smaller
_WEATHER_WEIGHT = 0.04  # small, as it only has to tip a block that nothing else speaks for


def fit(opened: Luma8, field: Field, guide: Field, step: int) -> Field:
    """The affine motion that most of the detail in `opened`, a picture of half the size, shares.

    `guide` is the field that was found on that picture.
    """
    rows, columns = field.shape[:2]
    rough = 2 * cv2.resize(guide, None, fx=16 / step, fy=16 / step, interpolation=cv2.INTER_NEAREST)
    gap = np.abs(field - rough[:rows, :columns])
    votes = np.where(np.maximum(gap[..., 0], gap[..., 1]) < _STRAYED, np.float32(1), np.float32(_STRAY_VOTE))
    affine = np.empty_like(field)
    _fit(opened, field, votes, step, np.empty((rows * columns, 5)), affine)
    return affine


@inline
def _collect(opened: Luma8, field: Field, votes: FloatPlane, step: int, points: Floats) -> int:
    """Fill rows of `points` with a block's place (u, v) from the middle, its step (x, y) and its weight."""
    rows, columns = field.shape[:2]
    every = 1 + int(np.sqrt(rows * columns / _FITTED_BLOCKS))
    count = 0
    for row in range(0, rows, every):
        for column in range(0, columns, every):
            at = corner(opened, _halved_start(column, step), _halved_start(row, step))
            across = truncated_sad(opened, opened, at, at + 1)
            down = truncated_sad(opened, opened, at, at + opened.shape[1])
            points[count, 0] = column / columns - 0.5
            points[count, 1] = row / rows - 0.5
            points[count, 2] = field[row, column, 0]
            points[count, 3] = field[row, column, 1]
            points[count, 4] = (min(min(across, down), _MOST_DETAIL) + _LEAST_VOTE) * votes[row, column]
            count += 1
    return count


@inline
def _square(value: float) -> float:
    return value * value  # for `**`, numba compiles a general power


@inline
def _commonest_step(points: Floats, count: int) -> tuple[float, float]:
    best = best_x = best_y = 0.0
    for i in range(0, count, 1 + count // _STARTS):
        support = 0.0
        for j in range(count):
            across = points[j, 2] - points[i, 2]
            down = points[j, 3] - points[i, 3]
            support += points[j, 4] / (0.1 + across * across + down * down)
        if support > best:
            best, best_x, best_y = support, points[i, 2], points[i, 3]
    return best_x, best_y


@inline
def _refitted(points: Floats, count: int, axis: int, weights: Any) -> tuple[float, float, float]:
    """One axis's step in the middle, and its slopes along u and v. `weights` is the last fit and its tolerance."""
    (x0, xu, xv), (y0, yu, yv), tolerance = weights
    sum_w = sum_u = sum_v = sum_uu = sum_uv = sum_vv = sum_s = sum_su = sum_sv = 0.0
    for i in range(count):
        u, v = points[i, 0], points[i, 1]
        miss = _square(points[i, 2] - x0 - xu * u - xv * v) + _square(points[i, 3] - y0 - yu * u - yv * v)
        weight = points[i, 4] / _square(tolerance + miss)
        step = points[i, 2 + axis]
        sum_w += weight
        sum_u += weight * u
        sum_v += weight * v
        sum_uu += weight * u * u
        sum_uv += weight * u * v
        sum_vv += weight * v * v
        sum_s += weight * step
        sum_su += weight * step * u
        sum_sv += weight * step * v

    mean_u = sum_u / sum_w
    mean_v = sum_v / sum_w
    uu = sum_uu - sum_u * mean_u + _RIDGE * sum_w
    uv = sum_uv - sum_u * mean_v
    vv = sum_vv - sum_v * mean_v + _RIDGE * sum_w
    su = sum_su - sum_s * mean_u
    sv = sum_sv - sum_s * mean_v
    determinant = uu * vv - uv * uv
    along_u = (vv * su - uv * sv) / determinant
    along_v = (uu * sv - uv * su) / determinant
    return sum_s / sum_w - along_u * mean_u - along_v * mean_v, along_u, along_v


@kernel
def _fit(opened: Luma8, field: Field, votes: FloatPlane, step: int, points: Floats, out: Field) -> None:
    count = _collect(opened, field, votes, step, points)
    start_x, start_y = _commonest_step(points, count)
    x = start_x, 0.0, 0.0
    y = start_y, 0.0, 0.0
    for tolerance in _TOLERANCES:
        weights = x, y, tolerance
        x = _refitted(points, count, 0, weights)
        y = _refitted(points, count, 1, weights)
    rows, columns = field.shape[:2]
    for row in range(rows):
        for column in range(columns):
            u = column / columns - 0.5
            v = row / rows - 0.5
            out[row, column, 0] = x[0] + x[1] * u + x[2] * v
            out[row, column, 1] = y[0] + y[1] * u + y[2] * v


@inline
def _halved_start(block: int, step: int) -> int:
    """As `window_start`, in a picture of half the size."""
    return (block * step + step // 2) // 2 - 8


@inline
def _place(picture: Luma8, x: int, y: int, field: Field, row: int, column: int) -> Any:
    """The flat offset of a block's moved window, and the parts of a pixel (x, y) beyond that."""
    dx, dy = field[row, column, 0], field[row, column, 1]
    whole_x, whole_y = int(np.floor(dx)), int(np.floor(dy))
    return corner(picture, x + whole_x, y + whole_y), np.float32(dx - whole_x), np.float32(dy - whole_y)


@inline
def _bilinear(picture: Luma8, place: Any, offset: int) -> Any:
    start, part_x, part_y = place
    at = start + offset
    below = at + picture.shape[1]
    upper = floats(picture, at)
    lower = floats(picture, below)
    upper = fma(floats(picture, at + 1) - upper, part_x, upper)
    lower = fma(floats(picture, below + 1) - lower, part_x, lower)
    return fma(lower - upper, part_y, upper)


@kernel
def _outliers(centre: Luma8, pictures: Any, fields: Any, step: int, lines: int, out: FloatStack) -> None:
    """For each block, how much darker, and how much brighter, `centre` is than all of three aligned `pictures`."""
    spacing = step // lines
    a, b, c = pictures
    for row in range(out.shape[1]):
        for column in range(out.shape[2]):
            x = window_start(column, step)
            y = window_start(row, step)
            here = corner(centre, x, y)
            in_a = _place(a, x, y, fields[0], row, column)
            in_b = _place(b, x, y, fields[1], row, column)
            in_c = _place(c, x, y, fields[2], row, column)
            darker = brighter = splat(floats(centre, here), 0)
            for line in range(lines):
                at = (8 - step // 2 + spacing // 2 + line * spacing) * centre.shape[1]
                first = _bilinear(a, in_a, at)
                second = _bilinear(b, in_b, at)
                third = _bilinear(c, in_c, at)
                seen = floats(centre, here + at)
                darker += vmin(vmax(vmin(vmin(first, second), third) - seen - 1, 0), _MOST_OUTLYING)
                brighter += vmin(vmax(seen - vmax(vmax(first, second), third) - 1, 0), _MOST_OUTLYING)
            out[0, row, column] = total(darker) / (16 * lines)
            out[1, row, column] = total(brighter) / (16 * lines)


@kernel
def _gap(a: Luma8, b: Luma8, field: Field, step: int, out: FloatPlane) -> None:
    """For each block, the mean capped difference between two pictures of half the size under `field`."""
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            x = _halved_start(column, step)
            y = _halved_start(row, step)
            dx = int(np.rint(field[row, column, 0] / 2))
            dy = int(np.rint(field[row, column, 1] / 2))
            out[row, column] = truncated_sad(a, b, corner(a, x, y), corner(b, x + dx, y + dy)) / 256


def moving(
    centre: Pyramid, others: Sequence[Pyramid], own: Sequence[Field], shared: Sequence[Field], step: int
) -> Marks:
    """Which blocks (1 or 0) follow their `own` fields to the `others`, and not the camera's `shared` ones."""
    three = [min(i, len(others) - 1) for i in range(WITNESSES)]
    pictures = tuple(others[i].sharp for i in three)
    lines = 4 if centre.scale == 1 else 2  # of each block that are compared. A large frame has blocks enough
    scores = np.empty((2, 3, *own[0].shape[:2]), np.float32)
    for fields, score in zip((own, shared), scores):
        _outliers(centre.sharp, pictures, tuple(fields[i] for i in three), step, lines, score)
        _gap(centre.opened[1], others[0].opened[1], fields[0], step, score[2])
    (dark, _, gap), (camera_dark, camera_bright, camera_gap) = scores
    gain = camera_dark - _OWN_COST * dark
    # A large bright thing on the move leaves no dark samples, but it shows in the opened pictures, as flakes do not.
    gain += _GAP_WEIGHT * np.maximum(camera_gap - gap - 1, 0)
    # The more one-sided the camera's errors are, the more of them are weather.
    gain -= _WEATHER_WEIGHT * np.maximum(camera_bright - 2 * camera_dark, 0)
    # Things are larger than a block, so the blocks around have a say.
    return (cv2.blur(gain, (5, 5)) + 2 * cv2.blur(np.clip(gain, -1, 1), (11, 11)) > 0).view(np.uint8)
