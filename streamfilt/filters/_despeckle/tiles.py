"""Cuts planes into overlapping float tiles that stay in cache, and puts the results back."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...core.array_types import FloatPlane, FloatStack, Marks
from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import aligned_empty

LANES = 16  # floats in a vector
LARGEST = 192, 336  # rows and columns: a quarter of a megabyte as floats


@dataclass(frozen=True)
class Tile:
    """A part of a plane. It is read with a margin, mirrored at the edges, in whole vectors and fours of rows."""

    top: int
    left: int
    height: int
    width: int
    margin: int

    def around(self, mask: Marks) -> Tile | None:
        """The least part of it that holds all that `mask` sets there, if it sets anything."""
        left, top, width, height = cv2.boundingRect(mask[self.top :, self.left :][: self.height, : self.width])
        return Tile(self.top + top, self.left + left, height, width, self.margin) if width else None

    def read(self, planes: Sequence[Plane], scale: float) -> FloatStack:
        """Its samples in each plane, times `scale`: an array of planes × rows × columns."""
        height, width = self.height + 2 * self.margin, self.width + 2 * self.margin
        height, width = height + -height % 4, width + -width % LANES
        stack = aligned_empty(len(planes), height, width)
        for plane, out in zip(planes, stack):
            _read(plane, self.top - self.margin, self.left - self.margin, scale, out)
        return stack

    def write(self, stack: FloatStack, planes: Sequence[Plane], scale: float, peak: int) -> None:
        """Round `stack` times `scale` into its place in each plane."""
        for values, plane in zip(stack, planes):
            _round(values, self.margin, scale, peak, plane, (self.top, self.left, self.height, self.width))


def tiles(shape: tuple[int, ...], margin: int) -> Iterator[Tile]:
    """Tiles of about equal size that cover a plane."""
    counts = [math.ceil(side / most) for side, most in zip(shape, LARGEST)]
    height, width = (math.ceil(side / count) for side, count in zip(shape, counts))
    height, width = height + -height % 4, width + -width % LANES
    for top in range(0, shape[0], height):
        for left in range(0, shape[1], width):
            rows = min(height, shape[0] - top)
            yield Tile(top, left, rows, min(width, shape[1] - left), margin)


@inline
def _mirrored(at: int, length: int) -> int:
    period = max(2 * length - 2, 1)
    at = abs(at)
    at = at if at < period else at % period
    return min(at, period - at)


@kernel
def _read(plane: Plane, top: int, left: int, scale: float, out: FloatPlane) -> None:
    height, width = plane.shape
    factor = np.float32(scale)
    first, last = max(-left, 0), min(width - left, out.shape[1])  # the columns of `out` that lie in the plane
    for y in range(len(out)):
        row, target = plane[_mirrored(top + y, height)], out[y]
        source, inner = row[left + first : left + last], target[first:last]
        for x in range(last - first):
            inner[x] = np.float32(source[x]) * factor
        for x in range(first):
            target[x] = np.float32(row[_mirrored(left + x, width)]) * factor
        for x in range(last, len(target)):
            target[x] = np.float32(row[_mirrored(left + x, width)]) * factor


@kernel
def _round(values: FloatPlane, margin: int, scale: float, peak: int, plane: Plane, box: tuple[int, ...]) -> None:
    top, left, height, width = box
    factor, most = np.float32(scale), np.float32(peak)
    for y in range(height):
        source, target = values[margin + y, margin:], plane[top + y, left:]
        for x in range(width):
            target[x] = np.int32(min(max(source[x] * factor + np.float32(0.5), np.float32(0)), most))
