import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from rigs.strategies import planes
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import streamfilt as sf
from streamfilt.core.frame import Format, Frame
from streamfilt.metrics.catalog import MEASURES
from streamfilt.metrics.measures import changed, score


@st.composite
def pairs(draw, **limits):
    reference = draw(planes(**limits))
    peak = np.iinfo(reference.dtype).max
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    error = random.normal(0, draw(st.sampled_from([0.01, 0.1, 2])) * peak, reference.shape)
    return reference, np.clip(reference + error, 0, peak).astype(reference.dtype)


def plain_iqi_map(a, b):
    shape = tuple(min(8, side) for side in a.shape)
    x, y = (sliding_window_view(p.astype(float), shape) for p in (a, b))
    result = np.ones(x.shape[:2])
    for at in np.ndindex(result.shape):
        mx, my, spread = x[at].mean(), y[at].mean(), x[at].var() + y[at].var()
        if spread:
            result[at] *= 2 * ((x[at] - mx) * (y[at] - my)).mean() / spread
        if mx or my:
            result[at] *= 2 * mx * my / (mx**2 + my**2)
    return result


def plain_ssim(a, b):
    shape = tuple(min(11, side) for side in a.shape)
    weights = np.outer(*(np.exp(-((np.arange(n) - (n - 1) / 2) ** 2) / 4.5) for n in shape))
    x, y = (p / np.iinfo(p.dtype).max for p in (a, b))
    mx, my, xx, yy, xy = (
        (sliding_window_view(p, shape) * weights).sum((2, 3)) / weights.sum() for p in (x, y, x * x, y * y, x * y)
    )
    light = (2 * mx * my + 0.01**2) / (mx**2 + my**2 + 0.01**2)
    return np.mean(light * (2 * (xy - mx * my) + 0.03**2) / (xx + yy - mx**2 - my**2 + 0.03**2))


@given(pairs())
def test_sums_match_their_definitions(pair):
    a, b = (p.astype(float) for p in pair)
    error, energy = ((a - b) ** 2).sum(), (a**2).sum()
    assert sf.metrics.mse(*pair) == error / a.size
    assert sf.metrics.mae(*pair) == np.abs(a - b).mean()
    assert sf.metrics.sharpness(pair[1]) == ((np.diff(b) ** 2).mean() if b.shape[1] > 1 else 0)
    assert changed(*map(Frame.from_array, pair)) == (a != b).mean()
    if error and energy:
        assert sf.metrics.nmse(*pair) == pytest.approx(error / energy)
        assert sf.metrics.snr(*pair) == pytest.approx(10 * np.log10(energy / error))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_largest_errors_do_not_overflow(dtype):
    peak = np.iinfo(dtype).max
    black, white = np.zeros((1080, 1921), dtype), np.full((1080, 1921), peak, dtype)
    assert (sf.metrics.mse(black, white), sf.metrics.mae(white, black)) == (peak**2, peak)
    assert changed(Frame.from_array(black), Frame.from_array(white)) == 1


@given(pairs(max_width=300))
def test_ssim_matches_its_twin(pair):
    assert sf.metrics.ssim(*pair) == pytest.approx(plain_ssim(*pair), abs=1e-4)


@given(pairs(max_width=40))
def test_iqi_matches_its_twin(pair):
    expected = plain_iqi_map(*pair)
    np.testing.assert_allclose(sf.metrics.iqi_map(*pair), expected, atol=1e-6)
    assert sf.metrics.iqi(*pair) == pytest.approx(expected.mean())


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(11, 11), (67, 301), (40, 50, 3)])
def test_psnr_and_ssim_agree_with_scikit_image(dtype, shape):
    peak = np.iinfo(dtype).max
    clean = (np.indices(shape).sum(0) % 64 * (peak // 64)).astype(dtype)
    noisy = sf.noise.gaussian(clean, sigma=12, seed=1)
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2 if shape[2:] else None}
    options["data_range"] = peak
    assert sf.metrics.ssim(clean, noisy) == pytest.approx(structural_similarity(clean, noisy, **options), abs=1e-5)
    assert sf.metrics.psnr(clean, noisy) == pytest.approx(peak_signal_noise_ratio(clean, noisy))
    assert sf.metrics.iqi_map(clean, noisy).shape == (shape[0] - 7, shape[1] - 7, *shape[2:])


@pytest.mark.parametrize("shape", [(1, 1), (3, 20), (16, 16)])
def test_identical_and_flat_frames_give_valid_json(shape):
    def flat(level):
        return Frame.from_array(np.full(shape, level, np.uint8))

    for levels in np.ndindex(3, 3, 3):
        json.dumps(score(MEASURES, *(flat(127 * level) for level in levels)), allow_nan=False)
    for level in (0, 200):
        row = score(MEASURES, flat(level), flat(level), flat(level))
        assert [row[name] for name in ("psnr", "snr", "isnr", "nmse", "ssim", "iqi")] == [100, 100, 0, 0, 1, 1]
    assert score(["iqi"], flat(0), flat(100), flat(200)) == {"iqi": pytest.approx(0.8), "iqi_in": 0}


def test_score_counts_each_sample_once_and_follows_the_depth():
    def frame(luma):
        planes = np.full((4, 4), luma, np.uint16), *np.full((2, 2, 2), 512, np.uint16)
        return Frame(planes, Format("yuv", 10, False))

    row = score(["psnr", "isnr", "mse"], frame(130), frame(103), frame(100))
    assert list(row) == ["psnr", "psnr_in", "isnr", "mse", "mse_in"]
    assert (row["mse"], row["mse_in"], row["isnr"]) == (6, 600, pytest.approx(20))
    assert row["psnr"] == pytest.approx(10 * np.log10(1023**2 / 6))
    assert list(score(MEASURES, frame(1), frame(2), None)) == ["sharpness", "sharpness_in"]


@pytest.mark.parametrize("measure", [sf.metrics.psnr, sf.metrics.ssim, sf.metrics.snr, sf.metrics.iqi_map])
@pytest.mark.parametrize(
    ("other", "words"),
    [
        (np.zeros((6, 4), np.uint8), "6×4 .* 4×6"),
        (np.zeros((4, 6, 3), np.uint8), "1 channel .* 3 channels"),
        (np.zeros((4, 6), np.uint16), "8 bits .* 16 bits"),
        (np.zeros((4, 6)), "float64"),
    ],
)
def test_mismatched_arrays_are_explained(measure, other, words):
    with pytest.raises(sf.PipelineError, match=words):
        measure(np.zeros((4, 6), np.uint8), other)


def test_the_catalog_loads_no_kernel():
    code = "import sys, streamfilt.metrics.catalog; sys.exit(bool({'numba', 'cv2'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
