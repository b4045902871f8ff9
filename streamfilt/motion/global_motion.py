"""Global motion: a robust affine fit (iteratively reweighted least squares), and which blocks depart from it.

Over a plain background the best match for a block is often the drift of the flakes in it. Weather only brightens,
so under the scene's true motion a sample is hardly ever darker than all of several neighbours, however much snow
there is. A block leaves the camera only if that makes such samples clearly rarer.
"""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ..core.frame import Plane
from ..simd.float_vectors import floats, fma
from ..simd.jit import inline, kernel
from ..simd.vectors import splat, total, vmax, vmin
from .block_matching import corner, truncated_sad
from .pyramid import Pyramid

# All set by hand, on pans with drawn rain and snow.
_FITTED_BLOCKS, _STARTS = 900, 24  # about how many blocks are fitted, and from how many of them the fit may start
_LEAST_VOTE, _MOST_DETAIL = 20, 500  # SAD: a block counts by its detail, up to the second, plus the first
_STRAYED, _STRAY_VOTE = 2.5, 0.02  # pixels from its guide at which a block counts for only this share
_TOLERANCES = 1.0, 1.0, 0.3, 0.3, 0.1, 0.1, 0.03, 0.03  # pixels²: the miss that a block is allowed in each round
_RIDGE = 5e-4  # of the total weight: keeps zoom and roll small where the detail lies on a line
_MOST_OUTLYING = 24  # levels: the most that one sample counts in `moving`
_OWN_COST, _GAP_WEIGHT, _WEATHER_WEIGHT = 0.95, 2, 0.04  # the weights of its three kinds of evidence


