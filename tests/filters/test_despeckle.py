import cv2
import numpy as np
import pytest
import skimage.data
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rigs.strategies import planes

import streamfilt as sf
from streamfilt.core.frame import Format, Frame, Window
from streamfilt.core.frame_in_flight import Item
from streamfilt.filters._despeckle import despeckle, estimate, repair_plan
from streamfilt.pipeline.chain import run_chain

KINDS = "salt_pepper", "impulse", "uniform"
CAMERA, CAT = skimage.data.camera()[60:316, 130:450].copy(), skimage.data.chelsea()[20:276, 60:380].copy()
psnr = sf.metrics.psnr


def spoil(frame, kind, **values):
    return getattr(sf.noise, kind).bind(seed=1, **values).apply(Window([frame]))


def clean(frame, **values):
    return despeckle.bind(**values).apply(Window([frame]))


def run(frames, threads=1, **values):
    return [item.frame for item in run_chain(map(Item.of, frames), [despeckle.bind(**values)], threads)]


def limited(image, depth=8, index=0):
    """An RGB picture as limited-range 4:2:0."""
    y, v, u = cv2.split(cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb).astype(np.float32))
    u, v = (128 + (cv2.resize(c, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA) - 128) * 224 / 255 for c in (u, v))
    kind = np.uint8 if depth == 8 else np.uint16
    samples = (np.rint(plane * 2 ** (depth - 8)).astype(kind) for plane in (16 + y * 219 / 255, u, v))
    return Frame(tuple(samples), Format("yuv", depth, False), index)


def pan(count):
    whole = skimage.data.camera()
    return [Frame.from_array(whole[100 + i : 292 + i, 130 + 3 * i : 386 + 3 * i], i) for i in range(count)]


def captioned(image):
    """The picture with bars, a clipped patch and thin text; and where the text is."""
    image, text = image.copy(), np.zeros(image.shape[:2], np.uint8)
    image[:36] = image[-36:] = 0
    image[50:90, 170:240] = 255
    for y in (24, len(image) - 50):
        cv2.putText(text, "Thin white text 0123456789", (8, y), cv2.FONT_HERSHEY_SIMPLEX, 0.5, 255)
    image[text > 110] = 255
    return image, text > 110


def jpeg(image, quality):
    return cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1], cv2.IMREAD_UNCHANGED)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("density", [0.005, 0.1, 0.6])
