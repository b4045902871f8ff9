"""Hierarchical block matching by truncated SAD, refined to a fraction of a pixel as in Lucas and Kanade (1981).

A field is a rows×columns×2 float32 array: for each block of one picture, the (x, y) step to the same scenery in
another. Each block is matched by the 16×16 window around it. Differences are capped, so a flake counts no more
than a faint edge, and a block leaves the camera's motion only if that pays.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.array_types import Luma8, Marks
from ..simd.float_vectors import fma, load_rows
from ..simd.jit import inline, kernel
from ..simd.processor import HAS_AVX512
from ..simd.vectors import convert, load_lanes, splat, total, vmax, vmin
from .pyramid import PAD

Field = NDArray[Any]  # rows × columns × (x, y) of float32

# All set by hand, on pans with drawn rain and snow.
CAP = 16  # levels: the most that one sample's difference counts, so that a flake weighs no more than a faint edge
_GOOD = 200  # SAD, under a level a sample: a match that costs less needs no other starting point
_MOST_DESCENTS = 6  # steps of one pixel from the best start. The level above has found the rest
_SOFT = 200.0  # levels²: the difference at which a sample's weight in `gradient_sums` has fallen to a quarter
_STIFFNESS = 2000.0  # levels² of gradient: holds a block with little detail where it is
_LONGEST_MOVE = 0.7  # pixels in one round of `refine`, beyond which the gradient no longer holds
_SETTLED = 0.06  # pixels, the interpolator's step: a smaller move is not worth another round
_FAILED = 1024  # SAD, four levels a sample, from which a flat block is unmatched
_FAILED_PER_DETAIL = 0.7  # a block with detail is allowed this share of it more, as its step is rounded
_FLAT = 128  # SAD, half a level a sample, under which a block says nothing about a cut

_COLUMNS = 16 if HAS_AVX512 else 8  # of a window that are summed at a time, so that all six sums stay in registers


@inline
def window_start(block: int, step: int) -> int:
    """The first row or column of the 16×16 window around a block."""
    return block * step + step // 2 - 8


@inline
def corner(picture: Luma8, x: int, y: int) -> int:
    """The flat offset of the window whose first sample is (x, y), held two samples inside the border."""
    height, width = picture.shape
    return min(max(y + PAD, 2), height - 19) * width + min(max(x + PAD, 2), width - 19)


@inline
def _window(picture: Luma8, at: int) -> Any:
    """Its 16×16 samples from a flat offset, as four vectors."""
    stride = picture.shape[1]
    upper = load_rows(picture, at, stride), load_rows(picture, at + 4 * stride, stride)
    lower = load_rows(picture, at + 8 * stride, stride), load_rows(picture, at + 12 * stride, stride)
    return upper + lower


@inline
def _capped_differences(first: Any, second: Any) -> Any:
    sums = splat(first[0], 0)
    for part in range(4):
        sums += vmin(vmax(first[part], second[part]) - vmin(first[part], second[part]), CAP)
    return np.int64(total(convert(sums, np.uint16)))


@inline
def truncated_sad(a: Luma8, b: Luma8, here: int, there: int) -> Any:
    """The sum of the capped differences between two 16×16 windows, given by flat offsets."""
    return _capped_differences(_window(a, here), _window(b, there))


def match(a: Luma8, b: Luma8, step: int, parent: Field, reach: int, penalty: int, still: bool, field: Field) -> None:
    """Fill `field` with whole-pixel steps from `a` to `b`, starting from `parent`, which was found at half the size.

    Every step within `reach` is tried as well, and with `still` no step at all. A block pays up to `penalty` for
    leaving the camera's motion, which is the median step of `parent`.
    """
    steps = np.sort(parent.reshape(-1, 2), axis=0)
    camera = tuple(2 * int(each) for each in steps[len(steps) // 2])
    _match(a, b, step, parent, reach, penalty, camera, (0, 0) if still else camera, field)


_NAMED_STARTS = 9  # the camera's step, the one at rest, five of the parent's, and those of the blocks above and left


@inline
def _start(trial: int, row: int, column: int, step: int, parent: Field, field: Field, reach: int, best: Any) -> Any:
    """A step to try for a block, for a `trial` from 2 on."""
    if trial < 7:
        down = (trial == 3) - (trial == 4)
        across = (trial == 5) - (trial == 6)
        parent_row = min(max(row * step // 16 + down, 0), parent.shape[0] - 1)
        parent_column = min(max(column * step // 16 + across, 0), parent.shape[1] - 1)
        return 2 * int(parent[parent_row, parent_column, 0]), 2 * int(parent[parent_row, parent_column, 1])
    if trial < _NAMED_STARTS:
        row -= trial == 7
        column -= trial == 8
        return (int(field[row, column, 0]), int(field[row, column, 1])) if min(row, column) >= 0 else best
    side = 2 * reach + 1
    return (trial - _NAMED_STARTS) % side - reach, (trial - _NAMED_STARTS) // side - reach


@kernel
def _match(
    a: Luma8, b: Luma8, step: int, parent: Field, reach: int, penalty: int, camera: Any, rest: Any, field: Field
) -> None:
    """Each block tries its starts, and then the four steps around the best for as long as one of those is better.

    Both are one loop, so that the comparison is compiled once.
    """
    side = 2 * reach + 1
    starts = _NAMED_STARTS + (side * side if reach else 0)
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            x = window_start(column, step)
            y = window_start(row, step)
            window = _window(a, corner(a, x, y))
            least = 1 << 30
            best = origin = least, 0
            trial = 0
            end = starts + 4
            while trial < end:
                if trial < 2:
                    dx, dy = rest if trial else camera
                elif trial < starts:
                    dx, dy = _start(trial, row, column, step, parent, field, reach, best)
                else:
                    turn = (trial - starts) & 3
                    if turn == 0:
                        origin = best
                    dx = origin[0] + (turn == 0) - (turn == 1)
                    dy = origin[1] + (turn == 2) - (turn == 3)
                trial += 1
                cost = penalty * min(max(abs(dx - camera[0]), abs(dy - camera[1])), 3) // 3
                if cost < least and (dx != best[0] or dy != best[1]):
                    cost += _capped_differences(window, _window(b, corner(b, x + dx, y + dy)))
                    if cost < least:
                        least = cost
                        best = dx, dy
                        if least < _GOOD:
                            trial = max(trial, starts)
                if (
                    trial == end
                    and end < starts + 4 * _MOST_DESCENTS
                    and (best[0] != origin[0] or best[1] != origin[1])
                ):
                    end += 4
            field[row, column, 0] = best[0]
            field[row, column, 1] = best[1]


@inline
def _floats(picture: Luma8, at: int) -> Any:
    return convert(load_lanes(picture, at, _COLUMNS), np.float32)


@inline
def _column_sums(a: Luma8, b: Luma8, here: int, there: int, part_x: float, part_y: float) -> Any:
    """`gradient_sums` for each of `_COLUMNS`, from flat offsets and the parts of a pixel beyond `there`."""
    stride = a.shape[1]
    left = _floats(b, there)
    upper = fma(_floats(b, there + 1) - left, part_x, left)
    above = _floats(a, here - stride)
    middle = _floats(a, here)
    xx = xy = yy = xe = ye = weights = splat(left, 0)
    for line in range(16):
        at = here + line * stride
        there += stride
        left = _floats(b, there)
        lower = fma(_floats(b, there + 1) - left, part_x, left)
        error = middle - fma(lower - upper, part_y, upper)
        below = _floats(a, at + stride)
        gx = _floats(a, at + 1) - _floats(a, at - 1)
        gy = below - above
        weight = splat(left, _SOFT) / fma(error, error, _SOFT)
        weight *= weight
        weighted_x = gx * weight
        weighted_y = gy * weight
        xx = fma(weighted_x, gx, xx)
        xy = fma(weighted_x, gy, xy)
        yy = fma(weighted_y, gy, yy)
        xe = fma(weighted_x, error, xe)
        ye = fma(weighted_y, error, ye)
        weights += weight
        upper, above, middle = lower, middle, below
    return xx, xy, yy, xe, ye, weights


@inline
def gradient_sums(a: Luma8, b: Luma8, x: int, y: int, dx: float, dy: float) -> tuple[float, ...]:
    """Lucas and Kanade's normal equations for the window of `a` at (x, y), which lies (dx, dy) further on in `b`.

    With g twice the gradient and e the difference, they are the sums of gx², gx·gy, gy², gx·e and gy·e, in which
    large differences are weighed down. Last comes the mean of those weights, which is 1 for a perfect match.
    """
    whole_x = int(np.floor(dx))
    whole_y = int(np.floor(dy))
    part_x = np.float32(dx - whole_x)
    part_y = np.float32(dy - whole_y)
    here = corner(a, x, y)
    there = corner(b, x + whole_x, y + whole_y)

    xx = xy = yy = xe = ye = weights = splat(_floats(a, here), 0)
    for column in range(0, 16, _COLUMNS):
        sums = _column_sums(a, b, here + column, there + column, part_x, part_y)
        xx += sums[0]
        xy += sums[1]
        yy += sums[2]
        xe += sums[3]
        ye += sums[4]
        weights += sums[5]
    return total(xx), total(xy), total(yy), total(xe), total(ye), total(weights) / np.float32(256)


def refine(a: Luma8, b: Luma8, step: int, rounds: int, field: Field, only: Marks | None = None) -> None:
    """Bring `field` to a fraction of a pixel by Lucas and Kanade's method, in all blocks or `only` the marked."""
    _refine(a, b, step, rounds, np.ones(field.shape[:2], np.uint8) if only is None else only, field)


