import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs import weather_clips
from rigs.clips import cli, ffmpeg, make
from rigs.strategies import planes
from rigs.weather_clips import gain, pan, through, woven
from skimage import data
from twins import dehaze as twin

import streamfilt as sf
from streamfilt.filters._dehaze.recovery import unveil

SIZE = 270, 480


def scene(count=1, photo=data.coffee):
    return pan(count, size=SIZE, photo=photo)


def frames(pictures, model="yuv", depth=8):
    """The rig's frames have Cr before Cb, which matters to a filter that knows blue from red."""
    clip = weather_clips.frames(pictures, model, depth)
    return [each.with_planes(each.planes[n] for n in (0, 2, 1)) for each in clip] if model == "yuv" else clip


def hazy(picture, transmission=0.5, airlight=(210, 210, 210)):
    return np.rint(picture * transmission + np.array(airlight) * (1 - transmission)).astype(np.uint8)


def grainy(picture, sigma, seed=0):
    grain = np.random.default_rng(seed).normal(0, sigma, (*picture.shape[:2], 1))
    return np.rint(picture + grain).clip(0, 255).astype(np.uint8)


def cleaned(clip, **values):
    return through(clip, "filter", "dehaze", **values)


def change(picture, **values):
    return sf.filters.dehaze(picture, **values).astype(float) - picture


def same(one, other):
    return all(np.array_equal(p, q) for a, b in zip(one, other, strict=True) for p, q in zip(a.planes, b.planes))


