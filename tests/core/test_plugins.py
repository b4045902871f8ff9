import numpy as np
import pytest
from rigs.clips import make, pixels, run, scene

import streamfilt as sf
from streamfilt.core import registry


@pytest.fixture(autouse=True)
def forget_them(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})


def test_a_temporal_plug_in_gets_its_neighbours_in_order_with_the_ends_repeated():
    @sf.register_filter(before=2, after=1)
    def digits(planes, *, base: int = 10):
        return sum(plane * base**power for power, plane in enumerate(planes[::-1]))

    frames = [np.full((2, 3), level, np.uint16) for level in (1, 2, 3, 4)]
    assert [frame[0, 0] for frame in sf.stream(frames, ["digits"], threads=2)] == [1112, 1123, 1234, 2344]
    assert [frame[0, 0] for frame in map(sf.Cleaner(["digits"]), frames)] == [1111, 1122, 1233, 2344]
    assert digits(frames[1], base=2)[0, 0] == 30


def test_a_temporal_plug_in_on_a_cut_of_deep_video(tmp_path):
    @sf.register_filter(before=3)
    def delayed(planes):
        return planes[0]

    clip = make(tmp_path / "in.mkv", 8, pixel_format="yuv420p10le")
    summary = run(clip, tmp_path / "out.mkv", ["delayed"], input={"start": 0.2})
    assert np.array_equal(pixels(tmp_path / "out.mkv"), pixels(clip)[2:5]) and not summary.found


def test_a_plug_in_keeps_its_own_parameter_called_during():
    @sf.register_filter
    def level(plane, *, during: int = 1):
        return np.full_like(plane, during)

    assert (level(scene(1)[0], during=7) == 7).all()


@pytest.mark.parametrize("reach", [{"before": -1}, {"after": 1.5}, {"after": 101}])
def test_an_impossible_reach_is_refused(reach):
    with pytest.raises(sf.PipelineError, match="from 0 to 100"):
        sf.register_filter(**reach)
