from hypothesis import given
from hypothesis import strategies as st

from streamfilt.pipeline.sliding_window import SlidingWindow, windows


@given(st.integers(0, 12), st.integers(0, 5), st.integers(0, 5))
def test_each_item_comes_with_the_slice_around_it(count, before, after):
    items = tuple(range(count))
    expected = [(items[max(i - before, 0) : i + after + 1], min(i, before)) for i in items]
    assert list(windows(items, before, after)) == expected


def test_the_reach_may_change_on_the_way():
    window, seen = SlidingWindow(3), []
    for item, window.before in enumerate([3, 3, 3, 1, 3, 3]):
        seen.append(window.push(item)[0])
    assert seen[2:] == [(0, 1, 2), (2, 3), (3, 4), (3, 4, 5)]