@given(planes(), st.integers(1, 5), st.booleans(), st.booleans(), st.integers(0, 2**32))
def test_the_kernel_matches_its_twin(plane, rows, is_chroma, limited, seed):
    random = np.random.default_rng(seed)
    peak = int(np.iinfo(plane.dtype).max)
    luma = random.permutation(plane.ravel()).reshape(plane.shape)
    ranges = (0, 5), (0.1, 1), (-0.2 * peak, 0.2 * peak)
    strips = np.float32([random.uniform(*each, (rows, plane.shape[1])) for each in ranges])
    black, span = (16 * peak // 255, 219 * peak // 255) if limited else (0, peak)
    arguments = plane, luma, strips, black, span, is_chroma, (peak + 1) // 2, peak
    result = np.empty_like(plane)
    unveil(*arguments, result)
    # Half a step of rounding, and a twentieth of an 8-bit level for float32.
    assert np.abs(result - twin.unveil(*arguments)).max() <= 0.5 + peak / 255 / 20


@pytest.mark.parametrize("transmission", [0.4, 0.7])
@pytest.mark.parametrize(("model", "depth"), [("yuv", 8), ("yuv", 10), ("rgb", 8), ("rgb", 16), ("gray", 12)])
def test_haze_is_lifted(model, depth, transmission):
    pictures = scene(3)
    truth = frames(pictures, model, depth)
    veiled = frames([hazy(picture, transmission) for picture in pictures], model, depth)
    result = cleaned(veiled)
    assert gain(veiled, result, truth) > 6
    assert all(gain(veiled, result, truth, plane) > 3 for plane in range(len(truth[0].planes)))


def test_haze_that_thickens_with_distance_is_lifted_more_there():
    truth = scene()[0]
    veiled = hazy(truth, np.linspace(0.4, 0.8, SIZE[0])[:, None, None])
    result = sf.filters.dehaze(veiled)
    for part in (np.s_[:90], np.s_[-90:]):
        assert sf.metrics.psnr(truth[part], result[part]) > sf.metrics.psnr(truth[part], veiled[part]) + 3


def test_a_blue_veil_takes_its_tint_with_it():
    grey = np.dstack([data.camera()[200:]] * 3)
    veiled = hazy(grey, airlight=(180, 200, 230))
    before, after = (np.mean(each[..., 2] - each[..., 0].astype(float)) for each in (veiled, sf.filters.dehaze(veiled)))
    assert abs(after) < before / 2


@pytest.mark.parametrize("photo", [data.coffee, data.astronaut])
def test_a_clear_shot_is_untouched_unless_forced(photo):
    clip = frames(scene(3, photo))
    assert same(cleaned(clip), clip)
    assert not same(cleaned(clip, force=True), clip)


def test_line_art_on_black_is_untouched():
    picture = np.zeros((*SIZE, 3), np.uint8)
    cv2.circle(picture, (200, 130), 70, (130, 170, 240), -1)
    cv2.line(picture, (0, 250), (480, 200), (255, 255, 255), 3)
    assert not change(picture).any()


def test_strength_scales_the_change():
    none, half, whole, double = (np.abs(change(hazy(scene()[0]), strength=s)).mean() for s in (0, 0.5, 1, 2))
    assert none == 0
    assert half == pytest.approx(whole / 2, rel=0.1)
    assert double > 1.2 * whole


FLAT_AREAS = {
    "overcast sky": (np.s_[:130], (200, 200, 200), (200, 200, 200)),
    "sky that darkens upwards": (np.s_[:130], (150, 150, 150), (205, 205, 205)),
    "blue sky": (np.s_[:130], (120, 160, 220), (195, 205, 225)),
    "snow field": (np.s_[-130:], (225, 228, 235), (205, 208, 218)),
    "white wall": (np.s_[:, :200], (225, 220, 210), (215, 210, 200)),
}


@pytest.mark.parametrize("name", FLAT_AREAS)
def test_flat_bright_areas_keep_their_level_colour_and_grain_up_to_their_edges(name):
    part, top, bottom = FLAT_AREAS[name]
    picture = hazy(scene()[0])
    flat = np.zeros(SIZE, bool)
    flat[part] = True
    picture[part] = np.linspace(top, bottom, len(picture[part]))[:, None]
    picture[60:210, 90:110] = 115  # a post, around which a halo would show
    flat[60:210, 90:110] = False
    picture = grainy(picture, 2)
    difference = change(picture)
    assert difference[~flat].mean() < -30
    assert np.abs(cv2.blur(difference * flat[..., None], (5, 5))).max() < 4
    grain = [np.diff(each, axis=1)[flat[:, 1:] & flat[:, :-1]].std() for each in (picture * 1.0, picture + difference)]
    assert grain[1] < 1.1 * grain[0]


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_the_sky_is_sought_where_a_player_shows_the_top(turns):
    picture = hazy(scene()[0], airlight=(240, 240, 240))
    picture[:110] = 150
    stored = replace(frames([np.rot90(picture, -turns).copy()], "gray")[0], rotation=90 * turns)
    result = np.rot90(cleaned([stored])[0].planes[0], turns)
    assert result[:110].min() >= 147
    assert result[110:].mean() < picture[110:].mean() - 30


def test_black_bars_and_captions_keep_their_levels_and_do_not_hide_the_haze():
    plain = hazy(scene()[0])
    picture = plain.copy()
    picture[:30] = picture[-30:] = 0
    for colour, thickness in (((0, 0, 0), 6), ((255, 255, 255), 2)):
        cv2.putText(picture, "Fog closes the pass", (110, 215), cv2.FONT_HERSHEY_SIMPLEX, 0.8, colour, thickness)
    difference = change(picture)
    assert not difference[(picture == 0) | (picture == 255)].any()
    untouched = (picture == plain).all(axis=2)
    assert np.abs(difference - change(plain))[untouched].mean() < 0.1 * np.abs(difference[untouched]).mean()


def test_limited_range_keeps_its_black_and_gives_the_same_picture():
    picture = hazy(scene()[0])
    picture[:30] = 0
    [full] = frames([picture], "gray")
    squeezed = np.rint(full.planes[0] * (219 / 255) + 16).astype(np.uint8)
    [result] = cleaned([replace(full, planes=(squeezed,), format=replace(full.format, full_range=False))])
    assert (result.planes[0][:30] == 16).all()
    assert np.abs((result.planes[0] - 16.0) * (255 / 219) - cleaned([full])[0].planes[0]).mean() < 1


@pytest.mark.parametrize("lookahead", [None, 0])
def test_a_passing_shadow_does_not_jolt_the_rest_of_the_picture(lookahead):
    pictures = [hazy(scene()[0]) for _ in range(20)]
    pictures[15][100:150, 200:250] = 30
    beside = np.s_[100:150, 260:320]
    clip = frames(pictures)
    alone = [cleaned([clip[number]])[0].planes[0][beside].mean() for number in (14, 15)]
    result = [frame.planes[0][beside].mean() for frame in cleaned(clip, lookahead=lookahead)]
    assert np.abs(np.diff(result)).max() < abs(alone[1] - alone[0]) / 4


def test_the_footage_s_own_flicker_is_not_multiplied():
    clip = frames([hazy(scene()[0]) + np.uint8(2 * (number % 2)) for number in range(16)])
    assert np.abs(np.diff([frame.planes[0].mean() for frame in cleaned(clip)])).max() < 3


@pytest.mark.parametrize("lookahead", [None, 0])
@pytest.mark.parametrize("transmission", [0.4, 1])
def test_each_shot_is_treated_as_if_it_stood_alone(lookahead, transmission):
    first = [hazy(picture) for picture in scene(5)]
    second = [hazy(picture, transmission) for picture in scene(5, data.astronaut)]
    apart = [frame for shot in (first, second) for frame in cleaned(frames(shot), lookahead=lookahead)]
    assert same(cleaned(frames(first + second), lookahead=lookahead, threads=3), apart)


def test_the_two_fields_get_the_same_treatment():
    [frame] = woven(frames([hazy(scene()[0])] * 2))
    difference = cleaned([frame])[0].planes[0].astype(float) - frame.planes[0]
    assert difference.mean() < -30
    assert abs(difference[0::2].mean() - difference[1::2].mean()) < 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 2000, 3), (2000, 1, 3), (3, 5, 2), (17, 9, 1)])
