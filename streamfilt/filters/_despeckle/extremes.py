"""Tells the picture's own black and white from impulses, by shapes that chance would not make."""

import math
from typing import Any

import cv2
import numpy as np

from ...frame import Plane
from ...kernels.jit import kernel
from ...kernels.simd import BYTES, add_sat, bits, convert, load, splat, store, sub_sat, vmin, where
from .survey import Finding

DARK, BRIGHT = 1, 2
RARITY = 14.5
"""A shape is the picture's own if the natural logarithm of its odds against chance is at least this."""


def classes(plane: Plane, finding: Finding, shift: int) -> Plane:
    """`DARK` or `BRIGHT` for each sample at a level that the impulses take, else 0."""
    marks = np.zeros(plane.shape, np.uint8)
    for mark, band in ((DARK, finding.dark), (BRIGHT, finding.bright)):
        if band.chance:
            _mark(plane.reshape(-1), band.first << shift, ((band.last + 1) << shift) - 1, mark, marks.reshape(-1))
    return marks


@kernel
def _mark(samples: Plane, first: int, last: int, mark: int, marks: Plane) -> None:
    for i in range(len(samples)):
        marks[i] |= mark if first <= samples[i] <= last else 0


def holes(marks: Plane, finding: Finding) -> Plane:
    """The marks that belong to no solid area, straight stroke or glyph."""
    marks = _without_areas(marks, finding.density)
    dark, bright = finding.dark.chance, finding.bright.chance
    lengths = _run_length(dark, bright), _run_length(bright, dark)
    height, width = marks.shape
    padded, turned = _padded(marks), _padded(cv2.transpose(marks))
    strokes, across = np.zeros_like(padded), np.zeros_like(turned)
    stride = padded.shape[1]
    if mark_runs(turned, turned.shape[1], *lengths, across):
        strokes[2 : 2 + height, :width] = cv2.transpose(across[2 : 2 + width, :height])
    for step in (stride - 1, stride, stride + 1):
        mark_runs(padded, step, *lengths, strokes)
    clear_shapes(padded.reshape(-1), stride, strokes.reshape(-1), _glyph_size(dark), _glyph_size(bright))
    return padded[2 : 2 + height, :width]


def _padded(marks: Plane) -> Plane:
    """With empty rows above and below, and rows longer than a vector that end in an empty column."""
    return cv2.copyMakeBorder(marks, 2, 3, 0, max(1, BYTES + 1 - marks.shape[1]), cv2.BORDER_CONSTANT, value=(0,))


def _without_areas(marks: Plane, density: float) -> Plane:
    """Where a whole square is marked, as in a bar or a clipped sky, the commoner mark is the picture's."""
    rarity = -math.log(max(density, 1e-6))
    # Wide enough that impulses along an area's edge seldom pass for one more row of it.
    side = math.ceil(max(3, min(6.2 / rarity, 25), math.sqrt(18 / rarity))) | 1
    square = np.ones((side, side), np.uint8)
    cores = cv2.erode(marks, square, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))
    if not cv2.countNonZero(cores):
        return marks
    lean = cv2.LUT(marks, np.array([0, -1, 1] + [0] * 253, np.int16))
    lean = cv2.boxFilter(lean, -1, (2 * side + 1, 2 * side + 1), normalize=False)
    commoner = (lean > 0).view(np.uint8) + np.uint8(DARK)
    return marks * ((commoner != marks) | (cv2.dilate(cores, square) == 0))


def _run_length(own: float, other: float) -> int:
    """The score, as `mark_runs` counts it, that chance hardly ever reaches."""
    own = max(own, 1e-4)
    odds = 1 / own
    for _ in range(20):
        odds = max((1 - other / odds**2) / own, 1.01)
    return min(math.ceil(RARITY / math.log(odds)) + 1, 127)


def _glyph_size(chance: float) -> int:
    """The size of a connected shape that chance hardly ever reaches, or 0 if the impulses are too dense to say."""
    return math.ceil((RARITY - 2) / -math.log(max(chance, 1e-4) * 6.5 * (1 - chance) ** 4)) + 1 if chance < 0.14 else 0


@kernel
def mark_runs(marks: Plane, step: int, dark_length: int, bright_length: int, strokes: Plane) -> bool:
    """Set `strokes` where a mark lies in a long enough run of its own kind, and say whether any does.

    A run goes `step` samples at a time. It gains 1 for its own mark, loses 2 for the other, and ends at none.
    """
    ahead = np.empty(marks.size, np.uint8)
    first, last = step, marks.size - step - BYTES
    found = False
    for mark, length in ((DARK, dark_length), (BRIGHT, bright_length)):
        ahead[:first] = 0
        longest: Any = splat(load(marks, 0), 0)
        for i in range(first, last + BYTES, BYTES):
            at = min(i, last)
            here, before = load(marks, at), load(ahead, at - step)
            score = where(here == mark, vmin(before + 1, length), where(here == 0, 0, sub_sat(before, 2)))
            store(ahead, at, score)
            longest = longest | where(score == length, splat(score, 1), 0)
        if not bits(longest != 0):
            continue
        found = True
        behind = np.zeros(marks.size, np.uint8)
        for i in range(last, first - BYTES, -BYTES):
            at = max(i, first)
            here, after = load(marks, at), load(behind, at + step)
            score = where(here == mark, vmin(after + 1, length), where(here == 0, 0, sub_sat(after, 2)))
            store(behind, at, score)
            long = (here == mark) & (add_sat(score, load(ahead, at)) > length)
            store(strokes, at, load(strokes, at) | convert(long, np.uint8))
    return found


@kernel
def clear_shapes(marks: Plane, stride: int, strokes: Plane, dark_size: int, bright_size: int) -> None:
    """Clear the strokes from `marks`, and each connected shape that is large enough or holds a stroke.

    A single mark on the side of a stroke stays: it is far more often an impulse than a serif.
    """
    around = np.array([-stride - 1, -stride, -stride + 1, -1, 1, stride - 1, stride, stride + 1])
    shape = np.empty(marks.size, np.int32)
    seen = np.zeros(marks.size, np.uint8)
    own = strokes.copy()
    first, last = stride + 1, marks.size - stride - 1 - BYTES
    for i in range(first, last + BYTES if dark_size or bright_size else first, BYTES):
        at = min(i, last)
        here = load(marks, at)
        alike = splat(here, 0)
        for offset in around:
            alike += convert(load(marks, at + offset) == here, np.uint8)
        starts = bits((here != 0) & (alike >= 2))
        for start in range(at, at + BYTES if starts else at):
            if not starts >> np.uint64(start - at) & np.uint64(1):
                continue
            mark = marks[start]
            enough = dark_size if mark == DARK else bright_size
            if seen[start] or not enough:
                continue
            shape[0], seen[start] = start, 1
            size, done, stroked = 1, 0, False
            while done < size:
                stroked |= strokes[shape[done]] != 0
                for offset in around:
                    other = shape[done] + offset
                    if marks[other] == mark and not seen[other]:
                        shape[size], seen[other] = other, 1
                        size += 1
                done += 1
            for member in shape[: size if stroked or size >= enough else 0]:
                beside = loose = 0
                for offset in around:
                    if marks[member + offset] == mark:
                        beside += 1
                        loose += strokes[member + offset] == 0
                own[member] |= beside < 3 or loose > 0
    for i in range(marks.size):
        marks[i] = 0 if own[i] else marks[i]
