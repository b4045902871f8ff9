"""Stills, the analysis and playing on, against what a whole run gives."""

import contextlib
import os

import numpy as np
import pytest
from rigs.clips import PICTURE, ffmpeg, make, pixels, run, scene, sound, times
from rigs.live import ask, session, until

from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.core import registry
from streamfilt.core.stage import window_filter
from streamfilt.errors import PipelineError
from streamfilt.live.file.analysis_pass import AnalysisPass
from streamfilt.live.file.footage import Footage
from streamfilt.live.file.stills import Stills
from streamfilt.live.filter_chain import FilterChain
from streamfilt.media.frame_conversion import to_display


@pytest.fixture(autouse=True)
def blend(monkeypatch):
    """A filter whose result shows any frame that its window lacks. Yields the frames that it has filtered."""
    filtered = []

    @window_filter(lambda values: (3, values["lookahead"]))
    def blend(window, *, lookahead: int = 2):
        filtered.append(window.frame.index)
        stacks = zip(*(frame.planes for frame in window.frames))
        return window.frame.with_planes(np.mean(planes, 0).astype(np.uint8) for planes in stacks)

    monkeypatch.setitem(registry._added, "blend", blend)
    return filtered


def opened(path, **pipeline):
    checked = build(Document.load({"input": str(path), "filters": ["blend"], **pipeline}))
    footage = Footage(checked.input, checked.color)
    return footage, FilterChain(checked, footage.timecode, pausable=True)


def pictures_in(folder):
    run(make(folder / "in.mkv", 90), f"{folder}/shots/", [])
    return folder / "shots"


FILES = {
    "long GOP": lambda folder: make(folder / "in.mp4", 90, "libx264", options={"g": "30"}),
    "variable rate": lambda folder: make(folder / "in.mkv", 90, stamps=[i * 33 + i // 20 * 400 for i in range(90)]),
    "transport stream": lambda folder: ffmpeg(f"{PICTURE} -vf tpad=stop=40 -bf 2", folder / "in.ts"),
    "raw stream": lambda folder: ffmpeg(f"{PICTURE} -vf tpad=stop=40 -c:v libx264", folder / "in.h264"),
    "pictures": pictures_in,
}


@pytest.mark.parametrize("kind", FILES)
def test_stills_are_the_frames_of_a_whole_run(tmp_path, kind):
    path, chain_of = FILES[kind](tmp_path), {"filters": ["blend"], "noise": ["uniform"]}
    run(path, tmp_path / "out%02d.png", **chain_of)
    footage, chain = opened(path, **chain_of)
    assert footage.last == 89
    with contextlib.closing(Stills(footage, 2, lambda: True)) as stills:
        for position in (80, 81, 83, 79, 78, 0, 89, 40):
            item = stills.make(position, chain.plan, lambda draft: None)
            written = pixels(tmp_path / f"out{position + 1:02}.png")[0]
            assert np.array_equal(to_display(item.frame, careful=True), written), position


def test_a_step_costs_one_frame_and_a_seek_shows_a_draft_first(tmp_path, blend):
    footage, chain = opened(make(tmp_path / "in.mkv", 40))
    drafts = []
    with contextlib.closing(Stills(footage, 1, lambda: True)) as stills:
        for position in (20, 21, 22, 21, 20):
            stills.make(position, chain.plan, lambda item: drafts.append((item.frame.index, len(blend))))
    assert blend == [20, 21, 22] and drafts == [(20, 0)]


@pytest.mark.parametrize(
    ("words", "text"),
    [("-timecode 10:00:59;20", "10:00:59;25-10:01:00;13"), ("", "0.167-0.701")],
    ids=["timecode", "seconds"],
)
def test_a_marked_range_holds_just_its_frames_and_is_analysed(tmp_path, words, text):
    path = ffmpeg(f"-f lavfi -i testsrc2=s=96x64:r=30000/1001:d=1 {words}", tmp_path / "in.mov")
    footage, chain = opened(path)
    assert footage.range(5, 20) == text
    assert [footage.first_from(seconds) for seconds in (0.14, 0.167, 0.17)] == [5, 5, 6]
    chain.edit({"do": "during", "value": text})
    (analysis := AnalysisPass(footage)).run(chain.plan, lambda: True)
    [span], summary = analysis.spans(), run(path, filters=[{"blend": {"during": text}}])
    assert (span.pop("first"), span.pop("last"), summary.changed_frames) == (5, 20, 16) and [span] == summary.spans


def watch(live):
    transport = live.controls.transport
    transport.refresh(watched=True)
    until(lambda: transport.analysis)
    return transport


def test_during_follows_the_file_round_its_loop(tmp_path):
    path = make(tmp_path / "in.mkv", [np.full((32, 32), 20 * level, np.uint8) for level in range(10)], "ffv1", "gray")
    seen = set()

    def both_sides_in_later_rounds():
        if (result := live.engine.latest) and result.item.frame.origin.time > 0.4:
            seen.add((result.position >= 5, result.item.frame is not result.item.before))
        return len({inside for inside, _ in seen}) == 2

    with session(input=str(path), filters=["blend:during=0.2-"]) as live:
        until(both_sides_in_later_rounds)
    assert seen == {(False, False), (True, True)}


def test_a_recording_rests_in_a_pause_and_goes_on_from_the_new_place_with_sound(tmp_path):
    levels = [np.full((32, 32, 3), 20 + level, np.uint8) for level in range(200)]
    path, out = make(tmp_path / "in.mkv", levels, pixel_format="bgr0", sound="flac"), tmp_path / "out.mkv"
    with session(input=str(path), output={"path": str(out), "codec": "ffv1"}) as live:
        transport = watch(live)
        until(lambda: live.engine.frames > 3)
        ask(live, do="seek", frame=150)
        until(lambda: transport.analysis.reached == 200)
        before = live.engine.frames
        ask(live, do="play")
        until(lambda: live.engine.frames > before + 30)
    played, stamps = pixels(out)[:, 0, 0, 0] - 20, times(out)
    assert 150 <= played[before] < 175
    assert 0 < stamps[before] - stamps[before - 1] <= 0.041 * (played[before] - 149)
    samples = sound(out)[0]
    assert len(samples) / 48000 == pytest.approx(stamps[-1], abs=0.25) and np.abs(samples[-9600:]).max() > 0.1


def test_a_file_that_ends_early_says_so_and_plays_on(tmp_path):
    path = ffmpeg("-f lavfi -i testsrc2=s=96x64:r=25:d=8 -c:v mjpeg -movflags faststart", tmp_path / "in.mov")
    os.truncate(path, path.stat().st_size // 2)
    with session(input=str(path)) as live:
        transport = watch(live)
        ask(live, do="seek", frame=10**9)
        assert until(lambda: transport.problem) and transport.position == 199
        count = live.engine.frames
        ask(live, do="play")
        until(lambda: live.engine.frames > count + 3)


def test_a_file_offers_no_camera_and_takes_only_frame_numbers(tmp_path):
    with session(input=str(make(tmp_path / "in.mkv", scene(5)))) as live:
        transport = watch(live)
        for request in ({"do": "camera", "place": 0}, {"do": "search"}, {"do": "seek", "frame": "1"}, {"do": "mark"}):
            with pytest.raises(PipelineError):
                ask(live, **request)
        assert transport.position is None
