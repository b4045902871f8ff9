"""Each classic filter against its twin. Deep samples are blended in float32, and may be one off."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from rigs.strategies import planes
from twins import classic as twin

import streamfilt as sf
from streamfilt.core.frame import Frame
from streamfilt.filters._shared.impulse_levels import lone_histogram, otsu_thresholds
from streamfilt.filters._shared.suspect_masks import pad

SMALL = planes(max_height=12, max_width=70)
LEVELS = st.sampled_from([(0, 255), (9, 246), (38, 218), (110, 125)])
RAMPS = st.sampled_from([(15, 25), (10, 30), (0, 255), (20, 20)])
SIZES = st.sampled_from([3, 5, 7, 15, 63])


def unit(plane):
    return np.iinfo(plane.dtype).max // 255


def suspects(plane, low, high):
    return (plane <= low * unit(plane)) | (plane >= high * unit(plane))


def agree(result, expected, plane):
    assert result.dtype == plane.dtype
    assert np.abs(result - expected).max() <= (plane.dtype == np.uint16)


@given(SMALL, st.sampled_from([1, 3, 5, 15, 17, 99]))
def test_mean(plane, size):
    agree(sf.filters.mean(plane, size=size), twin.mean(plane, size), plane)


@given(SMALL, SIZES)
def test_adaptive_median(plane, size):
    np.testing.assert_array_equal(sf.filters.adaptive_median(plane, max_size=size), twin.adaptive_median(plane, size))


@given(SMALL, LEVELS, SIZES, RAMPS)
def test_fbamf(plane, levels, size, ramp):
    result = sf.filters.fbamf(plane, max_size=size, t1=ramp[0], t2=ramp[1], low=levels[0], high=levels[1])
    agree(result, twin.fbamf(plane, suspects(plane, *levels), size, *(t * unit(plane) for t in ramp)), plane)


@given(SMALL, LEVELS, RAMPS)
def test_nafsm(plane, levels, ramp):
    result = sf.filters.nafsm(plane, t1=ramp[0], t2=ramp[1], low=levels[0], high=levels[1])
    agree(result, twin.nafsm(plane, suspects(plane, *levels), *(t * unit(plane) for t in ramp)), plane)


@given(SMALL, LEVELS)
def test_nasbsm(plane, levels):
    for similarity in ("noisy", "repaired"):
        result = sf.filters.nasbsm(plane, similarity=similarity, low=levels[0], high=levels[1])
        agree(result, twin.nasbsm(plane, suspects(plane, *levels), similarity), plane)


def test_nasbsm_holds_back_a_repair_unlike_its_neighbours():
    plane = np.full((5, 5), 3, np.uint8)
    plane[1:4, 1:4], plane[2, 2], plane[1, 1] = 0, 255, 254
    result = sf.filters.nasbsm(plane, low=0, high=255)
    agree(result, twin.nasbsm(plane, suspects(plane, 0, 255), "repaired"), plane)
    assert result[2, 2] == 255


@given(SMALL, LEVELS, st.sampled_from([None, 3, 5]), st.sampled_from([0, 10, 20]))
def test_otsu_median(plane, levels, size, t3):
    result = sf.filters.otsu_median(plane, size=size, t3=t3, low=levels[0], high=levels[1])
    np.testing.assert_array_equal(result, twin.otsu_median(plane, suspects(plane, *levels), size, t3 * unit(plane)))


@given(planes(max_height=4, max_width=8))
def test_otsu_thresholds_leave_the_least_variance(plane):
    levels = plane >> (8 * plane.itemsize - 8)
    seen = np.unique(levels).tolist()
    least = min(twin.within_classes(levels, a, b) for a in seen for b in [*seen, 256] if a < b)
    assert twin.within_classes(levels, *otsu_thresholds(plane, Frame.from_array(plane).format)) <= least + 1e-6


@given(SMALL)
def test_lone_histogram(plane):
    format, lone = Frame.from_array(plane).format, []
    for at in np.ndindex(plane.shape):
        window = twin.fixed(plane.astype(int), *at, 1)
        if np.abs(window.ravel()[1::2] - window[1, 1]).min() > 10 * unit(plane):
            lone.append(plane[at])
    expected = np.bincount(np.array(lone, int), minlength=format.peak + 1)
    np.testing.assert_array_equal(lone_histogram(pad(plane, 2), 2, format), expected)


@st.composite
def grainy(draw, channels=()):
    """An edge under Gaussian noise, with no block flat or clipped."""
    dtype = draw(st.sampled_from([np.uint8, np.uint16]))
    shape = draw(st.integers(8, 30)), draw(st.integers(8, 70)), *channels
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    image = np.where(np.indices(shape)[:2].sum(0) > 24, 220, 30) + random.normal(0, draw(st.integers(3, 25)), shape)
    return (np.clip(image, 0, 255) * (np.iinfo(dtype).max // 255)).astype(dtype)


def close_to(result, exact):
    assert np.abs(result - np.clip(exact, 0, 255 * unit(result))).max() <= 0.5 + 0.002 * unit(result)


@given(grainy(), st.integers(2, 8), st.integers(1, 5))
def test_ifaf(plane, alpha, iterations):
    result = sf.filters.ifaf(plane, alpha=alpha, iterations=iterations)
    close_to(result, twin.ifaf(plane.astype(float), alpha, iterations, 255 * unit(plane)))


@given(grainy(channels=(3,)), st.sampled_from([("luma", 1), ("all", 3)]))
def test_ifaf_on_rgb(image, which):
    matrix = np.array([[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]])
    yiq = image @ matrix.T
    for channel in range(which[1]):
        yiq[..., channel] = twin.ifaf(yiq[..., channel], 5, 4, 255 * unit(image))
    close_to(sf.filters.ifaf(image, planes=which[0]), yiq @ np.linalg.inv(matrix).T)
