"""The weather filter's kernels against slow twins."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from rigs.strategies import planes
from scipy import ndimage

from streamfilt.filters._weather import background_model, exposure_matching, features, full_size_blend, luma_proxy, unet

seeds = st.integers(0, 2**32)


def stack_of_nine(seed, height, width):
    random = np.random.default_rng(seed)
    scene = random.integers(0, 256) + random.normal(0, random.choice([2, 30]), (9, height, width))
    return np.clip(scene + 90 * (random.random(scene.shape) < 0.1), 0, 255).astype(np.uint8)


@given(seeds, st.integers(1, 3), st.integers(1, 4))
def test_clues(seed, rows, columns):
    nine = stack_of_nine(seed, 8 * rows, 16 * columns)
    long_run = nine[0, ::-1]
    got, x, others = features.gather(nine[0], nine[1:], long_run), nine[0].astype(float), nine[1:].astype(float)
    ordered = np.sort(others, axis=0)
    halves = [np.sort(half, axis=0)[1] for half in (others[:4], others[4:])]
    openings = [ndimage.grey_opening(x, side, mode="nearest") for side in (5, 15)]
    ranks = [ordered[0], long_run, *ordered[[2, 4, 6]]]
    np.testing.assert_array_equal(got[:12], [x, others[0], others[4], *halves, *ranks, *openings])

    def smoothed(plane, down, across):
        return ndimage.correlate(plane, np.outer(down, across) / np.sum(down) / np.sum(across), mode="mirror")

    three, seven, bell = [1, 2, 1], [1, 6, 15, 20, 15, 6, 1], np.exp(-(np.arange(-4, 5) ** 2) / 12.5)
    excess, low = np.clip(x - np.ceil((ordered[2] + ordered[4]) / 2), -48, 207), ordered[2]
    wanted = [x - smoothed(excess, *shape) for shape in ((three, three), (bell, [1]), (seven, seven))]
    wanted += [
        smoothed(x, three, three),
        128 + low - smoothed(low, three, three),
        ndimage.morphological_gradient(low, 3),
    ]
    np.testing.assert_allclose(got[12:], np.clip(wanted, 0, 255), atol=2)  # OpenCV blurs in 8-bit fixed point


@given(seeds, st.integers(1, 3), st.integers(1, 4))
def test_plate(seed, rows, columns):
    sixteen = np.concatenate([stack_of_nine(seed + i, 8 * rows, 16 * columns)[:8] for i in (0, 1)])
    background_model.lower_middle(sixteen, background_model._PAIRS, got := np.empty_like(sixteen[0]))
    assert np.abs(got - np.sort(sixteen, axis=0)[5:9].mean(axis=0)).max() <= 0.5


def slow_judge(given, setting):
    weights = np.load(unet.WEIGHTS)

    def layer(name, source):
        weight = weights[f"{name}.weight"].astype(float)
        result = np.array(
            [sum(ndimage.correlate(p, w, mode="constant") for p, w in zip(source, row)) for row in weight]
        )
        return result + (weights[f"{name}.bias"][:, None, None] if f"{name}.bias" in weights else 0)

    def relu(a):
        return np.maximum(a, 0)

    def down(a):
        return (a[:, ::2, ::2] + a[:, 1::2, ::2] + a[:, ::2, 1::2] + a[:, 1::2, 1::2]) / 4

    def up(a):
        return a.repeat(2, 1).repeat(2, 2)

    given = given.astype(float)
    steps = np.array([*(given[0] - given[1:16]), given[16] - 128, given[17]])
    features = np.array([given[0] / 128 - 1, *(2 * steps / (np.abs(steps) + 16))])
    half = relu(layer("down2", down(relu(layer("enter", features)))))
    quarter = relu(layer("down4", down(half)))
    eighth = relu(layer("down8", down(quarter)))
    overall = weights["overall.weight"] @ [*eighth.mean(axis=(1, 2)), *setting] + weights["overall.bias"]
    eighth = relu(layer("across8", eighth) + overall[:, None, None])
    mood = (weights["mood.weight"] @ eighth.mean(axis=(1, 2)))[:, None, None]
    quarter = relu(layer("up4", quarter + up(eighth)))
    half = relu(layer("up2", half + up(quarter)))
    scores = layer("leave", relu(layer("mix", features) + up(layer("context", half)) + mood))
    shares = np.exp(scores[:15] - scores[:15].max(axis=0))
    shares /= shares.sum(axis=0)
    change = (shares * given[:15]).sum(axis=0) - given[0] + 8 * (1 - shares[0]) * scores[15]
    return 1 - shares[[0, 10, 11]].sum(axis=0), change


@settings(max_examples=12)
@given(seeds, st.integers(1, 4), st.sampled_from([1, 2, 3, 9, 17]))
def test_judge(seed, rows, columns):
    nine = stack_of_nine(seed, 8 * rows, 16 * columns)
    gathered, setting = features.gather(nine[0], nine[1:], nine[3]), np.float32([seed % 2, seed % 3 / 4])
    (trust, change), (slow_trust, slow_change) = unet.network(gathered, setting), slow_judge(gathered, setting)
    np.testing.assert_allclose(trust, slow_trust, atol=0.01)
    np.testing.assert_allclose(change, slow_change, atol=0.5)


@given(planes(dtypes=[np.uint8]), st.integers(1, 5))
def test_shrink(plane, factor):
    padded = np.pad(plane, [(0, -side % factor) for side in plane.shape], "edge")
    wanted = padded.reshape(len(padded) // factor, factor, -1, factor).mean(axis=(1, 3))
    luma_proxy._shrink(plane, factor, got := np.empty(wanted.shape, np.uint8))
    assert np.abs(got - wanted).max() <= 0.501


@given(
    planes(max_width=60),
    st.sampled_from(["proxy", "luma", "chroma"]),
    st.sampled_from([1, 2 / 3, 1 / 3]),
    st.sampled_from([2, 1, 1 / 3]),
    seeds,
)
def test_blend(plane, kind, across, down, seed):
    plane, random = np.pad(plane, ((0, 0), (0, 15)), "wrap"), np.random.default_rng(seed)
    peak, unit = np.iinfo(plane.dtype).max, random.choice([1.0, 4.0 if kind == "chroma" else -4.0])
    others = random.integers(0, peak, (0 if kind == "proxy" else 2, *plane.shape), plane.dtype)
    shape = int(np.ceil(len(plane) * down)), max(int(np.ceil(plane.shape[1] * across)), 16)
    maps = np.float32([random.normal(0, 20, shape), *random.random((2, *shape)), random.uniform(0, 40, shape)])
    chosen = maps[1:] if kind == "chroma" else maps[:2]
    full_size_blend.blend(plane, others, chosen, (float(across), float(down)), unit, peak, got := np.empty_like(plane))
    places = (np.indices(plane.shape) + 0.5) * np.reshape((down, across), (2, 1, 1)) - 0.5
    rest, share, gain, limit = (ndimage.map_coordinates(m.astype(float), places, order=1, mode="nearest") for m in maps)
    if kind == "chroma":
        vivid = plane + gain * (plane - (peak + 1) / 2)
        wanted = vivid + np.clip(share * (np.median([*others, vivid], axis=0) - vivid), -unit * limit, unit * limit)
    else:
        lent = np.sort(others, axis=0)[int(unit < 0)] if len(others) else plane
        wanted = plane + share * (lent.astype(float) - plane) + unit * rest
    assert np.abs(got - np.clip(wanted, 0, peak)).max() <= 0.55


@given(seeds, st.sampled_from([0.5, 1.0, 2.0]))
def test_the_maps_add_up_to_the_change(seed, strength):
    nine, random = stack_of_nine(seed, 8, 16), np.random.default_rng(seed)
    change, trust = np.float32([random.normal(0, 30 if seed % 2 else 3, (8, 16)), random.random((8, 16))])
    full_size_blend.split(nine[0], nine[1:3], change, trust, strength, maps := np.empty((4, 8, 16), np.float32))
    rest, share, gain, limit = maps
    done = share * (nine[1:3].min(axis=0).astype(float) - nine[0]) + rest
    np.testing.assert_allclose(done, strength * change * np.interp(np.abs(change), (0.5, 0.75), (0, 1)), atol=1e-3)
    np.testing.assert_allclose(
        share, np.minimum(strength * trust * np.interp(np.abs(change), (0.5, 2), (0, 1)), 1), atol=1e-5
    )
    np.testing.assert_allclose(gain, np.clip(-done / np.maximum(240.0 - nine[0], 30), 0, 2), atol=1e-3)
    np.testing.assert_allclose(limit, np.maximum(-0.3 * done, 0), atol=1e-3)


@given(seeds, st.floats(0.7, 1.3), st.floats(-20, 20))
def test_drift_finds_a_known_exposure_under_weather(seed, gain, offset):
    random = np.random.default_rng(seed)
    scene = random.uniform(40, 170, (90, 120))
    a, b = (
        np.where(random.random(scene.shape) < 0.08, 250, p).round().astype(np.uint8)
        for p in (gain * scene + offset, scene)
    )
    found_gain, found_offset = exposure_matching.drift(a, b)
    assert np.abs((found_gain - gain) * scene + found_offset - offset).mean() < 2.5
    assert exposure_matching.drift(b, b) == (1, 0)
