"""Edge-directed inpainting: each sample is drawn towards a cubic through its neighbours, along the local edges.

All arrays are tiles of planes × rows × columns, in 8-bit levels. `trust` says how far each `given` sample counts:
1 keeps it and 0 makes it a hole. The kernels treat a plane as one long row, so the outermost three rows and two
columns of a tile come out wrong; they lie in its margin.
"""

import cv2
import numpy as np

from ...core.array_types import FloatPlane, FloatStack
from ...simd.jit import inline, kernel
from ...simd.vectors import FloatVector, absolute, aligned_empty, load, splat, store, total, vmin
from .tiles import LANES

EVEN = (0.4, 0.4, 0.1, 0.1)
"""The weights of across, down and the two diagonals where nothing is known of the picture."""
STEP = 0.8  # of the way to its prediction that a hole moves in one step
_DIAGONAL_WEIGHT = 0.7  # about 1/√2, as those neighbours lie further off
_ROUGHNESS_FLOOR = 2  # levels, so that no direction wins outright in a flat area
_ROUGHNESS_TAPS = 48  # the weights 1 2 2 2 1 along six rows
_LEAST_SUPPORT = 0.05  # of one trusted neighbour; with less, a hole needs a wider area
_OUTLIER_ENERGY = 200  # squared levels: larger errors, as at edges, count ever less towards `independence`


@inline
def inner_row(y: int, height: int, width: int) -> int:
    """The start of the nearest row to `y` from which a vector can reach two rows and columns each way."""
    return min(max(y, 3), height - 4) * width


def start(given: FloatStack, trust: FloatStack) -> FloatStack:
    """A first estimate: holes take the mean of the trusted samples beside them, or of ever wider areas."""
    estimate = aligned_empty(*given.shape)
    for values, weights, out in zip(given, trust, estimate):
        least_support = spread(values, weights, values, 1e-6, out)
        if least_support < _LEAST_SUPPORT:
            wide = _wide_mean(values * weights, weights, float(values.mean()))
            spread(values, weights, wide, 0.1, out)
    return estimate


def _wide_mean(sums: FloatPlane, weights: FloatPlane, otherwise: float) -> FloatPlane:
    """Push-pull filling: halve the picture until every place has some weight, and enlarge its mean again."""
    if max(sums.shape) <= 2:
        return np.full_like(sums, (sums.sum() + 1e-9 * otherwise) / (weights.sum() + 1e-9))
    size = sums.shape[::-1]
    sums, weights = cv2.pyrDown(sums), cv2.pyrDown(weights)
    wider = _wide_mean(sums, weights, otherwise) if weights.min() < 0.02 else None
    mean = sums / weights if wider is None else (sums + 0.002 * wider) / (weights + 0.002)
    return cv2.pyrUp(np.asarray(mean, np.float32), dstsize=size)


@inline
def _pair(given: FloatPlane, trust: FloatPlane, at: int, step: int) -> tuple[FloatVector, FloatVector]:
    """The weighted sum of two opposite neighbours, and the sum of their weights."""
    one, other = load(trust, at - step), load(trust, at + step)
    return one * load(given, at - step) + other * load(given, at + step), one + other


@kernel
def spread(given: FloatPlane, trust: FloatPlane, fallback: FloatPlane, share: float, out: FloatPlane) -> float:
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
def _rough(estimate: FloatStack, at: int, step: int) -> FloatVector:
    """The bend along one direction, and a little of the slope."""
    centre, one, other = load(estimate, at), load(estimate, at - step), load(estimate, at + step)
    return absolute(one + other - (centre + centre)) + absolute(one - other) * 0.25


@inline
def _weight(rows: FloatStack, at: int, width: int, scale: float) -> FloatVector:
    """The inverse fourth power of the mean roughness."""
    rough = (load(rows, at) + load(rows, at + width) + load(rows, at + 2 * width)) * scale + _ROUGHNESS_FLOOR
    rough = rough * rough
    return 1 / (rough * rough)


@kernel
def steer(estimate: FloatStack, weights: FloatStack) -> None:
    """Weigh the four directions: the smoother the picture runs that way within 5×6 samples, the more.

    `weights` is directions × pairs of rows × columns.
    """
    count, height, width = estimate.shape
    stride = width + 2 * LANES
    per_direction = weights[0].size
    lines = np.zeros((4, stride), np.float32)  # each direction's roughness in this pair of rows
    rows = np.zeros((4, 3, width), np.float32)  # the same, blurred along the row, for the last three pairs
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
        if pair == 0:  # the weights lag one pair behind, as they need the next
            continue
        scale = 1 / (_ROUGHNESS_TAPS * count)
        for x in range(0, width, LANES):
            across = _weight(rows, x, width, scale)
            down = _weight(rows, 3 * width + x, width, scale)
            falling = _weight(rows, 6 * width + x, width, scale) * _DIAGONAL_WEIGHT
            rising = _weight(rows, 9 * width + x, width, scale) * _DIAGONAL_WEIGHT
            share = 1 / (across + down + falling + rising)
            at = (pair - 1) * width + x
            store(weights, at, across * share)
            store(weights, at + per_direction, down * share)
            store(weights, at + 2 * per_direction, falling * share)
            store(weights, at + 3 * per_direction, rising * share)


@inline
def _along(estimate: FloatStack, at: int, step: int) -> FloatVector:
    """Six times the cubic through the two neighbours on each side."""
    near = load(estimate, at - step) + load(estimate, at + step)
    return near * 4 - load(estimate, at - 2 * step) - load(estimate, at + 2 * step)


