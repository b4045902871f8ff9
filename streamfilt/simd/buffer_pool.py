"""A pool of large arrays for each thread. New memory costs a page fault every 4 kB: a fifth of `weather`'s time."""

import math
import threading
import weakref
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray


class _Pool(threading.local):
    def __init__(self) -> None:
        self.idle: dict[int, list[NDArray]] = defaultdict(list)


_pool = _Pool()


def pooled(shape: Sequence[int], dtype: DTypeLike) -> NDArray:
    """Like `np.empty`. Its memory is used again once it and all its views are gone."""
    count = math.prod(shape)
    size = 1 << (count * np.dtype(dtype).itemsize).bit_length()  # so that like sizes share; unused pages cost nothing
    idle = _pool.idle[size]
    memory = idle.pop() if idle else np.empty(size, np.uint8)
    array = np.frombuffer(memory.data, dtype, count)
    weakref.finalize(array, idle.append, memory)
    return array.reshape(shape)
