"""The networks' activations, in 16-bit fixed point. Only a strip of each layer's rows is held at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...simd.buffer_pool import pooled
from ...simd.jit import inline

Tensor = NDArray[np.int32]
"""A ring of rows × channel pairs × columns. Each number holds the two channels of its pair as int16.

The picture starts at column `MARGIN`, and has zeros all round it: rows -1 and `height` take their turns in the ring.
"""

ONE = 256  # an activation of 1, so that they range up to ±128
MARGIN = 16  # columns, so that a row starts on a cache line
_WIDEST_STEP = 64  # columns that a kernel takes at a time, by which it may overrun a row's end


def tensor(channels: int, rows: int, width: int) -> Tensor:
    """Whoever fills a row calls `close_row`, if a 3×3 layer is to read it."""
    columns = width + -width % _WIDEST_STEP + 3 * MARGIN  # an odd number of cache lines, so that pairs do not collide
    return pooled((rows, channels // 2, columns), np.int32)


@inline
def row_start(source: Tensor, y: int) -> int:
    """The flat offset of the first pair's first column in row `y` of the picture."""
    return (y + 1) % len(source) * source.shape[1] * source.shape[2] + MARGIN


@inline
def close_row(out: Tensor, y: int, width: int) -> None:
    """Set the border's zeros at both ends of a row."""
    place = (y + 1) % len(out)
    for pair in range(out.shape[1]):
        out[place, pair, MARGIN - 1] = 0
        out[place, pair, MARGIN + width] = 0


@inline
def paired(first: Any, second: Any) -> Any:
    """Two channels of int32 that fit in int16, as a tensor holds them."""
    return (first & 0xFFFF) | (second << 16)


class Rows:
    """A layer's result, computed from the top down as it is asked for. The last `held` rows can be read.

    `fill(tensor, first, end)` computes those rows. `first` is even, and so is `end` unless it is the height.
    """

    def __init__(
        self, channels: int, height: int, width: int, held: int, fill: Callable[[Tensor, int, int], None]
    ) -> None:
        self.channels = channels
        self.height = height
        self.width = width
        self.held = held
        self.tensor = tensor(channels, min(held, height) + 2, width)
        self.tensor[0] = 0
        self._fill = fill
        self._done = 0

    def between(self, first: int, end: int) -> Tensor:
        """The tensor, with these rows in it."""
        end = min(end + end % 2, self.height)
        if end > self._done:
            self._fill(self.tensor, self._done, end)
            self._done = end
            if end == self.height:
                self.tensor[(end + 1) % len(self.tensor)] = 0
        assert self._done - first < len(self.tensor), "those rows are no longer held"
        return self.tensor

    def whole(self) -> NDArray[np.int16]:
        """As channels × rows × columns, if all rows are held."""
        inside = self.between(-1, self.height)[1:-1, :, MARGIN : MARGIN + self.width]
        return inside.transpose(0, 2, 1).copy().view(np.int16).transpose(2, 0, 1)
