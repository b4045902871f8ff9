import gc
import weakref

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs.strategies import planes
from rigs.weather_clips import frames, pan, through
from skimage import data
from twins import motion as twin

from streamfilt import motion
from streamfilt.core.frame import Frame, Window
from streamfilt.motion import block_matching, global_motion, homography
from streamfilt.motion.compensation import TAPS, fill_unseen, warp
from streamfilt.motion.pyramid import PAD, pyramid

seeds = st.integers(0, 2**32)


def offsets(clip, centre, reach=3, **options):
    return [n.offset for n in motion.neighbours(Window(clip, centre), reach, reach, **options)]


@given(planes(50, 100), st.sampled_from([0.25, 2 / 3, 1.0, 2.0]), st.sampled_from([0, 0.05, 2, 90]), seeds)
def test_warp_agrees_with_its_twin(plane, zoom, spread, seed):
    blocks = [max(1, round(side / 8 / zoom)) for side in plane.shape]
    field = np.random.default_rng(seed).normal(0, spread, (*blocks, 2)).astype(np.float32)
    got = warp(plane, field, 8, (zoom, zoom), np.iinfo(plane.dtype).max, np.empty_like(plane))
    assert np.abs(got - twin.warp(plane, field, 8, zoom, TAPS)).max() <= 0.75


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


def pictures(seed, count, height=48, width=64):
    """Padded views of one soft texture with noise, which may be near black or white; and a small field."""
    random = np.random.default_rng(seed)
    shape = height + 2 * PAD, width + 2 * PAD
    scene = random.choice([5, 128, 250]) + cv2.GaussianBlur(random.normal(0, 120, shape), (0, 0), 1.5)
    views = np.clip(scene + random.normal(0, random.choice([1, 8]), (count, *shape)), 0, 255).astype(np.uint8)
    return *views, random.normal(0, random.choice([0.5, 4]), (height // 8, width // 8, 2)).clip(-12, 12).astype("f4")


@given(seeds)
def test_refine_agrees_with_its_twin(seed):
    a, b, field = pictures(seed, 2)
    wanted = twin.refined(a, b, field)
    block_matching.refine(a, b, 8, 1, field)
    np.testing.assert_allclose(field, wanted, atol=1e-3)


@given(seeds)
def test_refine_leaves_the_unmarked_blocks_as_they_are(seed):
    a, b, field = pictures(seed, 2)
    marks = np.random.default_rng(seed).integers(0, 2, field.shape[:2], np.uint8)
    wanted = np.where(marks[..., None], twin.refined(a, b, field), field)
    block_matching.refine(a, b, 8, 1, field, marks)
    np.testing.assert_allclose(field, wanted, atol=1e-3)


@given(seeds)
def test_chain_and_reverse_agree_with_their_twins(seed):
    first, second = np.random.default_rng(seed).normal(0, 9, (2, 5, 7, 2)).astype(np.float32)
    got = np.empty_like(first)
    block_matching.chain(first, second, 8, got)
    np.testing.assert_array_equal(got, first + twin.landed_on(second, first))
    block_matching.reverse(first, 8, got)
    np.testing.assert_array_equal(got, -twin.landed_on(first, -twin.landed_on(first, -first)))


@given(seeds)
def test_unmatched_agrees_with_its_twin(seed):
    a, b, field = pictures(seed, 2)
    assert block_matching.unmatched(a, b, field) == pytest.approx(twin.unmatched(a, b, field))


@given(seeds)
def test_the_evidence_for_own_motion_agrees_with_its_twin(seed):
    centre, *others, field = pictures(seed, 4)
    fields, got = (field, field / 2, -field), np.empty((3, *field.shape[:2]), np.float32)
    global_motion._outliers(centre, tuple(others), fields, 8, 4, got)
    global_motion._gap(centre, others[0], field, 8, got[2])
    np.testing.assert_allclose(got[:2], twin.outliers(centre, others, fields), atol=1e-3)
    np.testing.assert_allclose(got[2], twin.gap(centre, others[0], field), atol=1e-3)


@given(seeds)
def test_the_affine_fit_agrees_with_its_twin(seed):
    opened, strays = pictures(seed, 1)
    rows, columns = np.indices(strays.shape[:2])
    field = np.float32(np.dstack([2 + 0.1 * rows, 0.05 * columns - 1]) + strays * (np.abs(strays) > 1) + strays / 20)
    votes = np.random.default_rng(seed).random(rows.shape, np.float32)
    got = np.empty_like(field)
    global_motion._fit(opened, field, votes, 8, np.empty((votes.size, 5)), got)
    np.testing.assert_allclose(got, twin.affine(opened, field, votes), atol=1e-3)


@given(seeds)
def test_the_homographys_fit_agrees_with_its_twin(seed):
    a, b, _ = pictures(seed, 2)
    warp = np.eye(3) + np.random.default_rng(seed).normal(0, [[0.01, 0.01, 2], [0.01, 0.01, 2], [1e-4, 1e-4, 0]])
    got = homography.as_field(homography._fit_level(a, b, warp), (48, 64), 8)
    wanted = homography.as_field(twin.fitted_homography(a, b, warp), (48, 64), 8)
    np.testing.assert_allclose(got, wanted, atol=1e-3)


@given(seeds)
def test_fill_unseen_agrees_with_its_twin(seed):
    a, b, field = pictures(seed, 2)
    aligned, stand_in = a[:48, :64].copy(), b[:48, :64].copy()
    wanted = np.where(twin.unseen(field), stand_in, aligned)
    fill_unseen(field, 8, (1.0, 1.0), stand_in, aligned)
    np.testing.assert_array_equal(aligned, wanted)


def test_a_homography_is_found_through_dense_snow():
    warp = np.array([[1.01, 0.012, 4.2], [-0.01, 0.995, -3.3], [2e-5, -1e-5, 1]])
    [picture] = pan(1, size=(240, 320), photo=data.astronaut)
    moved = cv2.warpPerspective(picture, warp, (320, 240), flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
    clip = through(frames([picture] * 9 + [moved]), "noise", "snow", density=0.3, size=0.7)
    found = homography.fit(pyramid(clip[0]), pyramid(clip[9]), np.eye(3))
    miss = homography.as_field(found, (240, 320), 16) - homography.as_field(warp, (240, 320), 16)
    assert np.hypot(*miss.T).mean() < 0.25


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
