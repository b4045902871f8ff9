"""A pool of large arrays for each thread. New memory costs a page fault every 4 kB: a fifth of `weather`'s time."""

import math
import threading
import weakref
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike, NDArray

_SIZES = 32
"""So many sizes are kept, which is enough for one size of frame."""


class _Pool(threading.local):
    def __init__(self) -> None:
        self.idle = lru_cache(_SIZES)(lambda size: [])


_pool = _Pool()


def pooled(shape: Sequence[int], dtype: DTypeLike) -> NDArray:
    """Like `np.empty`. Its memory is used again once it and all its views are gone."""
    idle = _pool.idle(size := math.prod(shape) * np.dtype(dtype).itemsize)
    memory = idle.pop() if idle else np.empty(size, np.uint8)
    array = np.frombuffer(memory.data, dtype)
    weakref.finalize(array, idle.append, memory)
    return array.reshape(shape)