@kernel
def _refine(a: Luma8, b: Luma8, step: int, rounds: int, marks: Marks, field: Field) -> None:
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            x = window_start(column, step)
            y = window_start(row, step)
            for _ in range(rounds * marks[row, column]):
                xx, xy, yy, xe, ye, _ = gradient_sums(a, b, x, y, field[row, column, 0], field[row, column, 1])
                stiff_x = xx + _STIFFNESS
                stiff_y = yy + _STIFFNESS
                gain = 2 / (stiff_x * stiff_y - xy * xy)
                move_x = min(max((stiff_y * xe - xy * ye) * gain, -_LONGEST_MOVE), _LONGEST_MOVE)
                move_y = min(max((stiff_x * ye - xy * xe) * gain, -_LONGEST_MOVE), _LONGEST_MOVE)
                field[row, column, 0] += move_x
                field[row, column, 1] += move_y
                if abs(move_x) + abs(move_y) < _SETTLED:
                    break


@inline
def _block(place: float, count: int) -> int:
    return min(max(int(place + 0.5), 0), count - 1)


@kernel
def chain(first: Field, second: Field, step: int, field: Field) -> None:
    """Fill `field` with `first` followed by `second`."""
    rows, columns = first.shape[:2]
    for row in range(rows):
        for column in range(columns):
            r = _block(row + first[row, column, 1] / step, rows)
            c = _block(column + first[row, column, 0] / step, columns)
            for axis in range(2):
                field[row, column, axis] = first[row, column, axis] + second[r, c, axis]