def test_estimate_names_the_kind_and_density(kind, density):
    for frame in Frame.from_array(CAMERA), Frame.from_array(CAT), limited(CAT), limited(CAT, 10):
        found = estimate(spoil(frame, kind, density=density))
        assert found == (kind, pytest.approx(density, rel=0.25 if density < 0.1 else 0.1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sigma", [8, 20])
def test_sparse_impulses_are_found_on_top_of_sensor_noise(kind, sigma):
    grainy = sf.noise.gaussian(CAMERA, sigma=sigma, seed=5)
    noisy = getattr(sf.noise, kind)(grainy, density=0.01, seed=1)
    assert psnr(grainy, despeckle(noisy)) > psnr(grainy, noisy) + 5


@pytest.mark.parametrize("name", ["camera", "chelsea", "grass", "gravel", "hubble_deep_field", "page", "text", "logo"])
def test_a_frame_without_impulses_is_passed_on(name):
    image = np.ascontiguousarray(np.atleast_3d(getattr(skimage.data, name)())[..., :3])
    frame = Frame.from_array(image)
    clipped = [Frame.from_array(cv2.addWeighted(image, 1, image, 0, lift)) for lift in (-90, 90)]
    grainy = [spoil(f, "gaussian", sigma=sigma) for f in (frame, *clipped) for sigma in (6, 25)]
    for each in frame, *grainy, spoil(frame, "rain"), spoil(frame, "snow"):
        result = clean(each)
        assert all(a is b for a, b in zip(result.planes, each.planes))
        assert result.notes == {"impulses": 0} and estimate(each) == ("none", 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("density", [0.02, 0.2, 0.6])
@pytest.mark.parametrize("image", [CAMERA, CAT], ids=["gray", "rgb"])
def test_it_beats_the_medians(image, kind, density):
    noisy = getattr(sf.noise, kind)(image, density=density, seed=1)
    rival = max(psnr(image, cv2.medianBlur(noisy, size)) for size in (3, 5, 7))
    fast, best = (psnr(image, despeckle(noisy, effort=effort)) for effort in ("fast", "best"))
    assert fast > rival + 2.5 and best > fast - 0.3


@pytest.mark.parametrize("image", [CAMERA, CAT], ids=["gray", "rgb"])
def test_force_removes_impulses_that_are_too_few_to_detect(image):
    noisy, spot = image.copy(), np.s_[[150, 200], [40, 61]]
    noisy[spot] = np.where(image[spot] < 128, 255, 0)
    assert_array_equal(despeckle(noisy), noisy)
    forced = despeckle(noisy, force=True)
    assert np.abs(forced[spot].astype(int) - image[spot]).max() < 25 and psnr(image, forced) > 40


def test_only_the_impulses_change():
    noisy = sf.noise.salt_pepper(CAT, density=0.3, seed=1)
    plain = (noisy > 0) & (noisy < 255)
    assert_array_equal(despeckle(noisy)[plain], noisy[plain])


def test_sparse_impulses_in_one_channel_at_a_time_cost_no_colour_detail():
    grass = skimage.data.grass()[:256, :320]
    image = np.dstack([grass, grass, grass // 2])
    assert psnr(image, despeckle(sf.noise.uniform(image, density=0.01, seed=1))) > 42


def test_a_plane_without_impulses_is_passed_on():
    frame = limited(CAT)
    noisy = frame.with_planes([spoil(frame, "salt_pepper").planes[0], *frame.planes[1:]])
    result = clean(noisy)
    assert result.planes[1] is frame.planes[1] and result.notes["impulses"] == pytest.approx(0.1, rel=0.1)


def test_the_other_channels_help():
    noisy = sf.noise.salt_pepper(CAT, density=0.3, seed=1)
    apart = np.dstack([despeckle(noisy[..., c]) for c in range(3)])
    assert psnr(CAT, despeckle(noisy)) > psnr(CAT, apart) + 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("depth", [10, 16])
def test_deep_frames_come_out_as_well(kind, depth):
    def score(frame):
        result = clean(spoil(frame, kind, density=0.2))
        assert result.planes[0].dtype == frame.planes[0].dtype and result.planes[0].max() <= frame.format.peak
        return 10 * np.log10(np.mean(((result.planes[0] - frame.planes[0].astype(float)) / frame.format.unit) ** 2))

    assert score(limited(CAT, depth)) == pytest.approx(score(limited(CAT)), abs=0.5)


def test_full_range_impulses_in_limited_range_video():
    frame = limited(CAT)
    noisy = frame.with_planes(sf.noise.salt_pepper(plane, density=0.2, seed=1) for plane in frame.planes)
    assert psnr(frame.planes[0], clean(noisy).planes[0]) > 40


def test_bars_and_text_without_noise_are_untouched():
    image, _ = captioned(CAMERA)
    assert_array_equal(despeckle(image), image)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("density", "kept"), [(0.01, 0.95), (0.1, 0.8)])
def test_bars_highlights_and_text_survive_with_noise(kind, density, kept):
    image, text = captioned(CAMERA)
    result = despeckle(getattr(sf.noise, kind)(image, density=density, seed=1))
    assert (result[text] > 200).mean() > kept
    assert result[-34:].mean() < 1.5 and result[52:88, 172:238].mean() > 253.5


def test_bars_survive_dense_noise():
    image, _ = captioned(CAMERA)
    assert despeckle(sf.noise.salt_pepper(image, density=0.8, seed=1))[-32:].mean() < 1


@pytest.mark.parametrize("kind", ["salt_pepper", "uniform"])
@pytest.mark.parametrize("density", [0.02, 0.15])
def test_smeared_impulses(kind, density):
    add = getattr(sf.noise, kind)
    for image in CAMERA, CAT:
        noisy = jpeg(add(image, density=density, seed=1), 75)
        rival = max(psnr(image, f(noisy)) for f in (sf.filters.median, sf.filters.fuzzy_median))
        assert psnr(image, despeckle(noisy)) > rival + 1
    frame, noisy = limited(CAT), limited(add(CAT, density=density, seed=1))
    assert estimate(noisy).kind == "smeared"
    for truth, plane, ours, lead in zip(frame.planes, noisy.planes, clean(noisy).planes, (1, 0, 0)):
        assert psnr(truth, ours) > psnr(truth, sf.filters.median(plane)) + lead


@pytest.mark.parametrize(("kind", "density", "gain"), [("salt_pepper", 0.5, 4), ("uniform", 0.1, 3)])
def test_other_frames_help(kind, density, gain):
    frames = pan(5)
    noisy = [spoil(frame, kind, density=density) for frame in frames]
    alone, past, both = (
        psnr(frames[2].planes[0], result.planes[0])
        for result in (clean(noisy[2]), run(noisy, lookahead=0)[2], run(noisy)[2])
    )
    assert past > alone + gain / 2 and both > alone + gain


def test_a_still_caption_over_a_moving_scene_is_clearer_in_video():
    frames = [frame.with_planes([captioned(frame.planes[0])[0]]) for frame in pan(5)]
    text = captioned(frames[2].planes[0])[1]
    noisy = [spoil(frame, "salt_pepper", density=0.3) for frame in frames]
    alone, together = ((result.planes[0][text] > 200).mean() for result in (clean(noisy[2]), run(noisy)[2]))
    assert together > max(alone + 0.1, 0.8)


def test_nothing_leaks_across_a_cut_and_a_burst_of_one_frame_is_cleaned():
    frames = [Frame.from_array(CAT[:192, :256, 1], i) if i != 2 else pan(3)[2] for i in range(5)]
    frames[2] = spoil(truth := frames[2], "salt_pepper", density=0.3)
    results = run(frames)
    assert [result.notes["impulses"] > 0 for result in results] == [False, False, True, False, False]
    assert psnr(truth.planes[0], results[2].planes[0]) > psnr(truth.planes[0], clean(frames[2]).planes[0]) - 0.2


def test_a_close_case_goes_by_the_window():
    def first(low, high):
        tries = (spoil(Frame.from_array(CAMERA, i), "salt_pepper", density=0.0002 + i * 2e-6) for i in range(200))
        return next(frame for frame in tries if low < repair_plan.evidence(frame) < high)

    under, over = first(0.5, 1), first(1, 1.9)
    assert all(result.notes["impulses"] for result in run([over, over, under, over, over]))
    assert not any(result.notes["impulses"] for result in run([under, under, over, under, under]))


def test_faint_smeared_impulses_between_clear_ones_are_cleaned():
    def smeared(density):
        return limited(sf.noise.uniform(CAT, density=density, seed=1))

    clear, faint = smeared(0.02), smeared(0.0006)
    assert clean(faint).notes["impulses"] == 0
    assert all(result.notes["impulses"] for result in run([clear, faint, faint, clear]))


def test_the_dots_of_a_page_of_text_are_no_impulses():
    page = np.zeros((300, 400), np.uint8)
    for y in range(16, 300, 20):
        cv2.putText(page, "it is i.i.d.; fill in, e.g. 3.14: list(i, j) ... limit", (3, y), 0, 0.5, 255)
    for image in page, 255 - page, np.where(page > 110, 255, 0).astype(np.uint8):
        assert_array_equal(despeckle(image), image)


@pytest.mark.parametrize("kind", ["impulse", "uniform"])
def test_the_result_depends_on_neither_threads_nor_the_start(kind):
    def frames():
        return [spoil(frame, kind, density=0.2) for frame in pan(8)]

    whole, later = run(frames(), threads=3), run(frames()[2:])
    for one, other in zip(whole[4:], later[2:]):
        assert_array_equal(one.planes[0], other.planes[0])


@given(planes(max_height=40), st.sampled_from(["gray", "rgb", "yuv"]), st.booleans(), st.booleans())
def test_any_frame_keeps_its_shape_and_its_input(plane, model, best, force):
    rest = [np.roll(plane, n) if model == "rgb" else plane[::2, ::2].copy() for n in (1, 2) if model != "gray"]
    layout = Format(model, 8 * plane.itemsize)
    frames = [Frame(tuple(np.roll(p, 3 * i) for p in (plane, *rest)), layout, i) for i in range(3)]
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        result = run(frames, effort="best" if best else "fast", force=force)[0]
    assert result.matches(frames[0]) and all(p.flags.c_contiguous and p.dtype == plane.dtype for p in result.planes)
    assert_array_equal(frames[0].planes[0], plane)


@pytest.mark.parametrize(
    ("kind", "effort", "least"),
    [
        ("salt_pepper", "best", {0.1: 46.5, 0.3: 40.5, 0.5: 36.3, 0.7: 32.7, 0.9: 27.7}),
        ("salt_pepper", "fast", {0.1: 44.03, 0.3: 38.24, 0.5: 35.01, 0.7: 31.38, 0.9: 26.91}),
        ("uniform", "best", {0.2: 36.5, 0.4: 31.5, 0.6: 26.5}),
    ],
)
def test_lena(data, kind, effort, least):
    image = cv2.imread(str(data / "images" / "lena_gray_512.tif"), cv2.IMREAD_GRAYSCALE)
    for density, decibels in least.items():
        assert psnr(image, despeckle(getattr(sf.noise, kind)(image, density=density, seed=1), effort=effort)) > decibels
