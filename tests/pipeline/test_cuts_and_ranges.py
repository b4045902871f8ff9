"""`during`, the spans that a run reports, and cuts that give the frames of a whole run."""

import json
from fractions import Fraction

import cv2
import numpy as np
import pytest
from rigs.clips import PICTURE, cli, ffmpeg, make, pixels, rows, run, scene, sound_lag, sound_packets

from streamfilt.core import registry
from streamfilt.core.stage import window_filter
from streamfilt.core.timecode import Timecode
from streamfilt.pipeline.treated_spans import Spans

LOSSLESS = {"codec": "ffv1"}


@pytest.fixture
def blend(monkeypatch):
    """A filter that shows any frame missing from its window, and a wrong frame number. It returns those it got."""
    seen = []

    @window_filter(lambda values: (5, 3))
    def blend(window):
        seen.append(window.frame.index)
        stacks = zip(*(frame.planes for frame in window.frames))
        return window.frame.with_planes(np.sum(planes, 0, np.uint8) + window.frame.index % 7 for planes in stacks)

    monkeypatch.setitem(registry._added, "blend", blend)
    return seen


def changed_frames(log):
    return [int(row["frame"]) for row in rows(log) if float(row["changed"])]


@pytest.mark.parametrize(
    ("during", "start", "frames"),
    [
        ("0.4-0.6", None, range(10, 15)),
        (["-0.08", "0:01.9-"], None, [0, 1, 48, 49]),
        ("10:00:00:24-10:00:01:02", None, [24, 25, 26]),
        ("0.4-0.6", 0.48, range(3)),
        ("0.4-0.6", "10:00:00:12", range(3)),
    ],
)
def test_a_filter_works_only_during_its_ranges(tmp_path, during, start, frames):
    clip = ffmpeg(f"{PICTURE} -c:v mjpeg -timecode 10:00:00:00", tmp_path / "in.mov")
    run(clip, filters=[{"mean": {"during": during}}], input={"start": start}, metrics=tmp_path / "m.csv")
    assert changed_frames(tmp_path / "m.csv") == list(frames)


def test_drop_frame_timecode_and_the_spans(tmp_path):
    words = "-f lavfi -i testsrc2=s=96x64:r=30000/1001:d=2 -c:v ffv1 -timecode 01:00:59;20"
    clip = ffmpeg(words, tmp_path / "in.mkv")
    filters = "mean:during=01:00:59;28-01:01:00;04,during=01:01:01:00-01:01:01:02"
    done = cli("clean", clip, "-f", filters, "--metrics", tmp_path / "m.csv", "--json")
    assert changed_frames(tmp_path / "m.csv") == [8, 9, 10, 11, 38, 39]
    first, second = json.loads(done.stdout)["spans"]
    assert (first["start"], first["end"], first["kind"]) == (0.267, 0.4, "changed")
    assert (first["start_timecode"], first["end_timecode"]) == ("01:00:59;28", "01:01:00;04")
    assert second["start_timecode"] == "01:01:01;00" and "01:00:59;28-01:01:00;04" in done.stderr


def test_spans_name_what_was_found_and_count_from_the_inputs_first_frame(tmp_path):
    clip = make(tmp_path / "in.mkv", 30)
    summary = run(clip, filters=["auto:during=0.6-0.8"], noise=["salt_pepper"], input={"start": 0.4})
    assert [(span["kind"], span["start"], span["end"]) for span in summary.spans] == [("impulses", 0.6, 0.8)]
    assert not summary.warnings


def test_a_range_outside_the_input_is_warned_of(tmp_path):
    summary = run(make(tmp_path / "in.mkv", 3), filters=["mean:during=10:00:00:00-10:00:05:00"])
    assert not summary.spans and "00:00:00:00 to 00:00:00:02" in summary.warnings[0]


def test_spans_stay_few_in_an_endless_run():
    spans = Spans(Timecode(Fraction(1)))
    for second in range(9001):
        spans.add(second, ["dirt"] * (second % 3 == 0))
    listed = spans.listed()
    assert len(listed) <= 1000 and (listed[0]["start"], listed[-1]["end"]) == (0, 9001)


