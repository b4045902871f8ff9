"""The training recipe, at a tiny scale."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rigs.clips import make
from rigs.weather_clips import pan

from streamfilt.filters._kernel_prediction.convolution import WEIGHTS

pytest.importorskip("torch", reason="needs the training extra")
ROOT = Path(__file__).parents[1]
PARTS = ["weather", "detector", "dirt"]


def train(*words):
    command = [sys.executable, "-m", "training", *map(str, words)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, env={**os.environ, "OMP_NUM_THREADS": "1"})


def test_one_seed_gives_the_same_weights_in_the_shipped_shapes(tmp_path):
    for number in range(5):
        make(tmp_path / f"{number}.mkv", pan(40, (number, 1), (360, 480)), "ffv1")
    for name in "ab":
        done = train(
            tmp_path,
            "--work",
            tmp_path / f"work{name}",
            "--output",
            tmp_path / name,
            "--scale",
            0.001,
            "--only",
            *PARTS,
        )
        assert done.returncode == 0, done.stderr
    for part in PARTS:
        first, second, shipped = (
            dict(np.load(folder / f"{part}.npz")) for folder in (tmp_path / "a", tmp_path / "b", WEIGHTS)
        )
        np.testing.assert_equal(first, second)
        assert {name: value.shape for name, value in first.items()} == {n: v.shape for n, v in shipped.items()}


def test_too_few_clips_are_refused(tmp_path):
    done = train(tmp_path)
    assert done.returncode == 2 and "Five or more are needed" in done.stderr