@kernel
def reverse(forth: Field, step: int, back: Field) -> None:
    """Fill `back` with the field that undoes `forth`, as far as one does."""
    rows, columns = forth.shape[:2]
    for row in range(rows):
        for column in range(columns):
            r, c = row, column
            for _ in range(2):  # towards the block that lands here
                dx, dy = forth[r, c, 0], forth[r, c, 1]
                r = _block(row - dy / step, rows)
                c = _block(column - dx / step, columns)
            back[row, column, 0] = -forth[r, c, 0]
            back[row, column, 1] = -forth[r, c, 1]


@kernel
def unmatched(a: Luma8, b: Luma8, field: Field) -> float:
    """The share of the 8×8 blocks with anything in them that `field` fails to explain."""
    diagonal = 2 * a.shape[1] + 2
    failed = telling = 0
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            x = window_start(column, 8)
            y = window_start(row, 8)
            here = corner(a, x, y)
            there = corner(b, x + int(field[row, column, 0]), y + int(field[row, column, 1]))
            detail = min(truncated_sad(a, a, here, here + diagonal), truncated_sad(b, b, there, there + diagonal))
            cost = truncated_sad(a, b, here, there)
            failed += cost > _FAILED + _FAILED_PER_DETAIL * detail
            telling += max(cost, detail) > _FLAT
    return failed / max(telling, 0.25 * field.shape[0] * field.shape[1])
