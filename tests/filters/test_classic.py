"""What the classic filters do to pictures with their defaults."""

import av
import cv2
import numpy as np
import pytest

import streamfilt as sf
from streamfilt.core.frame import Format, Frame, Window

SWITCHING = ["fbamf", "nafsm", "nasbsm", "otsu_median"]
FINDING = ["nafsm", "nasbsm", "otsu_median"]


@pytest.fixture
def picture():
    y, x = np.indices((144, 200))
    return np.rint(110 + 50 * np.sin(x / 19) * np.cos(y / 13) + 40 * (x > y + 60)).astype(np.uint8)


def apply(stage, frame, **parameters):
    return stage.bind(**parameters).apply(Window([frame]))


@pytest.mark.parametrize("name", SWITCHING)
def test_salt_and_pepper_from_rgb_is_removed_from_limited_range_video(name, picture):
    def as_video(grey):
        packed = av.VideoFrame.from_ndarray(np.dstack([grey] * 3), "rgb24").reformat(format="yuv444p").to_ndarray()
        return Frame(tuple(np.array(plane) for plane in packed), Format("yuv", 8, full_range=False))

    clean, noisy = as_video(picture), as_video(sf.noise.salt_pepper(picture, density=0.2, seed=1))
    assert (noisy.planes[0].min(), noisy.planes[0].max()) == (16, 235)
    result = apply(getattr(sf.filters, name), noisy)
    assert sf.metrics.psnr(clean.planes[0], result.planes[0]) > 40
    np.testing.assert_array_equal(result.planes[1:], noisy.planes[1:])


@pytest.mark.parametrize(
    ("name", "noise"), [*((name, "salt_pepper") for name in SWITCHING), ("otsu_median", "impulse")]
)
@pytest.mark.parametrize("density", [0.01, 0.5])
@pytest.mark.parametrize("full_range", [True, False])
@pytest.mark.parametrize("depth", [8, 10, 16])
def test_noise_is_found_in_every_format(name, noise, density, full_range, depth, picture):
    format = Format("yuv", depth, full_range)
    luma = np.rint(picture * format.unit).astype(np.uint8 if depth == 8 else np.uint16)
    clean = Frame((luma, luma[::2, ::2].copy(), luma[1::2, 1::2].copy()), format)
    noisy = apply(getattr(sf.noise, noise), clean, density=density, seed=3)
    result = apply(getattr(sf.filters, name), noisy)
    for was, hit, now in zip(clean.planes, noisy.planes, result.planes):
        assert sf.metrics.isnr(was, hit, now) > 18
        np.testing.assert_array_equal(now[was == hit], was[was == hit])


@pytest.mark.parametrize("name", FINDING)
@pytest.mark.parametrize("levels", [(16, 235), (5, 250), (255,), (0,)])
def test_levels_other_than_black_and_white_are_found(name, levels, picture):
    random = np.random.default_rng(1)
    noisy = np.where(random.random(picture.shape) < 0.1, random.choice(levels, picture.shape), picture).astype(np.uint8)
    assert sf.metrics.psnr(picture, getattr(sf.filters, name)(noisy)) > 40


@pytest.mark.parametrize("name", FINDING)
def test_bars_and_a_clipped_sky_are_not_taken_for_noise(name, picture):
    picture[:20] = picture[-20:] = 0
    picture[20:50, 30:120] = 255
    np.testing.assert_array_equal(getattr(sf.filters, name)(picture), picture)


@pytest.mark.parametrize("bar", [0, 16, 255])
@pytest.mark.parametrize("thickness", [4, 15, 16, 23])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_ifaf_denoises_a_letterboxed_frame(bar, thickness, turn, picture):
    noisy = sf.noise.gaussian(picture, sigma=10, seed=1)
    noisy[:thickness] = noisy[-thickness:] = bar
    result, inside = turn(sf.filters.ifaf(turn(noisy))), slice(thickness + 3, -thickness - 3)
    assert sf.metrics.isnr(picture[inside], noisy[inside], result[inside]) > 8
    assert np.abs(result[: thickness - 3].astype(int) - bar).max() <= 3


def test_ifaf_leaves_clean_graphics_alone():
    image = np.full((64, 96), 200, np.uint8)
    cv2.putText(image, "text", (5, 40), cv2.FONT_HERSHEY_SIMPLEX, 1, 30, 2)
    np.testing.assert_array_equal(sf.filters.ifaf(image), image)


def test_ifaf_takes_chroma_only_when_asked(picture):
    noisy = apply(sf.noise.gaussian, Frame((picture,) * 3, Format("yuv", 8, False)), seed=1)
    assert apply(sf.filters.ifaf, noisy).planes[1] is noisy.planes[1]
    assert sf.metrics.isnr(picture, noisy.planes[1], apply(sf.filters.ifaf, noisy, planes="all").planes[1]) > 8


@pytest.mark.parametrize("name", [*SWITCHING, "ifaf", "mean", "adaptive_median"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 130), (130, 1), (2, 2, 3), (9, 64, 4), (8, 8, 1), (33, 65, 3)])
def test_any_shape_gives_a_new_array_like_it(name, shape):
    image = sf.noise.salt_pepper(np.full(shape, 90, np.uint8), density=0.5, seed=1)
    kept = image.copy()
    result = getattr(sf.filters, name)(image)
    assert (result.shape, result.dtype) == (shape, np.uint8) and not np.shares_memory(result, image)
    np.testing.assert_array_equal(image, kept)


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [("fbamf", {"t1": 40}, "t1 .* above t2"), ("nasbsm", {"low": 200, "high": 100}, "low .* not below high")],
)
def test_thresholds_out_of_order_are_refused(name, parameters, words, picture):
    with pytest.raises(sf.PipelineError, match=words):
        getattr(sf.filters, name)(picture, **parameters)


@pytest.mark.parametrize(
    ("name", "file", "noise", "floors"),
    [
        ("fbamf", "lena_gray_512.tif", "salt_pepper", {0.1: 42.2, 0.5: 33.5, 0.9: 25.8}),
        ("nafsm", "cameraman_256.png", "salt_pepper", {0.1: 34.9, 0.5: 26.15, 0.9: 19.8}),
        ("nasbsm", "cameraman_256.png", "salt_pepper", {0.1: 34.9, 0.5: 26.15, 0.9: 19.8}),
        ("otsu_median", "lena_gray_512.tif", "salt_pepper", {0.1: 42.7, 0.4: 33.8, 0.7: 29.0}),
        ("otsu_median", "lena_gray_512.tif", "impulse", {0.1: 42.7}),
    ],
)
def test_the_standard_images(name, file, noise, floors, data):
    clean = cv2.imread(str(data / "images" / file), cv2.IMREAD_GRAYSCALE)
    for density, floor in floors.items():
        noisy = (getattr(sf.noise, noise)(clean, density=density, seed=seed) for seed in range(5))
        assert np.mean([sf.metrics.psnr(clean, getattr(sf.filters, name)(image)) for image in noisy]) > floor