@pytest.mark.parametrize("level", [0, 128, 255])
def test_blank_pictures_of_any_shape_stay_blank(shape, level):
    picture = np.full(shape, level, np.uint8)
    assert np.abs(change(picture)).max() <= 1


def test_alpha_is_left_alone():
    picture = hazy(scene()[0])
    alpha = picture[..., 0]
    assert np.array_equal(
        sf.filters.dehaze(np.dstack([picture, alpha])), np.dstack([sf.filters.dehaze(picture), alpha])
    )


def test_analyze_suggests_it_and_auto_leaves_the_haze(tmp_path):
    pictures = [hazy(picture) for picture in scene(3)]
    diagnosis = json.loads(cli("analyze", make(tmp_path / "fog.mkv", pictures), "--json").stdout)
    assert diagnosis["found"]["haze"]["amount"] == pytest.approx(0.5, abs=0.1)
    assert diagnosis["pipeline"]["filters"] == ["dehaze"]
    assert same(through(frames(pictures), "filter", "auto"), frames(pictures))


@pytest.mark.parametrize("curve", ["smpte2084", "arib-std-b67"])
def test_hdr_is_refused_and_never_suggested(tmp_path, curve):
    plain = make(tmp_path / "fog.mkv", [hazy(picture) for picture in scene(3)])
    tagging = "-vf", f"setparams=color_trc={curve}", "-color_trc", curve
    clip = ffmpeg("-i", plain, *tagging, "-pix_fmt", "yuv420p10le", "-c:v", "ffv1", tmp_path / "hdr.mkv")
    done = cli("clean", clip, "-o", tmp_path / "out.mkv", "-f", "dehaze")
    assert done.returncode == 2 and "Tone-map" in done.stderr
    assert not (tmp_path / "out.mkv").exists()
    assert "haze" not in json.loads(cli("analyze", clip, "--json").stdout)["found"]


def test_a_dim_wood_beside_snow_does_not_turn_to_night():
    picture = np.full(SIZE, 250, np.uint8)
    picture[:170] = data.grass()[:170, :480] // 12 + 70
    assert 30 < sf.filters.dehaze(picture)[:150].mean() < picture[:150].mean() - 20


def test_a_blank_grey_picture_is_not_called_hazy():
    assert cleaned(frames([grainy(np.full((*SIZE, 3), 120), 2)]))[0].notes["haze"] == 0
