"""The 3×3 median and fuzzy median, method B: a raster scan whose NW, N, NE and W neighbours are its own outputs.

Samples with equal x + 2y do not depend on each other. So a strip of rows is sheared by two columns a row and
transposed: each such wavefront is then one vector with a lane for each row, and the scan steps from one to the next.
The first lane takes its upper neighbours from the strip before, so the result is the true scan's, bit for bit.
"""

import numpy as np

from ...core.array_types import Samples
from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import BYTES, aligned_empty, lanes, load, load_transposed, push_first, push_last, store, where
from .fuzzy_ramp import Ramp
from .median3x3 import of_rows, sort3


@inline
def _copy(source: Samples, start: int, target: Samples, place: int, count: int) -> None:
    step = lanes(source)
    if count < step:
        for x in range(count):
            target.flat[place + x] = source.flat[start + x]
        return
    for x in range(0, count - step, step):
        store(target, place + x, load(source, start + x))
    store(target, place + count - step, load(source, start + count - step))


@inline
def _padded_row(row: Plane, edges: Plane, y: int, target: Samples, place: int) -> None:
    """Row y of `row` into `target`, between the end samples of that row of `edges`."""
    width = row.shape[1]
    _copy(row, y * width, target, place + 1, width)
    target[place], target[place + width + 1] = edges[y, 0], edges[y, width - 1]


@inline
def _transpose(source: Samples, start: int, stride: int, target: Samples, place: int, target_stride: int) -> None:
    """A square block, one vector wide."""
    for quarter in range(4):
        first = quarter * lanes(source) // 4
        columns = load_transposed(source, start + first, stride)
        for c in range(len(columns)):
            store(target, place + (first + c) * target_stride, columns[c])


@inline
def _scan(fronts: Samples, above: Samples, below: Samples, lag: Samples, steps: int, width: int, ramp: Ramp) -> None:
    """Filter the wavefronts in place. At step t, lane r holds column t − 2r − 1."""
    rows = lanes(fronts)
    lags = load(lag, 0)
    west, centre, east = load(fronts, 0), load(fronts, rows), load(fronts, 2 * rows)
    north_west, north = push_first(west, above[0]), push_first(west, above[1])
    south_west, south = push_last(east, 0), push_last(load(fronts, 3 * rows), 0)
    for t in range(1, steps):
        ahead = load(fronts, (t + 3) * rows)
        south_east = push_last(ahead, below[t + 3])
        north_east = push_first(west, above[t + 1])
        # Only W and NE come from the step before, so all else is sorted while that is still being computed.
        a, b = sort3(north_west, centre, east), sort3(south_west, south, south_east)
        west = of_rows(centre, a, b, sort3(north, west, north_east), ramp)
        if t < 2 * rows or t > width:  # lanes outside the picture keep their input
            west = where((lags < min(t, 2 * rows)) & (lags >= max(t - width, 0)), west, centre)
        store(fronts, t * rows, west)
        north_west, north = north, north_east
        south_west, south = south, south_east
        centre, east = east, load(fronts, (t + 2) * rows)


@kernel
def _filter(source: Plane, out: Plane, scratch: Plane, ramp: Ramp) -> None:
    height, width = source.shape
    rows = lanes(source)
    length = scratch.shape[1] // rows
    strip, fronts, edges = scratch[0], scratch[1], scratch[2]
    above, below, lag = edges[:length], edges[length : 2 * length], edges[2 * length : 2 * length + rows]
    for r in range(rows):
        lag[r] = 2 * r
    for top in range(0, height, rows):
        for r in range(rows):
            _padded_row(source, source, min(top + r, height - 1), strip, r * length + 2 * r)
        _padded_row(out if top else source, source, max(top - 1, 0), above, 0)
        _padded_row(source, source, min(top + rows, height - 1), below, 2 * rows)
        steps = width + 2 * rows
        for t in range(0, steps + 3, rows):
            _transpose(strip, t, length, fronts, t * rows, rows)
        _scan(fronts, above, below, lag, steps, width, ramp)
        for t in range(0, steps, rows):
            _transpose(fronts, t * rows, rows, strip, t, length)
        for r in range(min(rows, height - top)):
            _copy(strip, r * length + 2 * r + 1, out, (top + r) * width, width)


def median_b(plane: Plane, ramp: Ramp = None) -> Plane:
    rows = BYTES // plane.itemsize
    length = ((plane.shape[1] + 3) // rows + 3 | 1) * rows  # an odd number of cache lines, so rows do not collide
    out = np.empty_like(plane)
    _filter(plane, out, aligned_empty(3, length * rows, dtype=plane.dtype), ramp)
    return out
