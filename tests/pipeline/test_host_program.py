"""The library leaves the program that calls it as it was."""

import os
import subprocess
import sys

import pytest
from rigs.clips import make

CALLS = """
import streamfilt as sf, numpy
sf.run({"input": "in.mkv", "filters": ["mean"]})
list(sf.stream([numpy.zeros((8, 8), numpy.uint8)], ["mean"], threads=2))
try:
    sf.run({"input": "in.mkv", "filters": ["mean:protect=8x8+999+999"]})
except sf.PipelineError:
    pass
"""


@pytest.mark.parametrize("before", ["", "import cv2; cv2.setNumThreads(3)"])
def test_opencv_keeps_its_threads(tmp_path, before):
    make(tmp_path / "in.mkv", 2)
    env = {key: value for key, value in os.environ.items() if key != "OPENCV_FOR_THREADS_NUM"}
    after = "import cv2, os; print(cv2.getNumThreads(), os.environ.get('OPENCV_FOR_THREADS_NUM'))"
    ours, untouched = (
        subprocess.check_output([sys.executable, "-c", f"{before}\n{calls}\n{after}"], cwd=tmp_path, env=env)
        for calls in (CALLS, "")
    )
    assert ours == untouched
