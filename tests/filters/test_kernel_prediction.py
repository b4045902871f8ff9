"""The kernels behind `weather` and `dirt` against their slow twins."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from rigs.strategies import planes
from rigs.weather_clips import frames, pan, through
from twins import kernel_prediction as twin

from streamfilt import motion
from streamfilt.core.frame import Format, Frame, Window
from streamfilt.filters._kernel_prediction import (
    background_model,
    candidates,
    convolution,
    detector,
    exposure_matching,
    features,
    tensors,
    unet,
    winograd,
)
from streamfilt.filters._kernel_prediction.blend import _blend_chroma, blend
from streamfilt.filters._kernel_prediction.proxy import FULL_SIZE, Reduction, proxy
from streamfilt.filters._kernel_prediction.temporal_clamp import clamp
from streamfilt.filters._kernel_prediction.tickers import count_votes

seeds = st.integers(0, 2**32)
reductions = st.builds(Reduction, st.integers(1, 4), st.integers(1, 4))


def stack_of_nine(seed, height, width):
    random = np.random.default_rng(seed)
    scene = random.integers(0, 256) + random.normal(0, random.choice([2, 30]), (9, height, width))
    return np.clip(scene + 90 * (random.random(scene.shape) < 0.1), 0, 255).astype(np.uint8)


def derived(picture, aligned, unaligned, count, dark=False):
    planes = np.zeros((count, *picture.shape), np.uint8)
    planes[0] = picture
    slots = [plane for plane in candidates._SLOT_PLANES if plane < count]
    planes[slots] = aligned[: len(slots)]
    candidates.derive(planes, list(unaligned), dark)
    return planes


def random_inputs(seed, rows, columns, count=16):
    nine, chroma = (stack_of_nine(seed + i, 16 * rows // i, 16 * columns // i) for i in (1, 2))
    return candidates.Inputs(derived(nine[0], nine[1:], nine[:0:-1], count), chroma[:6], (seed % 2, seed % 3 / 4))


def stored(name):
    with np.load(convolution.WEIGHTS / f"{name}.npz") as file:
        return dict(file)


def as_rows(values, held=None):
    channels, height, width = values.shape
    pairs = values.reshape(-1, 2, height, width).transpose(2, 0, 3, 1).astype(np.int16, order="C")

    def fill(out, first, end):
        for y in range(first, end):
            row = out[(y + 1) % len(out)]
            row[:] = 12345  # whatever lies beyond the border must not matter
            row[:, tensors.MARGIN - 1 :][:, : width + 2] = np.pad(pairs[y].view(np.int32)[..., 0], [(0, 0), (1, 1)])

    return tensors.Rows(channels, height, width, held or height, fill)


def with_border(rows, strip=2):
    """All of them, asked for a strip at a time."""
    found = []
    for first in range(-1, rows.height + 1, strip):
        ring = rows.between(first, first + strip)
        places = np.arange(first + 1, min(first + strip, rows.height + 1) + 1) % len(ring)
        found.append(ring[places, :, tensors.MARGIN - 1 :][:, :, : rows.width + 2])
    return np.concatenate(found).transpose(0, 2, 1).copy().view(np.int16).transpose(2, 0, 1)


@given(seeds, st.integers(1, 3), st.integers(1, 4), st.sampled_from([8, 16]), st.booleans())
def test_candidates(seed, rows, columns, count, dark):
    nine, unaligned = (stack_of_nine(seed + i, 16 * rows, 16 * columns) for i in (0, 1))
    got = derived(nine[0], nine[1:], ~unaligned[1:] if dark else unaligned[1:], count, dark)
    wanted = twin.candidates(nine[0], nine[1:], unaligned[1:])[: count - 1]
    np.testing.assert_array_equal(np.delete(got, candidates.BACKGROUND, axis=0), wanted)


@given(seeds)
def test_no_plane_depends_on_which_way_up_the_picture_is(seed):
    """Training mirrors and transposes the stored planes, and so does the product."""
    nine = stack_of_nine(seed, 32, 48)
    for turn in (lambda planes: planes.swapaxes(1, 2).copy(), lambda planes: planes[:, ::-1].copy()):
        turned = turn(nine)
        wanted = turn(derived(nine[0], nine[1:], nine[:0:-1], 16))
        np.testing.assert_array_equal(derived(turned[0], turned[1:], turned[:0:-1], 16), wanted)


@given(seeds, st.integers(1, 3), st.integers(1, 4))
def test_lower_middle(seed, rows, columns):
    sixteen = np.concatenate([stack_of_nine(seed + i, 8 * rows, 16 * columns)[:8] for i in (0, 1)])
    assert np.abs(background_model.lower_middle(sixteen) - np.sort(sixteen, axis=0)[5:9].mean(axis=0)).max() <= 0.5


@pytest.mark.parametrize("lookahead", [14, 0])
@pytest.mark.parametrize("numbers", [range(60), range(3, 183, 3)], ids=["every frame", "frames dropped"])
def test_the_background_follows_the_camera_and_not_the_flakes(lookahead, numbers):
    truth = frames(pan(60, (0.6, -0.3)))
    snowy = through(truth, "noise", "snow", density=0.3, size=0.7, speed=0.4)
    snowy = [Frame(frame.planes, frame.format, number) for frame, number in zip(snowy, numbers)]
    for centre in range(30, 46):
        window = Window(snowy, centre).around(0, background_model.REACH - lookahead, lookahead)
        given, clean = snowy[centre].planes[0], truth[centre].planes[0].astype(float)
        got = np.empty_like(given)
        background_model.background(window, lookahead, FULL_SIZE, False, given, got)
        assert np.square(got - clean)[20:-20, 30:-30].mean() < np.square(given - clean).mean() / 10


@given(seeds, st.integers(1, 3), st.integers(1, 25), st.integers(1, 140), st.integers(1, 9), st.booleans())
def test_convolution_is_exact_and_keeps_its_border_of_zeros(seed, side, height, width, outputs, linear):
    random, step = np.random.default_rng(seed), 2 if side == 2 else 1
    source = random.integers(-12000, 12000, (6, step * height, step * width))
    weight, bias = random.integers(-2048, 2048, (outputs, 6, side, side)) / 2048, random.integers(-99, 99, outputs) / 8
    got = with_border(convolution.Layer(weight, bias, linear)(as_rows(source, held=8)))[:outputs]
    if side == 3:
        source = np.clip(source, -winograd.LARGEST_INPUT, winograd.LARGEST_INPUT)
    wanted = np.clip(np.floor(twin.convolved(source, weight, 256 * bias) + 0.5), -32767 if linear else 0, 32767)
    np.testing.assert_array_equal(got, np.pad(wanted, [(0, 0), (1, 1), (1, 1)]))


@pytest.mark.parametrize("level", [1.77, 1.78, 5.0])
def test_large_weights_still_fit_once_they_are_transformed(level):
    """Nine weights of 16/9 add up to what int16 holds."""
    source, weight = np.full((2, 4, 4), 100), np.full((4, 2, 3, 3), level)
    got = convolution.Layer(weight, np.zeros(4))(as_rows(source)).whole()
    np.testing.assert_allclose(got, twin.convolved(source, weight, np.zeros(4)), rtol=0.002)


@given(seeds, st.integers(1, 12), st.integers(1, 30))
def test_add_doubled(seed, height, width):
    random = np.random.default_rng(seed)
    small = random.integers(-20000, 20000, (4, height, width))
    large = random.integers(-20000, 20000, (4, 2 * height, 2 * width))
    got = convolution.add_doubled(as_rows(small, held=4), as_rows(large, held=8))
    wanted = np.clip(large + twin.doubled(small), -32768, 32767)
    np.testing.assert_array_equal(with_border(got), np.pad(wanted, [(0, 0), (1, 1), (1, 1)]))


@given(seeds, st.integers(1, 3), st.integers(2, 7), st.sampled_from([8, 16]))
def test_features(seed, rows, columns, count):
    inputs, number = random_inputs(seed, rows, columns, count), features.count(count)
    as_they_are = convolution.Layer(np.eye(number), np.zeros(number), linear=True)
    got = features.entered(inputs, as_they_are).whole()
    np.testing.assert_allclose(got, 256 * twin.features(inputs.luma, inputs.chroma, inputs.layout), atol=1e-6)


@pytest.mark.parametrize("name", ["weather", "weather_fast", "dirt"])
@settings(max_examples=8)
@given(seeds, st.sampled_from([(1, 2), (2, 3), (3, 5), (4, 9), (5, 61)]))
def test_unet(name, seed, cells):
    network = unet.load_network(name)
    inputs = random_inputs(seed, *cells, network.planes)
    got = unet.predict(network, inputs)
    change, temporal, chroma = twin.unet(stored(name), inputs.luma, inputs.chroma, inputs.layout)
    # Fixed point may cost a quarter of a level on average, which is what rounding the result costs anyway.
    assert np.abs(got.change - change).mean() < 0.25
    np.testing.assert_allclose(got.temporal, temporal, atol=0.05)
    np.testing.assert_allclose(got.chroma, chroma, atol=0.05)


@pytest.mark.parametrize("rows", [9, 17, 18, 19, 20, 27])
def test_the_unet_gives_the_same_in_strips_as_in_one_piece(monkeypatch, rows):
    network, inputs = unet.load_network("weather"), random_inputs(rows, rows, 2)
    in_strips = unet.predict(network, inputs)
    monkeypatch.setattr(unet, "_STRIP", 8 * rows)
    np.testing.assert_equal(in_strips, unet.predict(network, inputs))


@settings(max_examples=8)
@given(seeds, st.integers(1, 5), st.integers(2, 9))
def test_detector(seed, rows, columns):
    inputs = random_inputs(seed, rows, columns)
    wanted = twin.detector(stored("detector"), inputs.luma, inputs.chroma, inputs.layout)
    np.testing.assert_allclose(detector.classify(inputs), wanted, atol=0.05)


@given(planes(dtypes=[np.uint8]), reductions)
def test_proxy(plane, reduction):
    across, down = reduction
    padded = np.pad(plane, [(0, -len(plane) % down), (0, -plane.shape[1] % across)], "edge")
    wanted = padded.reshape(len(padded) // down, down, -1, across).mean(axis=(1, 3))
    got = proxy(Frame.from_array(plane), reduction)
    assert np.abs(got[: len(wanted), : wanted.shape[1]] - wanted).max() <= 0.501


@given(planes(max_width=60), reductions, st.sampled_from([(1, 1), (1, 2), (2, 2), (1, 4)]), st.booleans(), seeds)
def test_blend(plane, reduction, subsampling, dark, seed):
    random, peak = np.random.default_rng(seed), np.iinfo(plane.dtype).max
    plane = np.pad(plane, ((0, 1), (0, 64)), "wrap")
    colours = random.integers(0, peak, (2, 2, *plane[:: subsampling[0], :: subsampling[1]].shape), plane.dtype)
    form = Format("yuv", 8 * plane.itemsize)
    frame = Frame((plane, *colours[:, 0].copy()), form)
    other = Frame(
        (plane ^ random.integers(0, 8 * int(form.unit), plane.shape, plane.dtype), *colours[:, 1].copy()), form
    )
    nearest = motion.neighbours(Window([frame, other]), 0, 1) * 2
    assume(nearest)
    shape = proxy(frame, reduction).shape
    maps = unet.Maps(
        random.normal(0, 20, shape).astype(np.float32),
        random.random(shape, np.float32),
        random.random((3, shape[0] // 2, shape[1] // 2), np.float32) / 3,
    )
    got = blend(frame, maps, nearest, reduction, dark)

    lender, *lent_colours = aligned = nearest[0].planes()
    for other, own in zip(aligned, frame.planes):
        nearest[0].fill_unseen(other, own)
    unit = -form.unit if dark else form.unit
    # The boxes' means are rounded to whole levels, both the plane's and the lender's.
    slack = 0.55 if reduction.across == 1 else 1.55
    assert np.abs(got.planes[0] - twin.blend_luma(plane, lender, *maps[:2], reduction, unit, peak)).max() <= slack
    for result, own, other in zip(got.planes[1:], frame.planes[1:], lent_colours):
        down = 2 * reduction.down / -(-plane.shape[0] // own.shape[0])
        across = 2 * reduction.across / -(-plane.shape[1] // own.shape[1])
        assert (
            np.abs(result - twin.blend_chroma(own, np.array([other] * 2), maps.chroma, down, across, peak)).max()
            <= 0.55
        )


@given(seeds, st.sampled_from([np.uint8, np.uint16]), st.integers(16, 50))
def test_chroma_from_two_neighbours_that_differ(seed, kind, width):
    random, peak = np.random.default_rng(seed), np.iinfo(kind).max
    own, *others = random.integers(0, peak, (3, 4, width), kind)
    shares, got = random.random((3, 4, width), np.float32) / 3, np.empty_like(own)
    _blend_chroma(own, np.array(others), shares, 1.0, peak, got)
    assert np.abs(got - twin.blend_chroma(own, np.array(others), shares, 1, 1, peak)).max() <= 0.55


@given(seeds, st.booleans())
def test_temporal_clamp(seed, dark):
    random = np.random.default_rng(seed)
    pictures = np.uint8(random.integers(0, 200, (32, 48)) + random.integers(0, 50, (9, 32, 48)))
    change = np.float32(np.trunc(random.uniform(-1, 0.2, (32, 48)) * pictures[0]))
    wanted = twin.clamped(change, pictures[0], pictures[1:])
    assert (wanted != change).any()
    clamp(change, pictures[0], list(~pictures[1:] if dark else pictures[1:]), dark)
    np.testing.assert_array_equal(change, wanted)


@given(seeds, st.integers(1, 150), st.floats(0.05, 0.9))
def test_ticker_votes(seed, width, density):
    random = np.random.default_rng(seed)
    own, *others = np.uint8(random.random((5, 3, width)) < density)
    shifts = random.integers(-20, 21, (4, 6))
    np.testing.assert_array_equal(count_votes(own, others, shifts), twin.ticker_votes(own, others, shifts))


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
