"""Each script in examples/ runs, and does what it says."""

import re
import subprocess
import sys

import numpy as np
from rigs.clips import ROOT, make, pixels, scene

import streamfilt as sf


def example(name, *words, cwd):
    done = subprocess.run([sys.executable, ROOT / "examples" / name, *words], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_webcam_loop(tmp_path):
    clean = scene(6)
    noisy = [sf.noise.salt_pepper(frame, seed=1, frame=index) for index, frame in enumerate(clean)]
    make(tmp_path / "in.avi", noisy, "ffv1", "bgr0")
    said = example("webcam.py", "in.avi", "--filter", "despeckle", cwd=tmp_path)
    assert said.count("found: impulses") == 6
    recorded = pixels(tmp_path / "clean.avi")
    assert np.mean((recorded - np.array(clean, float)) ** 2) < np.mean((noisy - np.array(clean, float)) ** 2) / 4


def test_cleaning_halves_the_false_alarms_and_the_box_is_still_seen(tmp_path):
    without, cleaned = (
        tuple(map(int, numbers))
        for numbers in re.findall(
            r"(\d+) false alarms; box seen in (\d+)", example("motion_detection.py", cwd=tmp_path)
        )
    )
    assert cleaned[0] < without[0] / 2 and cleaned[1] >= without[1] > 0
