"""The Python calls for clips and single frames."""

import numpy as np
import pytest
from rigs.clips import scene

import streamfilt as sf


def test_stream_is_lazy_and_safe_from_a_reused_buffer():
    frames, taken = [frame[..., 0].copy() for frame in scene(60)], []

    def camera():
        buffer = np.empty_like(frames[0])
        for frame in frames:
            buffer[...] = frame
            taken.append(1)
            yield buffer

    results = sf.stream(camera(), ["weather", "median"], noise=["rain"])
    first = next(results)
    assert len(taken) < 40
    assert np.array_equal([first, *results], list(sf.stream(frames, ["weather", "median"], noise=["rain"], threads=3)))
    with pytest.raises(sf.PipelineError, match="Did you mean"):
        sf.stream(camera(), ["wether"])
