import weakref
from dataclasses import replace

import cv2
import numpy as np
import pytest
from rigs.weather_clips import DRY, error, frames, gain, pan, through, with_ball, with_ticker, woven
from skimage import data

import streamfilt as sf
from streamfilt.core.frame import Frame, Window
from streamfilt.core.frame_in_flight import Item
from streamfilt.core.registry import find
from streamfilt.pipeline.chain import run_chain


def cleaned(clip, **values):
    return through(clip, "filter", "weather", **values)


def untouched(clip, result):
    return all(b.notes["weather"] == 0 and a.planes is b.planes for a, b in zip(clip, result, strict=True))


@pytest.fixture(scope="module")
def truth():
    return frames(pan())


@pytest.fixture(scope="module")
def snowy(truth):
    return through(truth, "noise", "snow")


@pytest.mark.parametrize("noise", ["rain", "snow"])
@pytest.mark.parametrize(("model", "depth"), [("yuv", 8), ("yuv", 10), ("rgb", 8), ("gray", 16)])
def test_every_frame_and_plane_is_cleaned(noise, model, depth):
    truth = frames(pan(size=(151, 233)), model, depth)
    given = through(truth, "noise", noise)
    result = cleaned(given)
    assert gain(given, result, truth) > 9
    assert all(gain(given, result, truth, plane) > 4 for plane in range(len(truth[0].planes)))
    assert all(gain([a], [b], [c]) > 5 for a, b, c in zip(given, result, truth))
    assert max(plane.max() for frame in result for plane in frame.planes) < 2**depth


@pytest.mark.parametrize(("size", "effort"), [((720, 1280), "best"), ((720, 1280), "fast"), ((1081, 1917), "fast")])
def test_large_frames_are_cleaned(size, effort):
    truth = frames(pan(6, size=size))
    given = through(truth, "noise", "snow")
    result = cleaned(given, effort=effort)
    assert gain(given, result, truth) > 8 and gain(given, result, truth, 1) > 4


def test_best_takes_more_thin_rain_out_of_a_large_frame_than_fast():
    truth = frames(pan(6, size=(720, 1280)))
    given = through(truth, "noise", "rain", size=0.3)
    best, fast = (gain(given, cleaned(given, effort=effort), truth) for effort in ("best", "fast"))
    assert best > fast + 1 > 4


def test_rain_in_a_window_is_removed_in_every_frame():
    truth = frames(pan(size=(288, 352)))
    given = [frame.with_planes(plane.copy() for plane in frame.planes) for frame in truth]
    for frame, wet in zip(given, through(truth, "noise", "rain")):
        frame.planes[0][:96, 240:] = wet.planes[0][:96, 240:]
    assert all(gain([a], [b], [c]) > 3 for a, b, c in zip(given, cleaned(given), truth))


@pytest.mark.parametrize("effort", ["best", "fast"])
def test_rain_in_a_picture_that_is_stored_on_its_side_goes_as_well(truth, effort):
    given = through(truth, "noise", "rain")
    turned, turned_truth = ([f.with_planes(p.T.copy() for p in f.planes) for f in clip] for clip in (given, truth))
    upright = gain(given, cleaned(given, effort=effort), truth)
    assert gain(turned, cleaned(turned, effort=effort), turned_truth) > upright - 0.5


def test_force_overrules_the_detector(truth):
    dry = DRY["ball"]()
    assert all(frame.notes["weather"] > 0 for frame in cleaned(dry, force=True))
    assert error(cleaned(dry, force=True), dry) < 1
    given = [*truth[:6], through(truth, "noise", "rain")[6], *truth[7:]]
    assert gain(given, cleaned(given, force=True), truth) > 6


def test_a_field_draws_on_the_fields_of_both_parities():
    truth = frames(pan(4))
    given, truth = woven(through(truth, "noise", "rain")), woven(truth)
    assert gain(given, cleaned(given), truth) > 5
    # A single frame has no other field of the same parity.
    assert gain(given[:1], cleaned(given[:1], force=True), truth[:1]) > 1


def test_strength_over_one_takes_more_and_paints_no_dark_flakes(truth, snowy):
    usual, strong, scene, given = (
        np.array([frame.planes[0] for frame in clip], int)
        for clip in (cleaned(snowy), cleaned(snowy, strength=2), truth, snowy)
    )
    flakes = given - scene > 5
    assert np.maximum(strong - scene, 0)[flakes].mean() < np.maximum(usual - scene, 0)[flakes].mean()
    assert np.mean((strong - scene)[flakes] < -20) < 0.005


