"""A pool of large arrays. New memory costs a page fault every 4 kB: a fifth of `weather`'s time."""

import contextlib
import math
import weakref
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .vectors import aligned_empty

_STEP_BITS = 4  # of a size that are kept when it is rounded up, so that like sizes share and an eighth at most is lost
_LOOSEST_FIT = 4  # times the size asked for. The steps of a filter then share their memory, though their sizes differ
_AMPLE = 1_100_000_000  # bytes, what ten threads need at 1080p. From there on, memory matters more than page faults

_idle: dict[int, list[NDArray[np.uint8]]] = defaultdict(list)
"""Shared by all threads, so that it holds no more than they have needed at one time."""
_sizes: dict[int, int] = {}
"""Those of all buffers, idle or not, by their `id`."""


def _allocate(size: int) -> NDArray[np.uint8]:
    """A new buffer. A pool that is already large lets as much idle memory of other sizes go."""
    excess = min(size, sum(list(_sizes.values())) + size - _AMPLE)
    for other in sorted(_idle, reverse=True):
        with contextlib.suppress(IndexError):  # other threads take from the list too
            while excess > 0:
                unwanted = _idle[other].pop()
                excess -= _sizes.pop(id(unwanted))
    memory = aligned_empty(size, dtype=np.uint8)
    _sizes[id(memory)] = size
    return memory


def _take(size: int) -> NDArray[np.uint8]:
    """The smallest idle buffer that will do, or a new one."""
    for other in sorted(_idle):
        if size <= other <= _LOOSEST_FIT * size:
            with contextlib.suppress(IndexError):
                return _idle[other].pop()
    return _allocate(size)


def pooled(shape: Sequence[int], dtype: DTypeLike) -> NDArray:
    """Like `np.empty`, on a cache line. Its memory is used again once it and all its views are gone."""
    count = math.prod(shape)
    needed = count * np.dtype(dtype).itemsize
    step = 1 << max(needed.bit_length() - _STEP_BITS, 0)
    size = needed + -needed % step
    memory = _take(size)
    array = np.frombuffer(memory.data, dtype, count)
    weakref.finalize(array, _idle[len(memory)].append, memory)
    return array.reshape(shape)
