"""Inpainting: each sample is drawn towards a cubic through its neighbours, along the way that the picture runs.

All arrays are tiles of planes × rows × columns, in 8-bit levels. `trust` says how far each `given` sample counts:
1 keeps it and 0 makes it a hole. The kernels treat a plane as one long row, so the outermost two rows and columns
of a tile come out wrong; they lie in its margin.
"""

from typing import Any

import cv2
import numpy as np

from ...frame import Plane
from ...kernels.jit import inline, kernel
from ...kernels.simd import load, splat, store, total, vmax, vmin
from .tiles import LANES, empty

EVEN = (0.4, 0.4, 0.1, 0.1)
"""The weights of across, down and the two diagonals where nothing is known of the picture."""
STEP = 0.8


@inline
def inside(at: int, width: int, size: int) -> int:
    """The nearest place to `at` from which a vector can reach two rows and columns each way."""
    return min(max(at, 2 * width + 2), size - 2 * width - 2 - LANES)


@inline
def size_of(vector: Any) -> Any:
    return vmax(vector, 0 - vector)


def start(given: Plane, trust: Plane) -> Plane:
    """A first estimate: holes take the mean of the trusted samples beside them, or of ever wider areas."""
    estimate = empty(*given.shape)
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


@kernel
def spread(given: Plane, trust: Plane, fallback: Plane, share: float, out: Plane) -> float:
    """Fill holes from the eight neighbours, and from `fallback` with the weight `share`. Gives the least support."""
    width, size = given.shape[1], given.size
    least = splat(load(given, 0), 1)
    for i in range(0, size, LANES):
        at = inside(i, width, size)
        weights = splat(least, share)
        sums = load(fallback, at) * weights
        for offset in (-width - 1, -width + 1, width - 1, width + 1):
            weight = load(trust, at + offset) * 0.5
            sums, weights = sums + weight * load(given, at + offset), weights + weight
        for offset in (-width, -1, 1, width):
            weight = load(trust, at + offset)
            sums, weights = sums + weight * load(given, at + offset), weights + weight
        own = load(trust, i)
        least = vmin(least, weights + own)
        store(out, i, own * load(given, i) + (1 - own) * (sums / weights))
    lowest = np.empty(LANES, np.float32)
    store(lowest, 0, least)
    return lowest.min()


def even_weights(like: Plane) -> Plane:
    weights = empty(4, *like.shape[1:])
    weights[:] = np.array(EVEN, np.float32)[:, None, None]
    return weights


@inline
def _smooth(values: Plane, at: int, step: int) -> Any:
    near = load(values, at - step) + load(values, at) + load(values, at + step)
    return near + near + load(values, at - 2 * step) + load(values, at + 2 * step)


@inline
def _weight(rough: Any) -> Any:
    rough = rough * rough
    return 1 / (rough * rough)


@kernel
def steer(estimate: Plane, scratch: Plane, weights: Plane) -> None:
    """Weigh the four directions at each sample: the smoother the picture runs that way nearby, the more."""
    count, width, size = estimate.shape[0], estimate.shape[2], estimate[0].size
    for way, step in enumerate((1, width, width + 1, width - 1)):
        for i in range(0, size, LANES):
            rough = splat(load(estimate, 0), 0)
            for at in range(inside(i, width, size), count * size, size):
                centre, one, other = load(estimate, at), load(estimate, at - step), load(estimate, at + step)
                rough += size_of(one + other - centre - centre) + size_of(one - other) * 0.25
            store(scratch, i, rough)
        for i in range(0, size, LANES):
            store(weights, way * size + i, _smooth(scratch, inside(i, width, size), 1))
        for i in range(0, size, LANES):
            rough = _smooth(weights, way * size + inside(i, width, size), width)
            store(scratch, i, rough * (1 / (64 * count)) + 2)
        for i in range(0, size, LANES):
            store(weights, way * size + i, _weight(load(scratch, i)) * (1.0 if way < 2 else 0.7))
    for i in range(0, size, LANES):
        whole = load(weights, i) + load(weights, size + i) + load(weights, 2 * size + i) + load(weights, 3 * size + i)
        share = 1 / whole
        for at in range(i, 4 * size, size):
            store(weights, at, load(weights, at) * share)


@inline
def _along(estimate: Plane, at: int, step: int) -> Any:
    near = load(estimate, at - step) + load(estimate, at + step)
    return near * 4 - load(estimate, at - 2 * step) - load(estimate, at + 2 * step)


@inline
def _cubic(estimate: Plane, at: int, weights: Plane, i: int, width: int, size: int) -> Any:
    straight = load(weights, i) * _along(estimate, at, 1) + load(weights, size + i) * _along(estimate, at, width)
    falling = load(weights, 2 * size + i) * _along(estimate, at, width + 1)
    rising = load(weights, 3 * size + i) * _along(estimate, at, width - 1)
    return (straight + falling + rising) * (1 / 6)


@kernel
def predict(estimate: Plane, weights: Plane, out: Plane) -> None:
    """What each sample's neighbours in its own plane say that it is."""
    width, size = estimate.shape[2], estimate[0].size
    for plane in range(0, estimate.size, size):
        for i in range(0, size, LANES):
            store(out, plane + i, _cubic(estimate, plane + inside(i, width, size), weights, i, width, size))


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
def _move(estimate: Plane, older: Plane, given: Plane, trust: Plane, at: int, guess: Any, momentum: float) -> None:
    own, now = load(trust, at), load(estimate, at)
    target = own * load(given, at) + (1 - own) * guess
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
    width, size = estimate.shape[2], estimate[0].size
    for i in range(0, size, LANES):
        at = inside(i, width, size)
        r = _cubic(estimate, at, weights, i, width, size)
        if len(estimate) == 1:
            _move(estimate, older, given, trust, i, r, momentum)
            continue
        j, k = i + size, i + 2 * size
        g = _cubic(estimate, at + size, weights, i, width, size)
        b = _cubic(estimate, at + 2 * size, weights, i, width, size)
        tr, tg, tb = load(trust, i), load(trust, j), load(trust, k)
        dr, dg, db = tr * (load(given, i) - r), tg * (load(given, j) - g), tb * (load(given, k) - b)
        _move(estimate, older, given, trust, i, r + (dg + db) / (tg + tb + apart), momentum)
        _move(estimate, older, given, trust, j, g + (dr + db) / (tr + tb + apart), momentum)
        _move(estimate, older, given, trust, k, b + (dr + dg) / (tr + tg + apart), momentum)


class Fill:
    """The estimate of one tile, and the steps that improve it."""

    def __init__(self, estimate: Plane) -> None:
        self.estimate = estimate
        self.weights = even_weights(estimate)
        self.spare = empty(*estimate.shape)
        self.apart = 1.0

    def steer(self) -> None:
        steer(self.estimate, self.spare, self.weights)

    def predicted(self) -> Plane:
        out = empty(*self.estimate.shape)
        predict(self.estimate, self.weights, out)
        return out

    def relax(self, given: Plane, trust: Plane, steps: int, momentum: float) -> None:
        if len(given) > 1:
            self.apart = independence(given, trust, self.predicted())
        self.spare[:] = self.estimate
        for _ in range(steps):
            relax(self.estimate, self.spare, given, trust, self.weights, self.apart, momentum)
            self.estimate, self.spare = self.spare, self.estimate
