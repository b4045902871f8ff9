import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs.strategies import planes
from twins import denoise as twins

from streamfilt.core.frame import Format
from streamfilt.filters._denoise import _paired, block_dct, dct_shrinkage, noise_estimator, opponent_colour


@given(planes(max_height=14, max_width=70), st.integers(0, 3), st.sampled_from([2, 10, 40]), st.integers(0, 99))
def test_the_passes_match_their_twin(plane, neighbours, sigma, seed):
    random, peak = np.random.default_rng(seed), np.iinfo(plane.dtype).max
    sigma *= peak / 255
    others = [
        np.clip(random.normal(plane, (1 + n / 2) * sigma), 0, peak).astype(plane.dtype) for n in range(neighbours)
    ]
    variances = sigma**2 * random.uniform(0.3, 3, (8, 8))
    factors = random.uniform(0.5, 2, block_dct.grid(plane.shape)).astype(np.float32)
    depth, stack, counts = 8 * plane.itemsize, np.array([plane, *others]), random.integers(1, 3, neighbours)
    ours = dct_shrinkage.clean(stack, counts, depth, variances.ravel() * 4.0 ** (16 - depth), factors)
    expected = np.clip(twins.clean(stack, counts, variances, factors), 0, peak)
    assert np.abs(ours - expected).max() <= 0.501 + peak * 2e-5


@given(planes(max_height=60))
def test_the_sample_holds_the_spectra_of_blocks_of_the_plane(plane):
    form = Format("gray", 8 * plane.itemsize)
    spectra = noise_estimator.sample([plane], form, 10)[0]
    for (row, column), _ in np.ndenumerate(spectra[..., 0]):
        y, x = (int((i + 0.5) * (side - 7) / n) for i, side, n in zip((row, column), plane.shape, spectra.shape))
        expected = twins.spectrum_at(plane / form.unit, y, x).ravel() if min(plane.shape) >= 8 else 0
        assert np.allclose(spectra[row, column], expected, atol=0.01)


@pytest.mark.parametrize(("depth", "dtype"), [(8, np.uint8), (10, np.uint16), (16, np.uint16)])
def test_colours_survive_the_way_there_and_back(depth, dtype):
    form = Format("rgb", depth)
    rgb = np.random.default_rng(0).integers(0, form.peak, (3, 20, 33), dtype, endpoint=True)
    rgb[:, 0, :8] = np.array(list(itertools.product((0, form.peak), repeat=3))).T
    channels = opponent_colour.to_opponent(rgb, form)
    assert np.abs(channels[0] - rgb.mean(axis=0) * 2 ** (16 - depth)).max() <= 0.51
    assert np.abs(np.array(opponent_colour.to_rgb(channels, form, rgb.dtype), int) - rgb).max() <= 2 * (depth == 16)


@pytest.mark.parametrize(
    ("offsets", "single", "expected"),
    [
        ([-1, 1, -2, 2, -3, 3, -4, 4], 4, [(-1,), (1,), (-2,), (2,), (-3, -4), (3, 4)]),
        ([-1, 1, -2, 2, -3, 3, -4, 4], 0, [(-1, -2), (1, 2), (-3, -4), (3, 4)]),
        ([-1, 1, -2, -3, -4, -5], 0, [(-1, -2), (1,), (-3, -4), (-5,)]),
        ([1, 2], 4, [(1,), (2,)]),
        ([], 0, []),
    ],
)
def test_neighbours_are_paired_within_their_side(offsets, single, expected):
    stack = np.array([np.full((2, 3), 100 + 2 * offset, np.uint8) for offset in (0, *offsets)])
    shorter, counts = _paired(stack, offsets, single)
    assert shorter[:, 1, 2].tolist() == [100 + 2 * np.mean(group) for group in [(0,), *expected]]
    assert counts == list(map(len, expected))