@pytest.mark.parametrize("lookahead", [None, 0])
def test_a_vivid_thing_leaves_no_specks_in_its_wake(lookahead):
    pictures = pan(step=(0, 0))
    for i, picture in enumerate(pictures):
        picture[50:110, 16 * i :][:, :30] = 0, 40, 255
    truth = frames(pictures)
    given = through(truth, "noise", "snow")
    for before, after, clean in list(zip(given, cleaned(given, lookahead=lookahead), truth))[4:]:
        wake = np.s_[27:53, 8 * clean.index - 24 : 8 * clean.index - 2]
        bluest = np.maximum(before.planes[2], clean.planes[2])[wake].astype(int)
        assert (after.planes[2][wake] - bluest).max() <= 8


def test_the_amount_is_steady_and_grows_with_the_weather(truth):
    light, heavy = (
        [f.notes["weather"] for f in cleaned(through(truth, "noise", "rain", density=d))] for d in (0.04, 0.25)
    )
    assert 0 < max(light) < min(heavy) <= max(heavy) < min(1.5 * min(heavy), 1)


@pytest.mark.parametrize("lookahead", [None, 0])
@pytest.mark.parametrize("name", DRY)
def test_dry_footage_comes_back_as_it_was(name, lookahead):
    clip = DRY[name]()
    assert untouched(clip, cleaned(clip, lookahead=lookahead))


def test_a_cut_parts_a_wet_shot_from_a_dry_one(truth, snowy):
    dry = frames(pan(6, photo=data.astronaut))
    clip = [replace(frame, index=i) for i, frame in enumerate(snowy + dry)]
    result = cleaned(clip)
    assert gain(snowy[-1:], result[11:12], truth[-1:]) > 5
    assert untouched(clip[12:], result[12:])


@pytest.mark.parametrize("noise", ["rain", "snow"])
@pytest.mark.parametrize("onset", [17, 20, 24])
def test_frames_before_the_weather_sets_in_are_untouched(noise, onset):
    truth = frames(pan(34))
    given = truth[:onset] + through(truth, "noise", noise)[onset:]
    result = cleaned(given)
    assert untouched(given[:onset], result[:onset])
    assert gain(given[onset:], result[onset:], truth[onset:]) > 5


def test_a_ball_and_a_ticker_survive_the_rain():
    truth, plain = frames(with_ticker(with_ball(pan()))), frames(pan())
    result = cleaned(through(truth, "noise", "rain"))
    added, kept = (np.array([a.planes[0].astype(int) - b.planes[0] for a, b in zip(c, plain)]) for c in (truth, result))
    for rows in (slice(0, 120), slice(120, None)):
        bright = added[:, rows] > 40
        assert kept[:, rows][bright].sum() > 0.85 * added[:, rows][bright].sum()


@pytest.fixture(scope="module")
def dense_snow():
    """A fixed camera's view, with a passer-by and without."""
    street = pan(24, step=(0, 0))
    for i, picture in enumerate(street):
        picture[60:74, 40 + 3 * i :][:, :6] //= 3
    return [through(frames(p), "noise", "snow", density=0.2, size=0.7) for p in (street, pan(24, step=(0, 0)))]


def test_a_fixed_camera_is_steady_in_dense_snow(dense_snow):
    def flicker(clip):
        return np.std([frame.planes[0] for frame in clip[17:]], axis=0).mean()

    assert flicker(cleaned(dense_snow[0])) < flicker(dense_snow[0]) / 19


def test_a_passer_by_in_dense_snow_is_kept(dense_snow):
    def walker(clip):
        return np.mean([frame.planes[0][60:74, 40 + 3 * frame.index :][:, :6] for frame in clip[17:]])

    given, empty = dense_snow
    assert walker(cleaned(empty)) - walker(cleaned(given)) > 0.85 * (walker(empty) - walker(given))


def test_a_flash_in_the_snow_keeps_its_light():
    truth = frames([cv2.convertScaleAbs(p, beta=10 * (i == 6)) for i, p in enumerate(pan())])
    result = cleaned(through(truth, "noise", "snow"))
    assert result[6].planes[0].mean() == pytest.approx(truth[6].planes[0].mean(), abs=2)


@pytest.mark.parametrize("sigma", [5, 20])
def test_snow_is_found_under_sensor_noise(truth, snowy, sigma):
    given, noisy = (through(clip, "noise", "gaussian", sigma=sigma) for clip in (snowy, truth))
    assert gain(given, cleaned(given), noisy) > 3


def test_repeated_frames_do_not_vouch_for_their_snow(truth, snowy):
    given, truth = ([replace(f, index=2 * f.index + i) for f in clip for i in (0, 1)] for clip in (snowy, truth))
    assert gain(given, cleaned(given), truth) > 7


