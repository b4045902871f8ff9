import tracemalloc

import numpy as np

from streamfilt.simd.buffer_pool import pooled


def test_memory_is_used_again_only_when_its_last_view_is_gone():
    first = pooled((4, 1001), np.int32)
    address, view = first.ctypes.data, first[1:].view(np.int16).T
    del first
    second = pooled((4, 1001), np.int32)
    assert not np.shares_memory(view, second)
    del view
    assert pooled((1001, 16), np.uint8).ctypes.data == address


def test_a_large_pool_gives_up_idle_memory_for_buffers_of_another_size():
    def traced_after(size):
        held = [pooled((size,), np.uint8) for _ in range(1_200_000_000 // size)]  # never touched, so never resident
        return tracemalloc.get_traced_memory()[0] / sum(buffer.nbytes for buffer in held)

    tracemalloc.start()
    try:
        assert max(traced_after(size) for size in (20_000_000, 30_000_000, 50_000_000)) < 1.3
    finally:
        tracemalloc.stop()
