"""The iterated fuzzy filter for Gaussian noise, on one float32 channel.

What a pixel gains from a neighbour, that neighbour loses to it, so four flows a pixel serve for all eight directions.
"""

import cv2
import numpy as np

from ....core.array_types import Flags, FloatPlane, FloatStack
from ....core.frame import Plane
from ....simd.jit import inline, kernel
from ....simd.vectors import FloatVector, absolute, convert, load, load_lanes, splat, store, total, vmax, vmin
from ..._shared.median3x3 import middle

_LEFT, _RIGHT = 16, 34
"""Columns beside the picture: two of them repeat its border, and the rest let a vector start at any of those."""
_FLAT = 0.75
"""A block that varies by less, in 8-bit levels, shows no noise."""
_REPEATS = 48
"""Nor does a block with so many of its 64 samples equal to the one below."""
_CLIPPED = 40
"""With so many at black or white, it shows too little."""


class Channel:
    """A channel being smoothed in place. Each pass writes it one row higher, over rows that it has done with."""

    def __init__(self, source: Plane, passes: int, unit: float) -> None:
        self.height, self.width = source.shape
        self.passes = passes
        self.unit = unit
        self.buffer = np.empty((self.height + passes + 4, _LEFT + self.width + _RIGHT), np.float32)
        self.buffer[:, :_LEFT] = self.buffer[:, -_RIGHT:] = 0
        self.top = passes + 2
        self.picture[:] = source

    @property
    def picture(self) -> FloatPlane:
        return self.buffer[self.top : self.top + self.height, _LEFT:-_RIGHT]

    def noisy_blocks(self, black: float, white: float) -> Flags:
        """Which 8×8 blocks show the noise at its true strength: not those flat, beside a flat one, or clipped."""
        spread, repeats, clipped = self._blocks(black, white, inspect=True)
        flat = (spread < _FLAT * self.unit) | (repeats >= _REPEATS)
        if not flat.size:
            return flat
        apart = cv2.dilate(flat.astype(np.uint8), np.ones((3, 3), np.uint8)) == 0
        best = apart & (clipped < _CLIPPED)
        return best if best.any() else apart

    def smooth(self, blocks: Flags, alpha: float) -> bool:
        """Run the passes, measuring the noise in `blocks`. False if there was none to remove."""
        flows = np.zeros((2, 4, self.buffer.shape[1]), np.float32)
        span = 255 * self.unit
        for done in range(self.passes):
            deviations = self._blocks(0, 0, inspect=False)[0][blocks]
            edge = alpha * float(deviations.min()) if deviations.size else 0  # the least step that is one
            if edge < 1e-6:
                return done > 0
            rows = self.buffer[self.top - 2 : self.top + self.height + 2]
            rows[:2], rows[-2:] = rows[2], rows[-3]
            rows[:, _LEFT - 2 : _LEFT] = rows[:, _LEFT, None]
            rows[:, -_RIGHT : 2 - _RIGHT] = rows[:, -_RIGHT - 1, None]
            _smooth(rows, flows, self.width, np.float32(span), np.float32(span / edge))
            self.top -= 1
        return True

    def rounded(self, dtype: np.dtype, peak: int) -> Plane:
        out = np.empty((self.height, self.width), dtype)
        _round_into(out, self.buffer[self.top :], np.float32(peak))
        return out

    def _blocks(self, black: float, white: float, inspect: bool) -> FloatStack:
        found = np.empty((3, self.height // 8, self.width // 8), np.float32)
        _block_statistics(self.buffer[self.top :], found, np.float32(black), np.float32(white), inspect)
        return found


@kernel
def _block_statistics(rows: FloatPlane, found: FloatStack, black: float, white: float, inspect: bool) -> None:
    """Each block's standard deviation. `inspect` also counts the samples equal to the one below, and those clipped."""
    stride = rows.shape[1]
    for y in range(found.shape[1]):
        for x in range(found.shape[2]):
            at = 8 * y * stride + _LEFT + 8 * x
            corner = rows[8 * y, _LEFT + 8 * x]  # taken off each sample, so that the squares lose less to rounding
            sums = squares = repeats = clipped = splat(load_lanes(rows, at, 8), 0)
            for k in range(8):
                step = load_lanes(rows, at + k * stride, 8) - corner
                sums += step
                squares += step * step
            found[0, y, x] = np.sqrt(max(0.0, total(squares) / 64 - (total(sums) / 64) ** 2))
            if inspect:
                for k in range(8):
                    row = load_lanes(rows, at + k * stride, 8)
                    repeats += convert(row == load_lanes(rows, at + (k + 1) % 8 * stride, 8), np.float32)
                    clipped += convert((row <= black) | (row >= white), np.float32)
                found[1, y, x], found[2, y, x] = total(repeats), total(clipped)


@inline
def _flow(rows: FloatPlane, at: int, ahead: int, aside: int, span: float, slope: float) -> FloatVector:
    """255 · sign(g) · min(s, |g| / 255). As small() only falls, the median of the three is small() of their median."""
    own = load(rows, at + ahead) - load(rows, at)
    a = absolute(load(rows, at + ahead + aside) - load(rows, at + aside))
    b = absolute(load(rows, at + ahead - aside) - load(rows, at - aside))
    limit = vmax(span - middle(a, b, absolute(own)) * slope, 0)
    return vmax(vmin(own, limit), 0 - limit)


@kernel
def _smooth(rows: FloatPlane, flows: FloatStack, width: int, span: float, slope: float) -> None:
    stride = rows.shape[1]
    for y in range(1, len(rows) - 2):
        # The flows to the south, south-east, south-west and east of this row, and of the row above.
        now, above = y % 2 * 4 * stride, (y + 1) % 2 * 4 * stride
        for x in range(_LEFT - 1, _LEFT + width + 1, 16):
            at = y * stride + x
            store(flows, now + x, _flow(rows, at, stride, 1, span, slope))
            store(flows, now + stride + x, _flow(rows, at, stride + 1, stride - 1, span, slope))
            store(flows, now + 2 * stride + x, _flow(rows, at, stride - 1, stride + 1, span, slope))
            store(flows, now + 3 * stride + x, _flow(rows, at, 1, stride, span, slope))
        if y == 1:
            continue
        for x in range(_LEFT, _LEFT + width, 16):
            gain = load(flows, now + x) - load(flows, above + x)
            gain += load(flows, now + stride + x) - load(flows, above + stride + x - 1)
            gain += load(flows, now + 2 * stride + x) - load(flows, above + 2 * stride + x + 1)
            gain += load(flows, now + 3 * stride + x) - load(flows, now + 3 * stride + x - 1)
            store(rows, (y - 1) * stride + x, load(rows, y * stride + x) + gain * 0.125)


@kernel
def _round_into(out: Plane, rows: FloatPlane, peak: float) -> None:
    for y in range(len(out)):
        for x in range(out.shape[1]):
            out[y, x] = np.int32(min(max(rows[y, _LEFT + x] + np.float32(0.5), np.float32(0)), np.float32(peak)))
