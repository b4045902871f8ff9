"""Nothing is left out of a sequence of pictures without a word."""

import cv2
import numpy as np
import pytest
from rigs.clips import pixels, run, said, times

import streamfilt as sf


def sequence(folder, numbers):
    """Pictures as bright as their numbers."""
    folder.mkdir()
    for number in numbers:
        cv2.imwrite(str(folder / f"r2_{number:04}.png"), np.full((16, 16, 3), number, np.uint8))
    return folder


@pytest.mark.parametrize("name", ["", "*.png", "r2_%04d.png"])
@pytest.mark.parametrize("step", [1, 10])
def test_pictures_after_a_gap_keep_their_times(tmp_path, name, step):
    source = sequence(tmp_path / "scan", [step * number for number in (5, 6, 7, 10, 11)]) / name
    summary = run(source, tmp_path / "out.mkv", ["none"])
    assert times(tmp_path / "out.mkv") == [0, 0.04, 0.08, 0.2, 0.24]
    assert f"2 missing, before r2_{10 * step:04}.png" in said(summary)
    with pytest.raises(sf.InputError, match="2 missing"):
        run(source, None, ["none"], input={"strict": True})


def test_a_cut_goes_by_those_times(tmp_path):
    source = sequence(tmp_path / "scan", [5, 6, 7, 10, 11, 12])
    cut = {"start": 0.2, "duration": 0.08, "strict": True}
    run(source, tmp_path / "out.mkv", ["none"], input=cut, output={"codec": "ffv1"})
    assert pixels(tmp_path / "out.mkv")[:, 0, 0, 0].tolist() == [10, 11]


def test_a_selection_of_photos_is_closed_up_and_other_files_are_named(tmp_path):
    source = sequence(tmp_path / "photos", [3, 4, 90])
    (source / "r2_0091.heic").touch()
    summary = run(source, tmp_path / "out.mkv", ["none"], input={"strict": True})
    assert times(tmp_path / "out.mkv") == [0, 0.04, 0.08]
    assert "closed up" in said(summary) and "r2_0091.heic" in said(summary)
