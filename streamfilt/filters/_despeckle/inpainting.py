"""Edge-directed inpainting: each sample is drawn towards a cubic through its neighbours, along the local edges.

All arrays are tiles of planes × rows × columns, in 8-bit levels. `trust` says how far each `given` sample counts:
1 keeps it and 0 makes it a hole. The kernels treat a plane as one long row, so the outermost three rows and two
columns of a tile come out wrong; they lie in its margin.
"""

from typing import Any

import cv2
import numpy as np

from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import absolute, aligned_empty, load, splat, store, total, vmin
from .tiles import LANES

EVEN = (0.4, 0.4, 0.1, 0.1)
"""The weights of across, down and the two diagonals where nothing is known of the picture."""
STEP = 0.8


@inline
def inner_row(y: int, height: int, width: int) -> int:
    """The start of the nearest row to `y` from which a vector can reach two rows and columns each way."""
    return min(max(y, 3), height - 4) * width


def start(given: Plane, trust: Plane) -> Plane:
    """A first estimate: holes take the mean of the trusted samples beside them, or of ever wider areas."""
    estimate = aligned_empty(*given.shape)
    for values, weights, out in zip(given, trust, estimate):
        if spread(values, weights, values, 1e-6, out) < 0.05:
            spread(values, weights, _wide_mean(values * weights, weights, float(values.mean())), 0.1, out)
    return estimate


def _wide_mean(sums: Plane, weights: Plane, otherwise: float) -> Plane:
    if max(sums.shape) <= 2:
        return np.full_like(sums, (sums.sum() + 1e-9 * otherwise) / (weights.sum() + 1e-9))
    size = sums.shape[::-1]
    sums, weights = cv2.pyrDown(sums), cv2.pyrDown(weights)
    wider = _wide_mean(sums, weights, otherwise) if weights.min() < 0.02 else None
    mean = sums / weights if wider is None else (sums + 0.002 * wider) / (weights + 0.002)
    return cv2.pyrUp(np.asarray(mean, np.float32), dstsize=size)


@inline
def _pair(given: Plane, trust: Plane, at: int, step: int) -> Any:
    one, other = load(trust, at - step), load(trust, at + step)
    return one * load(given, at - step) + other * load(given, at + step), one + other


@kernel
def spread(given: Plane, trust: Plane, fallback: Plane, share: float, out: Plane) -> float:
    """Fill holes from the eight neighbours, and from `fallback` with the weight `share`. Gives the least support."""
    height, width = given.shape
    least = splat(load(given, 0), 1)
    for y in range(height):
        row = inner_row(y, height, width)
        for x in range(0, width, LANES):
            at, i = row + x, y * width + x
            sides, side_weights = _pair(given, trust, at, 1)
            uprights, upright_weights = _pair(given, trust, at, width)
            falling, falling_weights = _pair(given, trust, at, width + 1)
            rising, rising_weights = _pair(given, trust, at, width - 1)
            sums = sides + uprights + (falling + rising) * 0.5 + load(fallback, at) * share
            weights = side_weights + upright_weights + (falling_weights + rising_weights) * 0.5 + share
            own = load(trust, i)
            least = vmin(least, weights + load(trust, at))
            store(out, i, own * load(given, i) + (1 - own) * (sums / weights))
    lowest = np.empty(LANES, np.float32)
    store(lowest, 0, least)
    return float(lowest.min())


@inline
def _rough(estimate: Plane, at: int, step: int) -> Any:
    centre, one, other = load(estimate, at), load(estimate, at - step), load(estimate, at + step)
    return absolute(one + other - (centre + centre)) + absolute(one - other) * 0.25


@inline
def _weight(rows: Plane, at: int, width: int, scale: float) -> Any:
    rough = (load(rows, at) + load(rows, at + width) + load(rows, at + 2 * width)) * scale + 2
    rough = rough * rough
    return 1 / (rough * rough)


