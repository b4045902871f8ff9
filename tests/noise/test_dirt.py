import numpy as np
import pytest

import streamfilt as sf

GREY = np.full((360, 640), 128, np.uint8)


def test_it_follows_from_the_seed_and_is_new_in_every_frame():
    first, again, second = (sf.noise.dirt(GREY, seed=1, frame=index) for index in (0, 0, 1))
    assert np.array_equal(first, again)
    assert np.mean((first != 128) & (second != 128)) < 0.1 * np.mean(first != 128)


@pytest.mark.parametrize(("polarity", "sides"), [("both", (1, 1)), ("bright", (0, 1)), ("dark", (1, 0))])
def test_polarity(polarity, sides):
    spoilt = sf.noise.dirt(GREY, seed=1, polarity=polarity)
    assert (spoilt.min() < 128, spoilt.max() > 128) == sides


def test_count_and_size_set_the_cover():
    none, usual, more, larger = (
        np.mean(sf.noise.dirt(GREY, seed=1, **values) != 128)
        for values in ({"count": 0}, {"count": 50}, {"count": 200}, {"count": 50, "size": 3})
    )
    assert none == 0 < 2 * usual < min(more, larger)
