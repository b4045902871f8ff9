import numpy as np
import pytest
from hypothesis import given
from rigs.strategies import planes

from streamfilt.core.ramp import ramp
from streamfilt.filters._shared.colour_matrix import transform


@given(planes())
def test_a_colour_transform_matches_its_twin(plane):
    stack, peak = np.stack([plane, plane[::-1], plane[:, ::-1]]), np.iinfo(plane.dtype).max
    matrix, offsets = np.array([[0.3, 0.6, 0.1], [1.5, -1, 0.2]]), np.array([0, 20])
    exact = np.einsum("op,pyx->oyx", matrix, stack) + offsets[:, None, None]
    assert np.abs(transform(stack, matrix, offsets, peak, np.float32) - exact).max() < 0.02
    assert np.abs(transform(stack, matrix, offsets, peak - 9, plane.dtype) - exact.clip(0, peak - 9)).max() < 0.52


@pytest.mark.parametrize(("ends", "expected"), [((2, 6), [0, 0, 0.25, 1, 1]), ((6, 2), [1, 1, 0.75, 0, 0])])
def test_a_ramp_rises_or_falls_alike_for_numbers_and_arrays(ends, expected):
    values = [0, 2, 3, 6, 9]
    assert [ramp(value, *ends) for value in values] == ramp(np.array(values), *ends).tolist() == expected