@inline
def _cubic(estimate: FloatStack, at: int, weights: FloatStack, pair: int) -> FloatVector:
    width, per_direction = weights.shape[2], weights.shape[1] * weights.shape[2]
    across = load(weights, pair) * _along(estimate, at, 1)
    down = load(weights, pair + per_direction) * _along(estimate, at, width)
    falling = load(weights, pair + 2 * per_direction) * _along(estimate, at, width + 1)
    rising = load(weights, pair + 3 * per_direction) * _along(estimate, at, width - 1)
    return (across + down + falling + rising) * (1 / 6)


@kernel
def predict(estimate: FloatStack, weights: FloatStack, out: FloatStack) -> None:
    """What each sample's neighbours in its own plane say that it is."""
    count, height, width = estimate.shape
    size = height * width
    for plane in range(0, count * size, size):
        for y in range(height):
            row, pair = plane + inner_row(y, height, width), y // 2 * width
            for x in range(0, width, LANES):
                store(out, plane + y * width + x, _cubic(estimate, row + x, weights, pair + x))


@kernel
def independence(given: FloatStack, trust: FloatStack, predicted: FloatStack) -> float:
    """Of what the neighbours fail to predict in R, G and B: one channel's own part, over the common part."""
    size = given[0].size
    rim = 4 * given.shape[2]
    own = common = splat(load(given, 0), 0)
    for i in range(rim, size - rim, LANES):
        for one, other in ((i, i + size), (i + size, i + 2 * size), (i + 2 * size, i)):
            a = load(given, one) - load(predicted, one)
            b = load(given, other) - load(predicted, other)
            weight = load(trust, one) * load(trust, other) / (a * a + b * b + _OUTLIER_ENERGY)
            own += weight * (a - b) * (a - b)
            common += weight * a * b
    return 0.02 + 0.35 * (total(own) + 0.1) / (max(total(common), 0) + 0.1)


@inline
def _move(
    estimate: FloatStack,
    older: FloatStack,
    given: FloatStack,
    trust: FloatStack,
    at: int,
    candidate: FloatVector,
    momentum: float,
) -> None:
    own, now = load(trust, at), load(estimate, at)
    target = own * load(given, at) + (1 - own) * candidate
    # Only what is not trusted has inertia, so that a trusted sample stays exactly as given.
    inertia = (now - target) * (1 - STEP) + (now - load(older, at)) * momentum
    store(older, at, target + (1 - own) * inertia)


@kernel
def relax(
    estimate: FloatStack,
    older: FloatStack,
    given: FloatStack,
    trust: FloatStack,
    weights: FloatStack,
    apart: float,
    momentum: float,
) -> None:
    """One step of the fill. `older` holds the estimate before this one, and receives the next.

    Three planes are R, G and B, and each takes on the detail that the other two show, the less the larger `apart` is.
    """
    count, height, width = estimate.shape
    size = height * width
    for y in range(height):
        row = inner_row(y, height, width)
        for x in range(0, width, LANES):
            at = row + x
            pair = (y >> 1) * width + x
            r = y * width + x
            red = _cubic(estimate, at, weights, pair)
            if count == 1:
                _move(estimate, older, given, trust, r, red, momentum)
                continue
            g, b = r + size, r + 2 * size
            green = _cubic(estimate, at + size, weights, pair)
            blue = _cubic(estimate, at + 2 * size, weights, pair)
            trust_r, trust_g, trust_b = load(trust, r), load(trust, g), load(trust, b)
            detail_r = trust_r * (load(given, r) - red)
            detail_g = trust_g * (load(given, g) - green)
            detail_b = trust_b * (load(given, b) - blue)
            red += (detail_g + detail_b) / (trust_g + trust_b + apart)
            green += (detail_r + detail_b) / (trust_r + trust_b + apart)
            blue += (detail_r + detail_g) / (trust_r + trust_g + apart)
            _move(estimate, older, given, trust, r, red, momentum)
            _move(estimate, older, given, trust, g, green, momentum)
            _move(estimate, older, given, trust, b, blue, momentum)


def with_other_channels(alone: FloatStack, given: FloatStack, trust: FloatStack, apart: float) -> FloatStack:
    """A prediction of each plane by itself, plus the detail that the other two show, as `relax` adds it."""
    if len(given) == 1:
        return alone
    detail = (given - alone) * trust
    return alone + (detail.sum(axis=0) - detail) / (trust.sum(axis=0) - trust + np.float32(apart))


class Fill:
    """The estimate of one tile, and the steps that improve it. They write into the array that it starts from."""

    def __init__(self, estimate: FloatStack) -> None:
        self.estimate = estimate
        self.weights = aligned_empty(4, estimate.shape[1] // 2, estimate.shape[2])
        self.spare = aligned_empty(*estimate.shape)
        self.apart = 1.0

    def even(self) -> None:
        self.weights[:] = np.array(EVEN, np.float32)[:, None, None]

    def steer(self) -> None:
        steer(self.estimate, self.weights)

    def predicted(self) -> FloatStack:
        out = aligned_empty(*self.estimate.shape)
        predict(self.estimate, self.weights, out)
        return out

    def predictions(self, given: FloatStack, trust: FloatStack) -> tuple[FloatStack, FloatStack]:
        """Each sample as its own plane predicts it, and as it does with the detail of the other two channels."""
        alone = self.predicted()
        return alone, with_other_channels(alone, given, trust, self.apart)

    def relax(self, given: FloatStack, trust: FloatStack, steps: int, momentum: float) -> None:
        if len(given) > 1:
            self.apart = independence(given, trust, self.predicted())
        self.spare[:] = self.estimate
        for _ in range(steps):
            relax(self.estimate, self.spare, given, trust, self.weights, self.apart, momentum)
            self.estimate, self.spare = self.spare, self.estimate
