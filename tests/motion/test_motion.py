import gc
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs.strategies import planes
from rigs.weather_clips import frames, pan, through
from skimage import data

from streamfilt import motion
from streamfilt.core.frame import Frame, Window
from streamfilt.motion import block_matching
from streamfilt.motion.compensation import TAPS, warp
from streamfilt.motion.pyramid import PAD

seeds = st.integers(0, 2**32)


def offsets(clip, centre, reach=3, **options):
    return [n.offset for n in motion.neighbours(Window(clip, centre), reach, reach, **options)]


def block_of(size, step, zoom, count):
    return np.searchsorted([int(i * step * zoom) for i in range(count)], np.arange(size), "right") - 1


def slow_warp(plane, field, step, zoom):
    height, width = plane.shape
    steps = field[block_of(height, step, zoom, len(field))][:, block_of(width, step, zoom, field.shape[1])]
    x, y = np.moveaxis(np.floor(steps.astype(float) * zoom * 16 + 0.5).astype(int), -1, 0)
    rows, columns = np.indices(plane.shape)
    total = sum(
        plane[np.clip(rows + y // 16 + i - 2, 0, height - 1), np.clip(columns + x // 16 + j - 2, 0, width - 1)]
        * (TAPS[y % 16, i] / 64 * TAPS[x % 16, j] / 64)
        for i in range(6)
        for j in range(6)
    )
    return np.clip(total, 0, np.iinfo(plane.dtype).max)


@given(planes(50, 100), st.sampled_from([0.25, 2 / 3, 1.0, 2.0]), st.sampled_from([0, 0.05, 2, 90]), seeds)
def test_warp_agrees_with_its_twin(plane, zoom, spread, seed):
    blocks = [max(1, round(side / 8 / zoom)) for side in plane.shape]
    field = np.random.default_rng(seed).normal(0, spread, (*blocks, 2)).astype(np.float32)
    got = warp(plane, field, 8, (zoom, zoom), np.iinfo(plane.dtype).max, np.empty_like(plane))
    assert np.abs(got - slow_warp(plane, field, 8, zoom)).max() <= 0.75


def test_taps_shift_by_their_phase():
    assert (TAPS.sum(axis=1) == 64).all()
    assert np.abs(TAPS @ np.arange(-2, 4) / 64 - np.arange(16) / 16).max() < 0.04


@given(seeds)
def test_match_finds_the_step_that_an_exhaustive_twin_finds(seed):
    random = np.random.default_rng(seed)
    a = random.integers(0, 256, (32 + 2 * PAD, 40 + 2 * PAD), np.uint8)
    b = np.roll(a, random.integers(-5, 6, 2), (0, 1)) ^ random.integers(0, 8, a.shape, np.uint8)
    field = np.empty((4, 5, 2), np.float32)
    block_matching.match(a, b, 8, np.zeros((1, 1, 2), np.float32), 6, 0, True, field)
    for row, column in [(0, 0), (2, 3), (3, 4)]:
        y, x = PAD + 8 * row - 4, PAD + 8 * column - 4
        here = a[y : y + 16, x : x + 16].astype(int)
        costs = {
            (dx, dy): np.minimum(np.abs(here - b[y + dy : y + dy + 16, x + dx : x + dx + 16]), 16).sum()
            for dx in range(-6, 7)
            for dy in range(-6, 7)
        }
        assert tuple(field[row, column]) == min(costs, key=costs.get)


@pytest.mark.parametrize(
    ("noise", "values", "within"),
    [
        ("gaussian", {"sigma": 0}, 0.1),
        ("snow", {"density": 0.3}, 0.35),
        ("rain", {}, 0.2),
        ("gaussian", {"sigma": 20}, 0.5),
    ],
)
@pytest.mark.parametrize("step", [(1.3, -0.4), (-9.6, 3.2)])
def test_a_pan_is_followed_through_noise(noise, values, within, step):
    clip = through(frames(pan(7, step, photo=data.astronaut)), "noise", noise, **values)
    found = motion.neighbours(Window(clip, 3), 3, 3)
    assert [n.offset for n in found] == [-1, 1, -2, 2, -3, 3]
    for neighbour in found:
        assert np.median(np.hypot(*(neighbour.field / neighbour.offset + step).T)) < within


@pytest.mark.parametrize(
    ("model", "depth", "size"), [("yuv", 10, (151, 203)), ("rgb", 8, (160, 240)), ("yuv", 8, (720, 1280))]
)
def test_every_plane_is_aligned(model, depth, size):
    clip = frames(pan(5, (6, 2), size), model, depth)
    for neighbour in motion.neighbours(Window(clip, 2), 2, 2):
        for got, was, wanted in zip(neighbour.planes(), neighbour.frame.planes, clip[2].planes, strict=True):
            assert (got.dtype, got.shape) == (wanted.dtype, wanted.shape)
            before, after = (np.abs(p.astype(int) - wanted)[8:-8, 8:-8].mean() for p in (was, got))
            assert after < 0.45 * before


def test_a_thing_that_moves_on_its_own_is_followed():
    pictures = pan(5, (0, 0))
    for i, picture in enumerate(pictures):
        picture[50:114, 60 + 6 * i : 124 + 6 * i] = data.astronaut()[80:144, 190:254]
    for neighbour in motion.neighbours(Window(frames(pictures), 2), 2, 2):
        assert neighbour.field[10, 13] == pytest.approx((6 * neighbour.offset, 0), abs=0.2)
        assert neighbour.field[2, 25] == pytest.approx((0, 0), abs=0.2)


def test_neighbours_stop_at_a_cut():
    clip = through(frames(pan(4) + pan(4, photo=data.astronaut)), "noise", "snow")
    assert (offsets(clip, 2), offsets(clip, 4)) == ([-1, 1, -2], [1, 2, 3])


def test_a_flash_is_stepped_over():
    pictures = pan(7)
    pictures[4] = pictures[4] // 2 + 128
    assert offsets(frames(pictures), 3) == [-1, -2, 2, -3, 3]


@pytest.mark.parametrize("sigma", [0, 0.7])
def test_repeats_are_left_out(sigma):
    clip = through(frames([p for p in pan(5, (3, 1)) for _ in range(2)]), "noise", "gaussian", sigma=sigma)
    assert offsets(clip, 4, 4) == [-1, 2, -3, 4]
    assert offsets(clip, 4, 4, most=1) == [-1, 2]


@given(planes(40, 70), seeds)
def test_any_size_can_be_aligned(plane, seed):
    random = np.random.default_rng(seed)
    clip = [
        Frame.from_array(plane ^ random.integers(0, 4, plane.shape, plane.dtype) * (plane.itemsize**8))
        for _ in range(4)
    ]
    for neighbour in motion.neighbours(Window(clip, 1), 3, 3):
        assert np.isfinite(neighbour.field).all()
        assert neighbour.plane(0).shape == plane.shape


def test_the_memo_keeps_no_other_frame_alive():
    clip = frames(pan(3))
    assert len([n.planes() for n in motion.neighbours(Window(clip, 1), 1, 1)]) == 2
    gc.disable()
    try:
        first = weakref.ref(clip.pop(0))
        assert first() is None
    finally:
        gc.enable()
