"""Hierarchical block matching by truncated SAD, refined to a fraction of a pixel as in Lucas and Kanade (1981).

A field is a rows×columns×2 float32 array: for each block of one picture, the (x, y) step to the same scenery in
another. Each block is matched by the 16×16 window around it. Differences are capped, so a flake counts no more
than a faint edge, and a block leaves the camera's motion only if that pays.
"""

from typing import Any

import numpy as np

from ..core.frame import Plane
from ..simd.float_vectors import floats, fma, load_rows
from ..simd.jit import inline, kernel
from ..simd.vectors import convert, splat, total, vmax, vmin
from .pyramid import PAD

# All set by hand, on pans with drawn rain and snow.
CAP = 16  # levels: the most that one sample's difference counts
_GOOD = 200  # SAD: a match that costs less needs no other starting point
_SOFT = 200.0  # levels²: the difference at which a sample's weight in `refine` has fallen to a quarter
_STIFFNESS = 2000.0  # levels² of gradient: holds a block with little detail where it is
_LONGEST_MOVE, _SETTLED = 0.7, 0.06  # pixels in one round of `refine`: the most, and the least that is worth another
_FAILED, _FAILED_PER_DETAIL, _FLAT = 1024, 0.7, 128  # SAD: above which a block is unmatched, and below which it is flat


@inline
def corner(picture: Plane, x: int, y: int) -> int:
    """The flat offset of the window whose first sample is (x, y), held two samples inside the border."""
    height, width = picture.shape
    return min(max(y + PAD, 2), height - 19) * width + min(max(x + PAD, 2), width - 19)


@inline
def _four_rows(a: Plane, b: Plane, here: int, there: int, stride: int) -> Any:
    p, q = load_rows(a, here, stride), load_rows(b, there, stride)
    return vmin(vmax(p, q) - vmin(p, q), CAP)


@inline
def truncated_sad(a: Plane, b: Plane, here: int, there: int) -> Any:
    """The sum of the capped differences between two 16×16 windows, given by flat offsets."""
    stride = a.shape[1]
    sums = _four_rows(a, b, here, there, stride)
    for row in range(4, 16, 4):
        sums += _four_rows(a, b, here + row * stride, there + row * stride, stride)
    return np.int64(total(convert(sums, np.uint16)))


