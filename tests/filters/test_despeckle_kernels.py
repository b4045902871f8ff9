import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from rigs.strategies import planes
from twins import despeckle as twins

from streamfilt.filters._despeckle import classifier, inpainting, temporal_merge, tiles, true_black_white
from streamfilt.filters._despeckle.classifier import perceptron
from streamfilt.filters._despeckle.detection import histograms

INNER = np.s_[..., 3:-3, 2:-2]


@st.composite
def stacks(draw, counts=(1, 3)):
    """A function that makes random tiles of one shape: of levels, or with `trust=True` of weights."""
    shape = draw(st.sampled_from(counts)), 4 * draw(st.integers(5, 8)), 16 * draw(st.integers(2, 4))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    low, high = draw(st.sampled_from([(0, 255), (0, 20), (235, 255), (120, 124)]))

    def make(trust=False):
        values = np.clip(random.uniform(-0.5, 1.5, shape), 0, 1) if trust else random.uniform(low, high, shape)
        return values.astype(np.float32)

    return make


@st.composite
def marks(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    dark, bright = draw(st.sampled_from([(0.1, 0.1), (0.4, 0.4), (0.8, 0.1), (0, 0.6)]))
    shape = draw(st.integers(1, 14)), draw(st.integers(1, 90))
    return random.choice(
        np.uint8([0, 1, 2]), shape[:: draw(st.sampled_from([1, -1]))], p=[1 - dark - bright, dark, bright]
    )


def wide(*arrays):
    return (array.astype(np.float64) for array in arrays)


@given(planes(), st.sampled_from([(0, 255), (16, 235)]))
def test_histograms(plane, ends):
    assume(min(plane.shape) >= 3)
    rows, shift = histograms.sampled_rows(*plane.shape, 400), 8 * plane.itemsize - 8
    assert rows.min() >= 1 and rows.max() <= len(plane) - 2
    arguments = plane, rows, shift, *ends
    for ours, theirs in zip(histograms.histograms(*arguments), twins.histograms(*arguments)):
        assert_array_equal(ours, theirs)


@given(marks(), st.integers(2, 9), st.integers(2, 9))
def test_strokes(found, dark, bright):
    ours = true_black_white._strokes(found, dark, bright)
    assert_array_equal(np.zeros_like(found) if ours is None else ours, twins.strokes(found, (dark, bright)))


@given(marks())
def test_cells(found):
    assert_array_equal(true_black_white.count_cells(found), twins.cells(found))


@given(marks(), st.integers(1, 12), st.integers(1, 9))
def test_areas(found, reach, lead):
    areas = found[::-1, ::-1].copy()
    assert_array_equal(
        true_black_white.clear_areas(found, areas, reach, lead), twins.cleared(found, areas, reach, lead)
    )


@given(planes(max_height=250, max_width=400), st.sampled_from([8, 16]))
def test_tiles_mirror_the_plane_and_put_it_back(plane, margin):
    mirrored, back = np.pad(plane, (margin, margin + 16), "reflect"), np.zeros_like(plane)
    for tile in tiles.tiles(plane.shape, margin):
        stack = tile.read([plane], 1 / 257)
        assert_allclose(stack[0] * 257, mirrored[tile.top :, tile.left :][: stack.shape[1], : stack.shape[2]], 1e-6)
        tile.write(stack, [back], 257, np.iinfo(plane.dtype).max)
    assert_array_equal(back, plane)


@given(stacks(counts=(1,)))
def test_spread(make):
    (values,), (trust,), (fallback,), (out,) = make(), make(trust=True), make(), make()
    inpainting.spread(values, trust, fallback, 0.1, out)
    assert_allclose(out[INNER], twins.spread(*wide(values, trust, fallback), 0.1)[INNER], atol=1e-3)


@given(stacks())
def test_steer_and_predict(make):
    state = inpainting.Fill(make())
    state.steer()
    assert_allclose(state.weights[:, 3:-3, 3:-3], twins.steer(*wide(state.estimate))[:, 3:-3, 3:-3], atol=1e-4)
    assert_allclose(state.predicted()[INNER], twins.predict(*wide(state.estimate, state.weights))[INNER], atol=1e-3)


@given(stacks(), st.floats(0.02, 5), st.floats(0, 0.8))
def test_relax(make, apart, momentum):
    state, older, values, trust = inpainting.Fill(make()), make(), make(), make(trust=True)
    state.steer()
    expected = twins.relax(*wide(state.estimate, older, values, trust, state.weights), apart, momentum)
    inpainting.relax(state.estimate, older, values, trust, state.weights, apart, momentum)
    assert_allclose(older[INNER], expected[INNER], atol=1e-3)
    assert_array_equal(older[trust == 1], values[trust == 1])


@given(stacks(counts=(3,)))
def test_independence(make):
    arrays = make() + make()[0], make(trust=True), make()
    assert_allclose(inpainting.independence(*arrays), twins.independence(*wide(*arrays)), rtol=1e-2)


@settings(max_examples=20)
@given(stacks(), st.sampled_from(["extreme", "uniform", "smeared", "aligned_uniform", "aligned_smeared"]))
def test_classify(make, family):
    case = classifier.Case(make(), make(trust=True), make(), make(), make())
    facts = np.float32([0.2, -0.3, 1, 0.7, 16, 235, 0.1, "aligned" in family])
    network = perceptron.networks(family)[-1]
    trust, repaired = classifier.classify(network, case, facts, -1.0)
    expected = twins.decide(twins.extract(*wide(*case[:5], facts)), network, case.given)
    assert_allclose(trust[INNER], expected[0][INNER], atol=2e-3)
    assert_allclose(repaired[INNER], expected[1][INNER], atol=0.3)


@settings(max_examples=20)
@given(stacks(), st.floats(0, 3))
def test_only_suspects_are_classified_and_each_as_if_all_were(make, slack):
    case = classifier.Case(make(), make(trust=True), make(), make(), make())
    network, facts = perceptron.networks("uniform")[0], np.float32([0.2, -0.3, 0, 0, 0, 255, 0, 0])
    suspicion = twins.suspicion(*wide(case.given, case.trust, case.helped), slack)[INNER]
    some, every = (classifier.classify(network, case, facts, each) for each in (slack, -1.0))
    for ours, classified, untouched in zip(some, every, (1, case.given[INNER])):
        clear = abs(suspicion) > 1e-3
        assert_array_equal(ours[INNER][clear], np.where(suspicion > 0, classified[INNER], untouched)[clear])


@settings(max_examples=20)
@given(stacks(), st.integers(1, 4))
def test_merge(make, frames):
    own, trust, guide, weight, merged, support = make(), make(trust=True), make(), make(), make(), make()
    others, trusts = (np.array([make(kind) for _ in range(frames + 1)]) for kind in (False, True))
    errors = np.empty((frames + 1, own.shape[1] // 4, own.shape[2]), np.float32)
    for other, other_trust, error in zip(others, trusts, errors):
        temporal_merge.mismatch(own, trust, other, other_trust, 0.3, error)
        assert_allclose(error[1:-1, 5:-5], twins.mismatch(*wide(own, trust, other, other_trust))[1:-1, 5:-5], 1e-4)
    arrays = others[1:], trusts[1:], errors[1:], errors[0]
    temporal_merge.merge(*arrays, guide, weight)
    assert_allclose([guide, weight], twins.merge(*wide(*arrays)), 1e-4)
    temporal_merge.lend(own, trust, guide, weight, merged, support)
    assert_allclose(1 - support, (1 - trust) * (1 - weight), atol=1e-6)
    assert_allclose(merged * support, trust * own + (1 - trust) * weight * guide, atol=1e-3)