def test_dark_flakes(truth, snowy):
    given, truth = ([f.with_planes(~p for p in f.planes) for f in clip] for clip in (snowy, truth))
    assert gain(given, cleaned(given), truth) > 7
    assert untouched(given, cleaned(given, polarity="bright"))
    assert untouched(snowy, cleaned(snowy, polarity="dark"))


def test_strength_and_radius(truth, snowy):
    none, half, full = (error(cleaned(snowy, strength=strength), truth) for strength in (0, 0.5, 1))
    assert error(snowy, truth) == none > half > full
    assert error(cleaned(snowy, radius=1), truth) < none
    assert error(cleaned(snowy, radius=12), truth) < half


def test_the_default_radius_removes_more_than_the_least(truth, snowy):
    assert error(cleaned(snowy), truth) < error(cleaned(snowy, radius=1), truth)


def test_without_lookahead_the_past_is_enough(truth, snowy):
    assert find("filter", "weather").bind(lookahead=0).reach[1] == 0
    assert gain(snowy[3:], cleaned(snowy, lookahead=0)[3:], truth[3:]) > 7


def test_a_frame_depends_only_on_its_window():
    def clip():
        return through(frames(pan(30)), "noise", "snow")

    step = find("filter", "weather").bind()
    whole, alone = cleaned(clip(), threads=3)[21], step.apply(Window(clip(), 21).around(0, *step.reach))
    assert whole.notes == alone.notes and whole.notes["weather"] > 0
    assert all(map(np.array_equal, whole.planes, alone.planes))


@pytest.mark.parametrize(("name", "noise", "depth"), [("weather", "snow", 10), ("dirt", "dirt", 8)])
def test_old_frames_that_are_kept_only_as_proxies_change_nothing(name, noise, depth):
    def clip():
        return through(frames(pan(44, size=(610, 1000)), depth=depth), "noise", noise)

    step = find("filter", name).bind(effort="fast")
    items = [Item.of(replace(frame, context=frame.index - 33)) for frame in clip()]
    [got] = (item.frame for item in run_chain(items, [step]))
    alone = step.apply(Window(clip(), 33).around(0, *step.reach))
    assert got.notes == alone.notes and got.notes[name] > 0
    assert all(map(np.array_equal, got.planes, alone.planes))


def test_old_frames_let_their_pixels_go():
    alive = []

    def items():
        for frame in through(frames(pan(1, size=(610, 1000))) * 60, "noise", "gaussian", sigma=1):
            planes = [plane.copy() for plane in frame.planes]
            alive.append(weakref.ref(planes[1]))
            yield Item.of(Frame(tuple(planes), frame.format, len(alive)))

    for item in run_chain(items(), [find("filter", "weather").bind()]):
        if item.frame.index == 44:
            held = sum(plane() is not None for plane in alive)
    assert held <= 14 + 8 + 3  # those ahead, the near ones behind, the centre, and two that are being passed on


def test_a_frame_that_has_had_its_turn_keeps_neither_its_origin_nor_its_earlier_states():
    alive = []

    def items():
        for frame in frames(pan(20)):
            origin, before = np.empty(1), replace(frame)
            alive.append((weakref.ref(origin), weakref.ref(before)))
            yield Item(replace(frame, origin=origin), before, before)

    for item in run_chain(items(), [find("filter", "denoise").bind()]):
        assert item.frame.origin is alive[item.frame.index][0]() is not None
        assert not any(each() is not None for pair in alive[: max(item.frame.index - 1, 0)][:15] for each in pair)


@pytest.mark.parametrize("size", [(1, 1), (2, 300), (16, 16), (17, 31), (300, 19), (40, 5000)])
def test_any_size_passes(size):
    truth = frames(pan(6, (0, 0), size))
    given = through(truth, "noise", "rain", density=0.3, size=0.5)
    result = cleaned(given)
    assert all(a.matches(b) for a, b in zip(given, result, strict=True))
    assert error(result, truth) <= error(given, truth)


def test_a_single_picture_gets_advice():
    with pytest.raises(sf.StreamfiltError, match=r"single picture.*sf\.stream"):
        sf.filters.weather(data.camera())


def test_a_picture_file_gets_a_warning(tmp_path):
    cv2.imwrite(str(tmp_path / "one.png"), pan(1)[0])
    [warning] = sf.run({"input": tmp_path / "one.png", "filters": ["weather"]}).warnings
    assert "single picture" in warning and not sf.run({"input": tmp_path / "one.png", "filters": ["auto"]}).warnings