def match(a: Plane, b: Plane, step: int, parent: Plane, reach: int, penalty: int, still: bool, field: Plane) -> None:
    """Fill `field` with whole-pixel steps from `a` to `b`, starting from `parent`, which was found at half the size.

    Every step within `reach` is tried as well, and with `still` no step at all. A block pays up to `penalty` for
    leaving the camera's motion, which is the median step of `parent`.
    """
    steps = np.sort(parent.reshape(-1, 2), axis=0)
    x, y = (2 * int(each) for each in steps[len(steps) // 2])
    _match(a, b, step, parent, reach, penalty, (x, y), (0, 0) if still else (x, y), field)


@kernel
def _match(
    a: Plane, b: Plane, step: int, parent: Plane, reach: int, penalty: int, camera: Any, rest: Any, field: Plane
) -> None:
    rows, columns = field.shape[:2]
    last_row, last_column, ratio = parent.shape[0] - 1, parent.shape[1] - 1, 16 // step
    camera_x, camera_y = camera
    side = 2 * reach + 1
    starts = 9 + (side * side if reach else 0)
    for row in range(rows):
        for column in range(columns):
            x, y = column * step + step // 2 - 8, row * step + step // 2 - 8
            here = corner(a, x, y)
            best, best_x, best_y = 1 << 30, 1 << 30, 0
            trial, end, from_x, from_y = 0, starts + 4, 0, 0
            while trial < end:
                if trial == 0:
                    dx, dy = camera_x, camera_y
                elif trial == 1:
                    dx, dy = rest
                elif trial < 7:
                    down, across = (trial == 3) - (trial == 4), (trial == 5) - (trial == 6)
                    r = min(max(row // ratio + down, 0), last_row)
                    c = min(max(column // ratio + across, 0), last_column)
                    dx, dy = 2 * int(parent[r, c, 0]), 2 * int(parent[r, c, 1])
                elif trial < 9:
                    r, c = row - (trial == 7), column - (trial == 8)
                    dx, dy = (int(field[r, c, 0]), int(field[r, c, 1])) if min(r, c) >= 0 else (best_x, best_y)
                elif trial < starts:
                    dx, dy = (trial - 9) % side - reach, (trial - 9) // side - reach
                else:
                    turn = (trial - starts) & 3
                    if turn == 0:
                        from_x, from_y = best_x, best_y
                    dx, dy = from_x + (turn == 0) - (turn == 1), from_y + (turn == 2) - (turn == 3)
                trial += 1
                cost = penalty * min(max(abs(dx - camera_x), abs(dy - camera_y)), 3) // 3
                if cost < best and (dx != best_x or dy != best_y):
                    cost += truncated_sad(a, b, here, corner(b, x + dx, y + dy))
                    if cost < best:
                        best, best_x, best_y = cost, dx, dy
                        if best < _GOOD and trial < starts:
                            trial = starts
                if trial == end and end < starts + 24 and (best_x != from_x or best_y != from_y):
                    end += 4
            field[row, column, 0], field[row, column, 1] = best_x, best_y


@kernel
def refine(a: Plane, b: Plane, step: int, rounds: int, field: Plane) -> None:
    """Bring `field` to a fraction of a pixel by Lucas and Kanade's method, with large differences weighed down."""
    stride = a.shape[1]
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            x, y = column * step + step // 2 - 8, row * step + step // 2 - 8
            here = corner(a, x, y)
            dx, dy = field[row, column, 0], field[row, column, 1]
            for _ in range(rounds):
                whole_x, whole_y = int(np.floor(dx)), int(np.floor(dy))
                part_x, part_y = np.float32(dx - whole_x), np.float32(dy - whole_y)
                there = corner(b, x + whole_x, y + whole_y)
                left = floats(b, there)
                upper = fma(floats(b, there + 1) - left, part_x, left)
                above, middle = floats(a, here - stride), floats(a, here)
                xx = xy = yy = xt = yt = splat(left, 0)
                for line in range(16):
                    at = here + line * stride
                    there += stride
                    left = floats(b, there)
                    lower = fma(floats(b, there + 1) - left, part_x, left)
                    error = middle - fma(lower - upper, part_y, upper)
                    below = floats(a, at + stride)
                    gx, gy = floats(a, at + 1) - floats(a, at - 1), below - above
                    weight = splat(left, _SOFT) / fma(error, error, _SOFT)
                    weight *= weight
                    wx, wy = gx * weight, gy * weight
                    xx, xy, yy = fma(wx, gx, xx), fma(wx, gy, xy), fma(wy, gy, yy)
                    xt, yt = fma(wx, error, xt), fma(wy, error, yt)
                    upper, above, middle = lower, middle, below
                sxx, sxy, syy = total(xx) + _STIFFNESS, total(xy), total(yy) + _STIFFNESS
                sxt, syt = total(xt), total(yt)
                gain = 2 / (sxx * syy - sxy * sxy)
                move_x = min(max((syy * sxt - sxy * syt) * gain, -_LONGEST_MOVE), _LONGEST_MOVE)
                move_y = min(max((sxx * syt - sxy * sxt) * gain, -_LONGEST_MOVE), _LONGEST_MOVE)
                dx, dy = np.float32(dx + move_x), np.float32(dy + move_y)
                if abs(move_x) + abs(move_y) < _SETTLED:
                    break
            field[row, column, 0], field[row, column, 1] = dx, dy


@inline
def _block(place: float, count: int) -> int:
    return min(max(int(place + 0.5), 0), count - 1)


@kernel
def chain(first: Plane, second: Plane, step: int, field: Plane) -> None:
    """Fill `field` with `first` followed by `second`."""
    rows, columns = first.shape[:2]
    for row in range(rows):
        for column in range(columns):
            r = _block(row + first[row, column, 1] / step, rows)
            c = _block(column + first[row, column, 0] / step, columns)
            for axis in range(2):
                field[row, column, axis] = first[row, column, axis] + second[r, c, axis]


@kernel
def reverse(forth: Plane, step: int, back: Plane) -> None:
    """Fill `back` with the field that undoes `forth`, as far as one does."""
    rows, columns = forth.shape[:2]
    for row in range(rows):
        for column in range(columns):
            r, c = row, column
            for _ in range(2):
                r, c = _block(row - forth[r, c, 1] / step, rows), _block(column - forth[r, c, 0] / step, columns)
            back[row, column, 0], back[row, column, 1] = -forth[r, c, 0], -forth[r, c, 1]


@kernel
def unmatched(a: Plane, b: Plane, field: Plane) -> float:
    """The share of the 8×8 blocks with anything in them that `field` fails to explain."""
    diagonal = 2 * a.shape[1] + 2
    failed = telling = 0
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            x, y = column * 8 - 4, row * 8 - 4
            here = corner(a, x, y)
            there = corner(b, x + int(field[row, column, 0]), y + int(field[row, column, 1]))
            detail = min(truncated_sad(a, a, here, here + diagonal), truncated_sad(b, b, there, there + diagonal))
            cost = truncated_sad(a, b, here, there)
            failed += cost > _FAILED + _FAILED_PER_DETAIL * detail
            telling += max(cost, detail) > _FLAT
    return failed / max(telling, 0.25 * field.shape[0] * field.shape[1])
