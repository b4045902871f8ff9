import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs.strategies import planes
from rigs.weather_clips import frames, pan, through

import streamfilt as sf
from streamfilt.noise._overlay import _mix
from streamfilt.noise._rain_snow import _draw

BLACK = np.zeros((270, 480), np.uint8)
both = pytest.mark.parametrize("noise", [sf.noise.rain, sf.noise.snow], ids=["rain", "snow"])


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 2**32))
def test_particles_agree_with_their_twin(height, width, seed):
    particles = np.random.default_rng(seed).uniform((-9, -9, -20, 0.5, 0.2, 0.6, 0), (39, 39, 20, 30, 5, 3, 1), (6, 7))
    got, wanted = np.ones((height, width + 16), np.float32), np.ones((height, width))
    _draw(particles, got)
    points = np.arange(width) + 1j * np.arange(height)[:, None]
    for x, y, dx, dy, radius, blur, opacity in particles:
        along = np.clip(((points - complex(x, y)) / complex(dx, dy)).real, -0.5, 0.5)
        inside = np.clip((radius + blur - np.abs(points - complex(x, y) - along * complex(dx, dy))) / (2 * blur), 0, 1)
        wanted *= 1 - opacity * (3 * inside**2 - 2 * inside**3) * (1 - 1.4 * along**2)
    np.testing.assert_allclose(got[:, :width], wanted, atol=1e-5)


@given(planes(), st.integers(0, 255), st.integers(0, 2**32))
def test_whitening_agrees_with_its_twin(plane, white, seed):
    plane, cover = plane.ravel(), np.random.default_rng(seed).random(plane.size, np.float32)
    _mix(plane, cover, white, got := np.empty_like(plane))
    assert np.abs(got - ((1 - cover.astype(float)) * plane + cover * white)).max() <= 0.51


@both
def test_a_frame_follows_from_its_seed_and_number(noise):
    picture = noise(BLACK, seed=1, frame=10**6)
    assert np.array_equal(picture, noise(BLACK, seed=1, frame=10**6))
    assert not np.array_equal(picture, noise(BLACK, seed=2, frame=10**6))
    assert not np.array_equal(picture, noise(BLACK, seed=1, frame=10**6 + 1))


@both
@pytest.mark.parametrize("density", [0, 0.03, 0.12, 0.5])
def test_density_is_about_the_share_covered(noise, density):
    covered = np.mean([noise(BLACK, seed=1, density=density, frame=i) > 8 for i in (0, 500)])
    assert 0.6 * density <= covered <= 1.6 * density


@pytest.mark.parametrize("wind", [-1, 1])
def test_snow_drifts_down_and_with_the_wind(wind):
    a, b = (np.fft.fft2(sf.noise.snow(BLACK, seed=1, wind=wind, frame=i)) for i in (7, 8))
    likeness = np.fft.fftshift(np.fft.ifft2(b * a.conj()).real)
    y, x = np.subtract(np.unravel_index(likeness.argmax(), BLACK.shape), (135, 240))
    assert y > 0 and x * wind > 0


@both
def test_size_makes_particles_wider(noise):
    fine, coarse = (noise(BLACK, seed=1, size=size).astype(float) for size in (0.5, 3))
    assert np.abs(np.diff(fine)).sum() / fine.sum() > 1.5 * np.abs(np.diff(coarse)).sum() / coarse.sum()


@pytest.mark.parametrize("name", ["rain", "snow"])
@pytest.mark.parametrize("size", [(1, 1), (3, 200), (61, 83)])
def test_weather_whitens_deep_odd_frames(name, size):
    clean = frames(pan(1, size=size), depth=10)
    (y, u, _), (wet_y, wet_u, _) = clean[0].planes, through(clean, "noise", name, density=0.5)[0].planes
    assert (y <= wet_y).all() and wet_y.max() <= 1023
    assert (np.abs(wet_u.astype(int) - 512) <= np.abs(u.astype(int) - 512)).all()


@both
def test_opacity_softness_and_speed(noise):
    usual, faint, soft, fast = (
        noise(BLACK, seed=1, **values).astype(float) for values in ({}, {"opacity": 0.1}, {"softness": 2}, {"speed": 3})
    )
    assert faint.mean() < usual.mean() / 2
    assert np.abs(np.diff(soft, axis=1)).max() < np.abs(np.diff(usual, axis=1)).max()
    assert np.abs(np.diff(fast, axis=0)).mean() < np.abs(np.diff(usual, axis=0)).mean()
