"""The kernels behind `weather` and `dirt` against their slow twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rigs.strategies import planes
from twins import kernel_prediction as twin

from streamfilt.core.frame import Frame
from streamfilt.filters._kernel_prediction import (
    background_model,
    candidates,
    convolution,
    detector,
    exposure_matching,
    features,
    full_size_blend,
    unet,
)
from streamfilt.filters._kernel_prediction.luma_proxy import proxy
from streamfilt.filters._kernel_prediction.network_inputs import Inputs

seeds = st.integers(0, 2**32)


def stack_of_nine(seed, height, width):
    random = np.random.default_rng(seed)
    scene = random.integers(0, 256) + random.normal(0, random.choice([2, 30]), (9, height, width))
    return np.clip(scene + 90 * (random.random(scene.shape) < 0.1), 0, 255).astype(np.uint8)


def random_inputs(seed, rows, columns):
    nine, chroma = (stack_of_nine(seed + i, 16 * rows // i, 16 * columns // i) for i in (1, 2))
    luma = candidates.gather(nine[0], nine[1:], nine[3])
    return Inputs(luma, chroma[:6].reshape(3, 2, *chroma.shape[1:]), (seed % 2, seed % 3 / 4), (), nine[1])


def stored(name):
    with np.load(convolution.WEIGHTS / f"{name}.npz") as file:
        return dict(file)


def as_tensor(values):
    channels, height, width = values.shape
    out = convolution.tensor(channels, height, width)
    pairs = values.reshape(-1, 2, height, width).transpose(2, 0, 3, 1).astype(np.int16, order="C")
    out[1:-1, :, 1 : width + 1] = pairs.view(np.int32)[..., 0]
    return out


def with_border(tensor, width):
    return tensor[:, :, : width + 2].transpose(0, 2, 1).copy().view(np.int16).transpose(2, 0, 1)


@given(seeds, st.integers(1, 3), st.integers(1, 4))
def test_candidates(seed, rows, columns):
    nine = stack_of_nine(seed, 16 * rows, 16 * columns)
    arguments = nine[0], nine[1:], nine[0, ::-1]
    np.testing.assert_array_equal(candidates.gather(*arguments), twin.candidates(*arguments))


@given(seeds, st.integers(1, 3), st.integers(1, 4))
def test_background_model(seed, rows, columns):
    sixteen = np.concatenate([stack_of_nine(seed + i, 8 * rows, 16 * columns)[:8] for i in (0, 1)])
    background_model.lower_middle(sixteen, got := np.empty_like(sixteen[0]))
    assert np.abs(got - np.sort(sixteen, axis=0)[5:9].mean(axis=0)).max() <= 0.5


@given(seeds, st.integers(1, 3), st.integers(1, 5), st.integers(1, 40), st.integers(1, 9), st.booleans())
def test_convolution_is_exact_and_keeps_its_border_of_zeros(seed, side, height, width, outputs, linear):
    random, step = np.random.default_rng(seed), 2 if side == 2 else 1
    source = random.integers(-12000, 12000, (6, step * height, step * width))
    weight, bias = random.integers(-2048, 2048, (outputs, 6, side, side)) / 2048, random.integers(-99, 99, outputs) / 8
    got = with_border(convolution.Layer(weight, bias, linear)(as_tensor(source), width), width)[:outputs]
    wanted = np.clip(np.floor(twin.convolved(source, weight, 256 * bias) + 0.5), -32767 if linear else 0, 32767)
    np.testing.assert_array_equal(got, np.pad(wanted, [(0, 0), (1, 1), (1, 1)]))


@given(seeds, st.integers(1, 4), st.integers(1, 30), st.booleans())
def test_add_enlarged(seed, height, width, shuffle):
    random = np.random.default_rng(seed)
    small = random.integers(-20000, 20000, (16 if shuffle else 4, height, width))
    large = random.integers(-20000, 20000, (4, 2 * height, 2 * width))
    convolution.add_enlarged(as_tensor(small), 2 * width, got := as_tensor(large))
    wanted = np.clip(large + (twin.from_blocks(np.split(small, 4)) if shuffle else twin.doubled(small)), -32768, 32767)
    np.testing.assert_array_equal(with_border(got, 2 * width), np.pad(wanted, [(0, 0), (1, 1), (1, 1)]))


@given(seeds, st.integers(1, 3), st.integers(2, 7))
def test_features(seed, rows, columns):
    inputs = random_inputs(seed, rows, columns)
    [(_, strip)] = features.strips(inputs)
    got = with_border(strip, 8 * columns)[:, 1:-1, 1:-1]
    np.testing.assert_allclose(got, 256 * twin.features(inputs.luma, inputs.chroma, inputs.layout), atol=1.001)


@pytest.mark.parametrize("name", ["weather", "dirt"])
@settings(max_examples=8)
@given(seeds, st.sampled_from([(1, 2), (2, 3), (3, 5), (4, 9), (5, 61)]))
def test_unet(name, seed, cells):
    inputs, gate = random_inputs(seed, *cells), np.full([-(-side // 2) for side in cells], 0.5, np.float32)
    got = unet.predict(name, inputs, gate)
    change, temporal, chroma = twin.unet(stored(name), inputs.luma, inputs.chroma, inputs.layout)
    # Fixed point may cost a quarter of a level on average, which is what rounding the result costs anyway.
    assert np.abs(2 * got.change - change).mean() < 0.25
    np.testing.assert_allclose(2 * got.temporal, temporal, atol=0.05)
    np.testing.assert_allclose(2 * got.chroma, chroma, atol=0.05)


@settings(max_examples=8)
@given(seeds, st.integers(1, 5), st.integers(2, 9))
def test_detector(seed, rows, columns):
    inputs = random_inputs(seed, rows, columns)
    wanted = twin.detector(stored("detector"), inputs.luma, inputs.chroma, inputs.layout)
    np.testing.assert_allclose(detector.classify(inputs), wanted, atol=0.05)


@given(planes(dtypes=[np.uint8]), st.integers(1, 4))
def test_proxy(plane, factor):
    padded = np.pad(plane, [(0, -side % factor) for side in plane.shape], "edge")
    wanted = padded.reshape(len(padded) // factor, factor, -1, factor).mean(axis=(1, 3))
    got = proxy(Frame.from_array(plane), factor)
    assert np.abs(got[: len(wanted), : wanted.shape[1]] - wanted).max() <= 0.501


@given(
    planes(max_width=60), st.integers(1, 3), st.sampled_from([1, 2 / 3, 1 / 3]), st.sampled_from([2, 1, 1 / 3]), seeds
)
def test_blend(plane, count, across, down, seed):
    plane, random = np.pad(plane, ((0, 0), (0, 15)), "wrap"), np.random.default_rng(seed)
    peak, unit, pace = np.iinfo(plane.dtype).max, random.choice([1.0, -4.0, 0.0]), (float(across), float(down))
    others = random.integers(0, peak, (0 if count == 1 else 2, *plane.shape), plane.dtype)
    shape = int(np.ceil(len(plane) * down)), max(int(np.ceil(plane.shape[1] * across)), 16)
    maps = random.random((count, *shape), np.float32) / 3
    if count < 3:
        maps[0] = random.normal(0, 20, shape)
    full_size_blend.blend(plane, others, maps, pace, unit, peak, got := np.empty_like(plane))
    assert np.abs(got - twin.blend(plane, others, maps, pace, unit, peak)).max() <= 0.55


@given(seeds, st.floats(0.7, 1.3), st.floats(-20, 20))
def test_drift_finds_a_known_exposure_under_weather(seed, gain, offset):
    random = np.random.default_rng(seed)
    scene = random.uniform(40, 170, (90, 120))
    a, b = (
        np.where(random.random(scene.shape) < 0.08, 250, p).round().astype(np.uint8)
        for p in (gain * scene + offset, scene)
    )
    found_gain, found_offset = exposure_matching.drift(a, b)
    assert np.abs((found_gain - gain) * scene + found_offset - offset).mean() < 2.5
    assert exposure_matching.drift(b, b) == (1, 0)