@kernel
def steer(estimate: Plane, weights: Plane) -> None:
    """Weigh the four directions: the smoother the picture runs that way within 5×6 samples, the more.

    `weights` is directions × pairs of rows × columns.
    """
    count, height, width = estimate.shape
    stride, half = width + 2 * LANES, weights[0].size
    lines, rows = np.zeros((4, stride), np.float32), np.zeros((4, 3, width), np.float32)
    for pair in range(height // 2 + 1):
        lines[:] = 0
        for plane in range(count if 2 * pair < height else 0):
            upper = plane * height * width + inner_row(2 * pair, height, width)
            lower = plane * height * width + inner_row(2 * pair + 1, height, width)
            for x in range(0, width, LANES):
                to = LANES + x
                for step in (1, width, width + 1, width - 1):
                    rough = _rough(estimate, upper + x, step) + _rough(estimate, lower + x, step)
                    store(lines, to, load(lines, to) + rough)
                    to += stride
        for way in range(4):
            to = (3 * way + pair % 3) * width
            for x in range(0, width, LANES):
                at = way * stride + LANES + x
                near = load(lines, at - 1) + load(lines, at) + load(lines, at + 1)
                store(rows, to + x, near + near + load(lines, at - 2) + load(lines, at + 2))
        scale = 1 / (48 * count)
        for x in range(0, width if pair else 0, LANES):
            a = _weight(rows, x, width, scale)
            b = _weight(rows, 3 * width + x, width, scale)
            c = _weight(rows, 6 * width + x, width, scale) * 0.7
            d = _weight(rows, 9 * width + x, width, scale) * 0.7
            share, at = 1 / (a + b + c + d), (pair - 1) * width + x
            store(weights, at, a * share)
            store(weights, at + half, b * share)
            store(weights, at + 2 * half, c * share)
            store(weights, at + 3 * half, d * share)


@inline
def _along(estimate: Plane, at: int, step: int) -> Any:
    near = load(estimate, at - step) + load(estimate, at + step)
    return near * 4 - load(estimate, at - 2 * step) - load(estimate, at + 2 * step)


@inline
def _cubic(estimate: Plane, at: int, weights: Plane, pair: int) -> Any:
    width, half = weights.shape[2], weights.shape[1] * weights.shape[2]
    across = load(weights, pair) * _along(estimate, at, 1)
    down = load(weights, pair + half) * _along(estimate, at, width)
    falling = load(weights, pair + 2 * half) * _along(estimate, at, width + 1)
    rising = load(weights, pair + 3 * half) * _along(estimate, at, width - 1)
    return (across + down + falling + rising) * (1 / 6)


@kernel
def predict(estimate: Plane, weights: Plane, out: Plane) -> None:
    """What each sample's neighbours in its own plane say that it is."""
    count, height, width = estimate.shape
    size = height * width
    for plane in range(0, count * size, size):
        for y in range(height):
            row, pair = plane + inner_row(y, height, width), y // 2 * width
            for x in range(0, width, LANES):
                store(out, plane + y * width + x, _cubic(estimate, row + x, weights, pair + x))


@kernel
def independence(given: Plane, trust: Plane, predicted: Plane) -> float:
    """Of what the neighbours fail to predict in R, G and B: one channel's own part, over the common part."""
    size = given[0].size
    rim = 4 * given.shape[2]
    own = common = splat(load(given, 0), 0)
    for i in range(rim, size - rim, LANES):
        for one, other in ((i, i + size), (i + size, i + 2 * size), (i + 2 * size, i)):
            a, b = load(given, one) - load(predicted, one), load(given, other) - load(predicted, other)
            weight = load(trust, one) * load(trust, other) / (a * a + b * b + 200)
            own, common = own + weight * (a - b) * (a - b), common + weight * a * b
    return 0.02 + 0.35 * (total(own) + 0.1) / (max(total(common), 0) + 0.1)


@inline
def _move(estimate: Plane, older: Plane, given: Plane, trust: Plane, at: int, candidate: Any, momentum: float) -> None:
    own, now = load(trust, at), load(estimate, at)
    target = own * load(given, at) + (1 - own) * candidate
    # Only what is not trusted has inertia, so that a trusted sample stays exactly as given.
    inertia = (now - target) * (1 - STEP) + (now - load(older, at)) * momentum
    store(older, at, target + (1 - own) * inertia)


@kernel
def relax(
    estimate: Plane, older: Plane, given: Plane, trust: Plane, weights: Plane, apart: float, momentum: float
) -> None:
    """One step of the fill. `older` holds the estimate before this one, and receives the next.

    Three planes are R, G and B, and each takes on the detail that the other two show, the less the larger `apart` is.
    """
    count, height, width = estimate.shape
    size = height * width
    for y in range(height):
        row = inner_row(y, height, width)
        for x in range(0, width, LANES):
            at, i, pair = row + x, y * width + x, (y >> 1) * width + x
            r = _cubic(estimate, at, weights, pair)
            if count == 1:
                _move(estimate, older, given, trust, i, r, momentum)
                continue
            j, k = i + size, i + 2 * size
            g, b = _cubic(estimate, at + size, weights, pair), _cubic(estimate, at + 2 * size, weights, pair)
            tr, tg, tb = load(trust, i), load(trust, j), load(trust, k)
            dr, dg, db = tr * (load(given, i) - r), tg * (load(given, j) - g), tb * (load(given, k) - b)
            _move(estimate, older, given, trust, i, r + (dg + db) / (tg + tb + apart), momentum)
            _move(estimate, older, given, trust, j, g + (dr + db) / (tr + tb + apart), momentum)
            _move(estimate, older, given, trust, k, b + (dr + dg) / (tr + tg + apart), momentum)


def with_other_channels(alone: Plane, given: Plane, trust: Plane, apart: float) -> Plane:
    """A prediction of each plane by itself, plus the detail that the other two show, as `relax` adds it."""
    if len(given) == 1:
        return alone
    detail = (given - alone) * trust
    return alone + (detail.sum(axis=0) - detail) / (trust.sum(axis=0) - trust + np.float32(apart))


class Fill:
    """The estimate of one tile, and the steps that improve it. They write into the array that it starts from."""

    def __init__(self, estimate: Plane) -> None:
        self.estimate = estimate
        self.weights = aligned_empty(4, estimate.shape[1] // 2, estimate.shape[2])
        self.spare = aligned_empty(*estimate.shape)
        self.apart = 1.0

    def even(self) -> None:
        self.weights[:] = np.array(EVEN, np.float32)[:, None, None]

    def steer(self) -> None:
        steer(self.estimate, self.weights)

    def predicted(self) -> Plane:
        out = aligned_empty(*self.estimate.shape)
        predict(self.estimate, self.weights, out)
        return out

    def predictions(self, given: Plane, trust: Plane) -> tuple[Plane, Plane]:
        """Each sample as its own plane predicts it, and as it does with the detail of the other two channels."""
        alone = self.predicted()
        return alone, with_other_channels(alone, given, trust, self.apart)

    def relax(self, given: Plane, trust: Plane, steps: int, momentum: float) -> None:
        if len(given) > 1:
            self.apart = independence(given, trust, self.predicted())
        self.spare[:] = self.estimate
        for _ in range(steps):
            relax(self.estimate, self.spare, given, trust, self.weights, self.apart, momentum)
            self.estimate, self.spare = self.spare, self.estimate