def fit(opened: Plane, field: Plane, guide: Plane, step: int, out: Plane) -> None:
    """Fill `out` with the affine motion that most of the detail in `opened`, a picture of half the size, shares.

    `guide` is the field that was found on that picture. A block that has strayed from it may be following flakes.
    """
    rough = 2 * cv2.resize(guide, None, fx=16 / step, fy=16 / step, interpolation=cv2.INTER_NEAREST)
    gap = np.abs(field - rough[: len(field), : field.shape[1]])
    votes = np.where(np.maximum(gap[..., 0], gap[..., 1]) < _STRAYED, np.float32(1), np.float32(_STRAY_VOTE))
    _fit(opened, field, votes, step, np.empty((field.size // 2, 5)), out)


@kernel
def _fit(opened: Plane, field: Plane, votes: Plane, step: int, points: Plane, out: Plane) -> None:
    rows, columns = field.shape[:2]
    every = 1 + int(np.sqrt(rows * columns / _FITTED_BLOCKS))
    count = 0
    for row in range(0, rows, every):
        for column in range(0, columns, every):
            at = corner(opened, (column * step + step // 2) // 2 - 8, (row * step + step // 2) // 2 - 8)
            detail = min(
                truncated_sad(opened, opened, at, at + 1), truncated_sad(opened, opened, at, at + opened.shape[1])
            )
            points[count, 0], points[count, 1] = column / columns - 0.5, row / rows - 0.5
            points[count, 2], points[count, 3] = field[row, column, 0], field[row, column, 1]
            points[count, 4] = (min(detail, _MOST_DETAIL) + _LEAST_VOTE) * votes[row, column]
            count += 1
    best = x0 = y0 = xu = xv = yu = yv = 0.0
    for i in range(0, count, 1 + count // _STARTS):
        support = 0.0
        for j in range(count):
            support += points[j, 4] / (0.1 + (points[j, 2] - points[i, 2]) ** 2 + (points[j, 3] - points[i, 3]) ** 2)
        if support > best:
            best, x0, y0 = support, points[i, 2], points[i, 3]
    for tolerance in _TOLERANCES:
        s = su = sv = suu = suv = svv = sx = sxu = sxv = sy = syu = syv = 0.0
        for i in range(count):
            u, v, x, y = points[i, 0], points[i, 1], points[i, 2], points[i, 3]
            miss = (x - x0 - xu * u - xv * v) ** 2 + (y - y0 - yu * u - yv * v) ** 2
            w = points[i, 4] / (tolerance + miss) ** 2
            s, su, sv, suu, suv, svv = s + w, su + w * u, sv + w * v, suu + w * u * u, suv + w * u * v, svv + w * v * v
            sx, sxu, sxv = sx + w * x, sxu + w * x * u, sxv + w * x * v
            sy, syu, syv = sy + w * y, syu + w * y * u, syv + w * y * v
        mu, mv = su / s, sv / s
        uu, uv, vv = suu - su * mu + _RIDGE * s, suv - su * mv, svv - sv * mv + _RIDGE * s
        sxu, sxv, syu, syv = sxu - sx * mu, sxv - sx * mv, syu - sy * mu, syv - sy * mv
        volume = uu * vv - uv * uv
        xu, xv = (vv * sxu - uv * sxv) / volume, (uu * sxv - uv * sxu) / volume
        yu, yv = (vv * syu - uv * syv) / volume, (uu * syv - uv * syu) / volume
        x0, y0 = sx / s - xu * mu - xv * mv, sy / s - yu * mu - yv * mv
    for row in range(rows):
        for column in range(columns):
            u, v = column / columns - 0.5, row / rows - 0.5
            out[row, column, 0], out[row, column, 1] = x0 + xu * u + xv * v, y0 + yu * u + yv * v


@inline
def _place(picture: Plane, x: int, y: int, field: Plane, row: int, column: int) -> Any:
    dx, dy = field[row, column, 0], field[row, column, 1]
    whole_x, whole_y = int(np.floor(dx)), int(np.floor(dy))
    return corner(picture, x + whole_x, y + whole_y), np.float32(dx - whole_x), np.float32(dy - whole_y)


@inline
def _between(picture: Plane, place: Any, offset: int) -> Any:
    at, stride = place[0] + offset, picture.shape[1]
    upper, lower = floats(picture, at), floats(picture, at + stride)
    upper = fma(floats(picture, at + 1) - upper, place[1], upper)
    lower = fma(floats(picture, at + stride + 1) - lower, place[1], lower)
    return fma(lower - upper, place[2], upper)


@kernel
def _outliers(centre: Plane, pictures: Any, fields: Any, step: int, lines: int, out: Plane) -> None:
    """For each block, how much darker, and how much brighter, `centre` is than all of three aligned `pictures`."""
    stride, spacing = centre.shape[1], step // lines
    a, b, c = pictures
    for row in range(out.shape[1]):
        for column in range(out.shape[2]):
            x, y = column * step + step // 2 - 8, row * step + step // 2 - 8
            here = corner(centre, x, y)
            p, q = _place(a, x, y, fields[0], row, column), _place(b, x, y, fields[1], row, column)
            r = _place(c, x, y, fields[2], row, column)
            sums = over = splat(floats(centre, here), 0)
            for line in range(lines):
                at = (8 - step // 2 + spacing // 2 + line * spacing) * stride
                first, second, third = _between(a, p, at), _between(b, q, at), _between(c, r, at)
                seen = floats(centre, here + at)
                sums += vmin(vmax(vmin(vmin(first, second), third) - seen - 1, 0), _MOST_OUTLYING)
                over += vmin(vmax(seen - vmax(vmax(first, second), third) - 1, 0), _MOST_OUTLYING)
            out[0, row, column], out[1, row, column] = total(sums) / (16 * lines), total(over) / (16 * lines)


@kernel
def _gap(a: Plane, b: Plane, field: Plane, step: int, out: Plane) -> None:
    """For each block, the mean capped difference between two pictures of half the size under `field`."""
    for row in range(out.shape[0]):
        for column in range(out.shape[1]):
            x, y = (column * step + step // 2) // 2 - 8, (row * step + step // 2) // 2 - 8
            dx, dy = int(np.rint(field[row, column, 0] / 2)), int(np.rint(field[row, column, 1] / 2))
            out[row, column] = truncated_sad(a, b, corner(a, x, y), corner(b, x + dx, y + dy)) / 256


def moving(
    centre: Pyramid, others: Sequence[Pyramid], own: Sequence[Plane], shared: Sequence[Plane], step: int
) -> Plane:
    """Which blocks (1 or 0) follow their `own` fields to the `others`, and not the camera's `shared` ones."""
    three = [min(i, len(others) - 1) for i in range(3)]
    pictures, lines = tuple(others[i].sharp for i in three), 4 if centre.scale == 1 else 2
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
    return (cv2.blur(gain, (5, 5)) + 2 * cv2.blur(np.clip(gain, -1, 1), (11, 11)) > 0).view(np.uint8)
