"""The impulse noises and Gaussian noise."""

import numpy as np
import pytest
from rigs.clips import make, pixels, run

import streamfilt as sf


@pytest.mark.parametrize(
    ("name", "levels"),
    [("impulse", {*range(10), *range(246, 256)}), ("salt_pepper", {0, 255}), ("uniform", set(range(256)) - {128})],
)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_impulses(name, levels, dtype):
    unit = np.iinfo(dtype).max // 255
    image, noise = np.full((200, 200, 3), 128 * unit, dtype), getattr(sf.noise, name)
    noisy = noise(image, density=0.2, seed=1)
    hit = noisy != image
    assert set(noisy[hit] / unit) == levels and noisy[hit].mean() / unit == pytest.approx(127.5, abs=2)
    assert hit.mean() == pytest.approx(0.2, abs=0.005) and hit.all(-1).mean() == pytest.approx(0.008, abs=0.002)
    assert np.array_equal(noisy, noise(image, density="20%", seed=1))
    assert not any(np.array_equal(noisy, noise(image, density=0.2, **other)) for other in ({}, {"seed": 1, "frame": 1}))


def test_impulses_in_limited_range_sit_at_its_black_and_white(tmp_path):
    run(make(tmp_path / "in.mkv", 1), tmp_path / "out.mkv", [], noise=["salt_pepper:density=1"])
    planes = pixels(tmp_path / "out.mkv", "yuv420p")[0]
    assert set(planes[:64].flat) == {16, 235} and set(planes[64:].flat) == {16, 240}


def test_gaussian():
    image = np.full((200, 200, 3), 128 * 257, np.uint16)
    apart, together = (sf.noise.gaussian(image, sigma=10, luma_only=only, seed=1) / 257 for only in (False, True))
    assert (apart.mean(), apart.std(), together.std()) == pytest.approx((128, 10, 10), abs=0.15)
    assert np.ptp(together, axis=-1).max() == 0 < np.ptp(apart, axis=-1).mean()
