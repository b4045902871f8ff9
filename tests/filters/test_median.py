import math
from fractions import Fraction

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs.strategies import planes

import streamfilt as sf


def twin(plane, method, ramp=None, size=3):
    """One sample at a time, in exact arithmetic."""
    height, width = plane.shape
    source, out = plane.tolist(), plane.tolist()
    reach = range(-(size // 2), size // 2 + 1)
    for y in range(height):
        for x in range(width):
            window = []
            for v in (y + dy for dy in reach):
                for u in (x + dx for dx in reach):
                    scanned = method == "B" and 0 <= v < height and 0 <= u < width and (v, u) < (y, x)
                    window.append((out if scanned else source)[min(max(v, 0), height - 1)][min(max(u, 0), width - 1)])
            median, centre = sorted(window)[len(window) // 2], source[y][x]
            share = 1
            if ramp:
                t1, t2 = (Fraction(t) * (np.iinfo(plane.dtype).max // 255) for t in ramp)
                spread = max(abs(centre - sample) for sample in window)
                share = 0 if spread <= t1 else 1 if spread >= t2 else (spread - t1) / (t2 - t1)
            out[y][x] = math.floor((1 - share) * centre + share * median + Fraction(1, 2))
    return np.array(out, plane.dtype)


methods = st.sampled_from("AB")
levels = st.integers(0, 255) | st.sampled_from([0, 7.5, 15, 30.25, 31, 255])
ramps = st.tuples(levels, levels).map(sorted) | st.just([15, 30])


@given(planes(12, 140) | planes(140, 6), methods)
def test_median_equals_its_twin(plane, method):
    assert np.array_equal(sf.filters.median(plane, method=method), twin(plane, method))


@given(planes(12, 140) | planes(140, 6), methods, ramps)
def test_fuzzy_median_equals_its_twin(plane, method, ramp):
    got = sf.filters.fuzzy_median(plane, method=method, t1=ramp[0], t2=ramp[1])
    assert np.array_equal(got, twin(plane, method, ramp))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (1, 65), (2, 64), (33, 31), (64, 63), (65, 129), (131, 70), (3, 200)])
def test_sizes_around_the_vector_width(shape, dtype):
    plane = (np.random.default_rng(1).integers(90, 125, shape) * (np.iinfo(dtype).max // 255)).astype(dtype)
    for method in "AB":
        assert np.array_equal(sf.filters.fuzzy_median(plane, method=method), twin(plane, method, (15, 30)))


@given(planes(9, 12), st.sampled_from([1, 5, 7, 13]))
def test_large_windows_equal_their_twin(plane, size):
    assert np.array_equal(sf.filters.median(plane, size=size), twin(plane, "A", size=size))


def test_channels_are_filtered_apart_and_the_argument_is_untouched():
    image = np.random.default_rng(2).integers(0, 256, (40, 90, 3), np.uint8)[::2, ::-1]
    image.flags.writeable = False
    result = sf.filters.fuzzy_median(image)
    assert not np.shares_memory(result, image)
    for channel in range(3):
        assert np.array_equal(result[..., channel], twin(image[..., channel], "B", (15, 30)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sf.filters.median(np.zeros((4, 4))), "uint8 or uint16"),
        (lambda: sf.filters.median(np.zeros(4, np.uint8)), "H×W"),
        (lambda: sf.filters.median(np.zeros((4, 4), np.uint8), size=4), "odd"),
        (lambda: sf.filters.median(np.zeros((4, 4), np.uint8), size=5, method="B"), "method B"),
        (lambda: sf.filters.fuzzy_median(np.zeros((4, 4), np.uint8), t1=40), "above t2"),
        (lambda: sf.filters.fuzzy_median(np.zeros((4, 4), np.uint8), metod="A"), "Did you mean 'method'"),
    ],
)
def test_bad_arguments_are_explained(call, words):
    with pytest.raises(sf.StreamfiltError, match=words):
        call()


BALLOON = {
    ("median", "A"): [11.9, 13.1, 15.9, 26.2, 11.9, 13.1, 16.5, 49.9],
    ("median", "B"): [18.5, 19.8, 22.8, 31.4, 18.6, 19.7, 22.4, 31.5],
    ("fuzzy_median", "A"): [9.3, 11.3, 15.0, 26.2, 9.2, 11.1, 15.2, 49.5],
    ("fuzzy_median", "B"): [12.5, 14.6, 18.8, 28.9, 12.4, 14.1, 18.0, 28.5],
}


@pytest.mark.parametrize(("name", "method"), BALLOON)
def test_errors_on_balloon(data, name, method):
    image = cv2.imread(str(data / "images/balloon_256.bmp"))
    draws = [
        (
            [
                sf.metrics.mse(
                    image, getattr(sf.filters, name)(noise(image, density=density, seed=seed), method=method)
                )
                for seed in range(30)
            ]
        )
        for noise in (sf.noise.uniform, sf.noise.impulse)
        for density in (0.02, 0.05, 0.1, 0.2)
    ]
    for errors, figure in zip(draws, BALLOON[name, method], strict=True):
        # Each figure is from one draw of noise. Under dense impulses, method A varies by more than 5% between draws.
        assert np.mean(errors) == pytest.approx(figure, rel=0.05) or abs(np.mean(errors) - figure) < 2 * np.std(errors)