def test_during_in_the_segments_of_a_batch(tmp_path):
    clip = ffmpeg(f"{PICTURE} -c:v ffv1 -g 1 -timecode 10:00:00:00", tmp_path / "in.mkv")
    (tmp_path / "p.yaml").write_text("filters: ['mean:during=10:00:00:20-10:00:01:15']\noutput: x.mkv\nmetrics: x.csv")
    done = cli("batch", "p.yaml", clip, *"--output-dir out --segment 0.5 --jobs 1 --json".split(), cwd=tmp_path)
    [file] = json.loads(done.stdout)["files"]
    assert file["segments"] > 1 and [(span["start"], span["end"]) for span in file["spans"]] == [(0.8, 1.6)]
    assert changed_frames(tmp_path / "out/in.csv") == list(range(20, 40))


def uneven(folder):
    stamps = np.cumsum([0, *[40] * 59, *[200] * 20, *[40] * 40]).tolist()
    return make(folder / "in.mkv", 120, "libx264", stamps=stamps, options={"g": "10"}), [t / 1000 for t in stamps]


def even(folder, name="in.mp4", words="-c:v libx264 -g 12"):
    clip = ffmpeg(f"-f lavfi -i testsrc2=s=96x64:r=25:d=4.8 {words}", folder / name)
    return clip, [index / 25 for index in range(120)]


def broadcast(folder):
    return even(folder, "in.ts", "-c:v mpeg2video -g 12 -bf 2 -flags +ilme+ildct")


def stills(folder):
    for index, picture in enumerate(scene(120)):
        cv2.imwrite(str(folder / f"{index}.png"), picture)
    return folder / "*.png", [index / 25 for index in range(120)]


@pytest.mark.parametrize("source", [even, uneven, broadcast, stills])
def test_a_cut_gives_the_frames_of_a_whole_run(tmp_path, blend, source):
    clip, times = source(tmp_path)
    job = {"filters": ["blend", "blend"], "output": LOSSLESS, "noise": ["uniform"], "overwrite": True}
    deinterlace = {"deinterlace": source is broadcast}
    run(clip, tmp_path / "whole.mkv", input=deinterlace, **job)
    whole = pixels(tmp_path / "whole.mkv")
    for first, count in ((0, 2), (3, 1), (79, 1), (100, 4), (117, 3)):
        run(clip, tmp_path / "cut.mkv", input={"start": times[first], "frames": count, **deinterlace}, **job)
        assert np.array_equal(pixels(tmp_path / "cut.mkv"), whole[first : first + count]), first


def test_context_frames_are_filtered_only_where_needed_and_never_logged(tmp_path, blend):
    clip = make(tmp_path / "in.mkv", 40)
    cut = {"start": 0.8, "frames": 1, "reference": clip}
    summary = run(clip, filters=["blend", "blend"], input=cut, metrics=tmp_path / "m.csv")
    assert sorted(blend) == sorted([*range(15, 24), 20]) and not summary.warnings
    assert [(row["frame"], float(row["time"]), float(row["mse_in"])) for row in rows(tmp_path / "m.csv")] == [
        ("0", 0, 0)
    ]


def test_context_frames_bring_no_sound_with_them(tmp_path, blend):
    clip = make(tmp_path / "in.mkv", 120, sound="pcm_s16le")
    for name, filters in (("out.mkv", ["blend"]), ("plain.mkv", [])):
        run(clip, tmp_path / name, filters, input={"start": 3, "duration": "00:00:00:20"})
    assert len(pixels(tmp_path / "out.mkv")) == 20
    assert sound_packets(tmp_path / "out.mkv") == sound_packets(tmp_path / "plain.mkv")
    assert abs(sound_lag(clip, tmp_path / "out.mkv", 3)) < 0.002


def test_a_preview_of_snow_is_cleaned_as_in_the_whole_run(tmp_path):
    clip = make(tmp_path / "in.mkv", scene(40, 160, 120))
    job = {"filters": ["weather"], "noise": ["snow"]}
    run(clip, tmp_path / "f%02d.png", **job)
    summary = run(clip, tmp_path / "look.png", input={"start": 1.2, "frames": 1}, **job)
    assert summary.changed and not summary.warnings
    assert np.array_equal(pixels(tmp_path / "look.png"), pixels(tmp_path / "f31.png"))
