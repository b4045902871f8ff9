"""What `weather` and `dirt` must leave whole in a shot that they treat, and weather as a camera films it."""

import cv2
import numpy as np
import pytest
from rigs.weather_clips import DRY, error, frames, gain, pan, through, tree, with_caption, with_dancer, worst_word
from skimage import data


def cleaned(clip, name="weather", **values):
    return through(clip, "filter", name, **values)


def luma(clip):
    return np.array([frame.planes[0] for frame in clip], float)


@pytest.mark.parametrize(
    ("name", "noise", "caption", "least"),
    [
        ("weather", "rain", {}, 0.92),
        ("weather", "snow", {}, 0.92),
        ("weather", "rain", {"speed": 3}, 0.92),
        ("weather", "snow", {"speed": -2}, 0.92),
        ("dirt", "dirt", {"speed": 3}, 0.92),
        ("weather", "rain", {"shown": slice(5, 15)}, 0.92),
        ("weather", "rain", {"opacity": 0.5}, 0.8),
        ("weather", "snow", {"opacity": 0.5}, 0.8),
        ("dirt", "dirt", {}, 0.92),
        ("dirt", "dirt", {"opacity": 0.5}, 0.8),
    ],
    ids=str,
)
def test_a_thin_caption_over_a_pan_keeps_every_word(name, noise, caption, least):
    plain = frames(pan(20, (5.5, 1)))
    truth, covers = with_caption(plain, **caption)
    given, _ = with_caption(through(plain, "noise", noise), **caption)
    result = cleaned(given, name)
    assert gain(given, result, truth) > 5
    assert worst_word(result, truth, plain, covers) > least


def test_the_small_network_keeps_a_caption_too():
    plain = frames(pan(10, (5.5, 1), (720, 1280)))
    truth, covers = with_caption(plain)
    given, _ = with_caption(through(plain, "noise", "rain"))
    result = cleaned(given, effort="fast")
    assert gain(given, result, truth) > 5
    assert worst_word(result, truth, plain, covers) > 0.9


def test_sky_through_leaves_stays_in_the_rain():
    pictures, sky = tree()
    truth = frames(pictures)
    given = through(truth, "noise", "rain")
    result = cleaned(given)
    assert gain(given, result, truth) > 2
    assert all(
        got[gaps].mean() > 0.95 * wanted[gaps].mean() for got, wanted, gaps in zip(luma(result), luma(truth), sky)
    )


def test_moving_water_is_not_smeared_even_by_force():
    water = DRY["water"]()
    assert error(cleaned(water, force=True), water) < 255**2 / 10**4  # 40 dB


@pytest.mark.xfail(reason="in one frame the leg lies on something as light, and its edge is lost")
def test_a_fast_dancer_keeps_her_leg():
    plain = frames(pan(step=(0, 0)))
    pictures, leg = with_dancer(pan(step=(0, 0)))
    truth = frames(pictures)
    for given in (truth, through(truth, "noise", "rain")):
        kept, added = luma(cleaned(given, force=True)) - luma(plain), luma(truth) - luma(plain)
        assert all(a[on].sum() > 0.9 * b[on].sum() for a, b, on in zip(kept, added, leg))


@pytest.fixture(scope="module")
def hand_held():
    """A shaky view of a scene that stands still, and the same behind a dense curtain of small, slow flakes."""
    shakes = np.random.default_rng(5).normal(0, (0.4, 0.4, 0.03), (48, 3)).cumsum(axis=0)
    [scene] = pan(1, size=(220, 300), photo=data.astronaut)
    moves = (
        cv2.getRotationMatrix2D((150, 110), roll, 1) + np.array([[0, 0, x - 30], [0, 0, y - 30]])
        for x, y, roll in shakes
    )
    truth = frames([cv2.warpAffine(scene, move, (240, 160), flags=cv2.INTER_LANCZOS4) for move in moves])
    return truth, through(truth, "noise", "snow", density=0.3, size=0.6, speed=0.4)


def test_dense_slow_snow_before_a_hand_held_camera_goes(hand_held):
    truth, given = hand_held
    assert gain(given, cleaned(given), truth) > 10


def test_nothing_pops_where_one_background_model_hands_over_to_the_next(hand_held):
    truth, given = hand_held
    jolts = np.abs(np.diff(luma(cleaned(given)) - luma(truth), axis=0)).mean(axis=(1, 2))[8:-8]
    assert jolts.max() < 1.5 * np.median(jolts)


def test_bright_and_dark_flakes_go_together():
    pictures = [picture // 2 for picture in pan(16, (0.3, 0))]
    for picture in pictures:
        picture[:60] = 225
    truth = frames(pictures, "gray")
    black = [frame.with_planes([0 * frame.planes[0]]) for frame in truth]
    covers = luma(through(black, "noise", "snow")) / 255
    flakes = np.uint8(np.rint(luma(truth) + covers * (170 - luma(truth))))
    given = [frame.with_planes([plane]) for frame, plane in zip(truth, flakes)]
    before, after = (np.square(luma(clip) - luma(truth)) for clip in (given, cleaned(given)))
    assert all(after[:, rows].mean() < before[:, rows].mean() / 2 for rows in (slice(55), slice(65, None)))
