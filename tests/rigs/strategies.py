"""Seeded random planes for comparing a kernel with its twin."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def planes(draw, max_height=20, max_width=80, dtypes=(np.uint8, np.uint16)):
    """Random, near-black, near-white, or gently varying with impulses; from 1×1 up."""
    dtype = draw(st.sampled_from(dtypes))
    shape = draw(st.integers(1, max_height)), draw(st.integers(1, max_width))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    peak = np.iinfo(dtype).max
    low, high = draw(st.sampled_from([(0, 255), (0, 40), (215, 255), (100, 135)]))
    plane = random.integers(low * peak // 255, high * peak // 255, shape, endpoint=True)
    hit = random.random(shape) < draw(st.sampled_from([0, 0.05, 0.3, 0.9]))
    return np.where(hit, random.integers(0, 2, shape) * peak, plane).astype(dtype)
