from dataclasses import replace

import cv2
import numpy as np
import pytest
from rigs.weather_clips import DRY, error, frames, gain, pan, through, with_ball, woven

import streamfilt as sf


def cleaned(clip, **values):
    return through(clip, "filter", "dirt", **values)


def dirty(clip, **values):
    return through(clip, "noise", "dirt", **{"count": 8, **values})


def found(clip):
    return [{name for name, amount in frame.notes.items() if amount} for frame in through(clip, "filter", "auto")]


@pytest.mark.parametrize(
    ("model", "depth", "polarity"),
    [("yuv", 8, "both"), ("yuv", 10, "dark"), ("rgb", 8, "bright"), ("gray", 16, "both")],
)
def test_every_frame_is_cleaned(model, depth, polarity):
    truth = frames(pan(size=(151, 233)), model, depth)
    given = dirty(truth, polarity=polarity)
    result = cleaned(given)
    assert gain(given, result, truth) > 10
    assert all(gain(given, result, truth, plane) > 4 for plane in range(len(truth[0].planes)))
    assert all(frame.notes["dirt"] > 0 for frame in result)


@pytest.mark.parametrize("effort", ["best", "fast"])
def test_large_frames_are_cleaned(effort):
    truth = frames(pan(6, size=(720, 1280)))
    given = dirty(truth, count=40)
    assert gain(given, cleaned(given, effort=effort), truth) > 10


def test_old_film_has_grain_flicker_weave_and_repeated_frames():
    random, pictures = np.random.default_rng(2), []
    for picture in pan():
        move = np.column_stack([np.eye(2), random.normal(0, 1.2, 2)])
        shaken = cv2.warpAffine(picture, move, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)
        pictures.append(cv2.convertScaleAbs(shaken, alpha=random.uniform(0.9, 1.1)))
    truth = through(frames(pictures, "gray"), "noise", "gaussian", sigma=5)
    given, truth = (
        [replace(clip[2 * i // 3], index=i) for i in range(3 * len(clip) // 2)] for clip in (dirty(truth), truth)
    )
    assert gain(given, cleaned(given), truth) > 7


def test_drop_outs_in_fields():
    truth = frames(pan(16))
    given, truth = woven(dirty(truth)), woven(truth)
    assert gain(given, cleaned(given), truth) > 7


def test_what_has_a_track_stays():
    plain, pictures = frames(pan()), with_ball(pan())
    for picture in pictures[2:5] + pictures[8:11]:  # a blinking light
        cv2.circle(picture, (60, 135), 4, (250, 250, 250), -1, cv2.LINE_AA)
    truth = frames(pictures)
    result = cleaned(dirty(truth))
    added, kept = (np.array([a.planes[0].astype(int) - b.planes[0] for a, b in zip(c, plain)]) for c in (truth, result))
    for rows in (slice(0, 120), slice(120, None)):
        bright = added[:, rows] > 40
        assert kept[:, rows][bright].sum() > 0.85 * added[:, rows][bright].sum()


@pytest.mark.parametrize("lookahead", [None, 0])
@pytest.mark.parametrize("name", DRY)
def test_clean_footage_comes_back_as_it_was(name, lookahead):
    clip = DRY[name]()
    assert all(a.planes is b.planes for a, b in zip(clip, cleaned(clip, lookahead=lookahead), strict=True))


def test_force_removes_a_lone_blotch():
    truth, pictures = frames(pan()), pan()
    cv2.circle(pictures[6], (100, 100), 4, (250, 250, 250), -1, cv2.LINE_AA)
    given = frames(pictures)
    assert gain(given[6:7], cleaned(given, force=True)[6:7], truth[6:7]) > 6


def test_strength_and_lookahead():
    truth = frames(pan())
    given = dirty(truth)
    none, half, full = (error(cleaned(given, strength=strength), truth) for strength in (0, 0.5, 1))
    assert error(given, truth) == none > half > full
    assert gain(given[3:], cleaned(given, lookahead=0)[3:], truth[3:]) > 7


@pytest.mark.parametrize(("noise", "kind"), [("dirt", "dirt"), ("snow", "weather"), ("rain", "weather")])
def test_auto_tells_dirt_from_weather(noise, kind):
    given = through(frames(pan()), "noise", noise)
    assert found(given) == [{kind}] * len(given)


def test_a_single_picture_gets_advice():
    with pytest.raises(sf.StreamfiltError, match="single picture"):
        sf.filters.dirt(pan(1)[0])
