"""Cuts planes into overlapping float tiles that stay in cache, and puts the results back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...frame import Plane
from ...kernels.jit import kernel

LANES = 16
HEIGHT, WIDTH = 192, 336


def empty(*shape: int) -> Plane:
    """A float array that starts on a cache line."""
    size = int(np.prod(shape))
    raw = np.empty(size + LANES, np.float32)
    return raw[-raw.ctypes.data // 4 % LANES :][:size].reshape(shape)


@dataclass(frozen=True)
class Tile:
    """A part of a plane. It is read with a margin, mirrored at the plane's edges, and a width of whole vectors."""

    top: int
    left: int
    height: int
    width: int
    margin: int

    def read(self, planes: Sequence[Plane], scale: float) -> Plane:
        """Its samples in each plane, times `scale`: an array of planes × rows × columns."""
        height, width = self.height + 2 * self.margin, -(-(self.width + 2 * self.margin) // LANES) * LANES
        top, left = self.top - self.margin, self.left - self.margin
        stack = empty(len(planes), height, width)
        for plane, out in zip(planes, stack):
            part = plane[max(top, 0) : top + height, max(left, 0) : left + width]
            above, before = max(-top, 0), max(-left, 0)
            below, after = height - above - part.shape[0], width - before - part.shape[1]
            _scale(cv2.copyMakeBorder(part, above, below, before, after, cv2.BORDER_REFLECT_101), scale, out)
        return stack

    def write(self, stack: Plane, planes: Sequence[Plane], scale: float, peak: int) -> None:
        """Round `stack` times `scale` into its place in each plane."""
        for values, plane in zip(stack, planes):
            _round(values, self.margin, scale, peak, plane, self.top, self.left, self.height, self.width)


def tiles(shape: tuple[int, ...], margin: int) -> Iterator[Tile]:
    """Tiles of about equal size that cover a plane."""
    height, width = (-(-side // -(-side // most)) for side, most in zip(shape, (HEIGHT, WIDTH)))
    height += -height % 4
    for top in range(0, shape[0], height):
        for left in range(0, shape[1], width):
            rows = min(height, shape[0] - top)
            yield Tile(top, left, rows, min(width, shape[1] - left), margin)


@kernel
def _scale(samples: Plane, scale: float, out: Plane) -> None:
    source, target, factor = samples.reshape(-1), out.reshape(-1), np.float32(scale)
    for i in range(len(source)):
        target[i] = np.float32(source[i]) * factor


@kernel
def _round(
    values: Plane, margin: int, scale: float, peak: int, plane: Plane, top: int, left: int, height: int, width: int
) -> None:
    factor, most = np.float32(scale), np.float32(peak)
    for y in range(height):
        source, target = values[margin + y, margin:], plane[top + y, left:]
        for x in range(width):
            target[x] = np.int32(min(max(source[x] * factor + np.float32(0.5), np.float32(0)), most))
