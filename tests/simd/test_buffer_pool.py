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
