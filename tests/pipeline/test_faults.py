"""No fault loses work, and none leaves something that looks finished."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import av
import cv2
import numpy as np
import pytest
from rigs.clips import COMMAND, SOUND, cli, ffmpeg, listing, make, pictures, rows, run, sound, sound_lag, times

import streamfilt as sf
from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.pipeline.job import run_job

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
SLOW = """
import time, streamfilt as sf
@sf.register_filter
def slow(plane):
    time.sleep(0.03)
    return plane
sf.main()
"""


def slow_run(tmp_path):
    """A run that is under way, with an earlier file at each of its targets."""
    make(tmp_path / "in.mp4", 400, "libx264", sound="aac")
    for name in ("out.mp4", "log.csv"):
        (tmp_path / name).write_text("earlier")
    words = "clean in.mp4 -o out.mp4 -y -f slow --metrics log.csv".split()
    process = subprocess.Popen([sys.executable, "-c", SLOW, *words], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    log = tmp_path / "log.partial.csv"
    while not (log.exists() and log.read_text().count("\n") > 12):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
    return process


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_keeps_a_playable_part(tmp_path, number):
    process = slow_run(tmp_path)
    process.send_signal(number)
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "out.partial.mp4" in said and "Traceback" not in said
    assert listing(tmp_path) == ["in.mp4", "log.csv", "log.partial.csv", "out.mp4", "out.partial.mp4"]
    count = len(pictures(tmp_path / "out.partial.mp4"))
    assert 10 < count < 400 and count == len(rows(tmp_path / "log.partial.csv"))
    assert len(sound(tmp_path / "out.partial.mp4")[0]) / 48000 == pytest.approx(count / 25, abs=0.05)
    assert (tmp_path / "out.mp4").read_text() == (tmp_path / "log.csv").read_text() == "earlier"


@posix
def test_sigkill_leaves_the_earlier_files(tmp_path):
    process = slow_run(tmp_path)
    process.kill()
    process.communicate()
    assert (tmp_path / "out.mp4").read_text() == (tmp_path / "log.csv").read_text() == "earlier"


@posix
@pytest.mark.parametrize("name", ["out.mkv", "out.mp4", "f%d.bmp"])
def test_a_full_disk(tmp_path, name):
    import resource

    make(tmp_path / "in.mkv", 60)
    words = f"clean in.mkv -o {name} -f none --noise uniform --metrics log.csv".split()
    done = cli(*words, cwd=tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)))
    assert done.returncode == 1 and "Free some space" in done.stderr
    assert listing(tmp_path) == ["in.mkv"]


def test_an_unwritable_folder(tmp_path):
    clip = make(tmp_path / "in.mkv")
    with pytest.raises(sf.OutputError, match=r"Cannot write .*log\.csv"):
        run(clip, tmp_path / "out.mkv", metrics=clip / "log.csv")
    assert listing(tmp_path) == ["in.mkv"]


@posix
def test_a_closed_pipe(tmp_path):
    command = [*COMMAND, "clean", make(tmp_path / "in.mkv", 200), "-o", "-", "-f", "none"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(100)
        process.stdout.close()
        said = process.stderr.read().decode()
    assert process.returncode == 1 and "closed it before the end" in said and "Traceback" not in said


@pytest.mark.parametrize("threads", [1, 8])
def test_an_error_in_a_filter_ends_the_run(tmp_path, threads):
    calls = iter(range(1000))

    @sf.register_filter
    def brittle(plane):
        return plane if next(calls) < 30 else 1 / 0

    before = threading.active_count()
    with pytest.raises(sf.StreamfiltError, match=r"brittle failed on frame \d+: ZeroDivisionError"):
        run(
            make(tmp_path / "in.mkv", 90),
            tmp_path / "out.mkv",
            ["brittle"],
            threads=threads,
            metrics=tmp_path / "m.csv",
        )
    assert listing(tmp_path) == ["in.mkv"] and threading.active_count() <= before


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_an_output(tmp_path, link):
    clip = make(tmp_path / "in.mkv")
    content, target = clip.read_bytes(), tmp_path / "sub" / ".." / "in.mkv"
    (tmp_path / "sub").mkdir()
    if link:
        link(clip, target := tmp_path / "link.mkv")
    with pytest.raises(sf.PipelineError, match="is the input"):
        run(clip, target, overwrite=True)
    assert clip.read_bytes() == content


def test_nothing_is_replaced_unasked(tmp_path):
    clip = make(tmp_path / "in.mkv")
    (tmp_path / "log.csv").write_text("earlier")
    with pytest.raises(sf.PipelineError, match=r"log\.csv already exists"):
        run(clip, tmp_path / "out.mkv", metrics=tmp_path / "log.csv")
    assert listing(tmp_path) == ["in.mkv", "log.csv"]
    run(clip, tmp_path / "out.mkv", metrics=tmp_path / "log.csv", output={"overwrite": True})
    assert len(rows(tmp_path / "log.csv")) == 20


@pytest.mark.parametrize("name", ["in.ts", "in.mkv", "in.mp4"])
def test_damage_is_skipped_in_sync_and_reported(tmp_path, name):
    clip = make(tmp_path / name, 150, "libx264", sound="aac", options={"g": "10", "crf": "5"})
    data = bytearray(clip.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 9000] = bytes(9000)
    (broken := tmp_path / f"broken-{name}").write_bytes(data)
    summary = run(broken, out := tmp_path / "out.mkv")
    assert 100 < summary.frames < 150 and summary.damaged and "damaged" in summary.warnings[0]
    assert times(out)[-1] - times(out)[0] == pytest.approx(149 / 25, abs=0.002)
    assert abs(sound_lag(clip, out)) < 0.002
    with pytest.raises(sf.InputError, match="damaged"):
        run(broken, tmp_path / "strict.mkv", input={"strict": True})
    assert not (tmp_path / "strict.mkv").exists()


@pytest.mark.parametrize("name", ["in.mkv", "in.mp4"])
@pytest.mark.parametrize("share", [0.5, 0.61, 0.73])
def test_a_cut_off_file_gives_every_frame_that_it_has(tmp_path, name, share):
    whole = ffmpeg("-i", make(tmp_path / "a.mkv", 100), "-crf", "5", "-movflags", "faststart", tmp_path / name)
    (broken := tmp_path / f"cut-{name}").write_bytes(whole.read_bytes()[: int(whole.stat().st_size * share)])
    count = 0
    with av.open(str(broken)) as container:
        for packet in container.demux(video=0):
            count += len(packet.decode()) if not packet.is_corrupt else 0
    summary = run(broken)
    assert summary.frames == count > 10 and "cut off" in summary.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("empty.mp4", b"", "is empty"),
        ("text.mp4", b"hello\n" * 99, "not a video"),
        ("notes.txt", b"hello\n" * 999, "no video|not a video"),
        ("missing.mp4", None, "does not exist"),
    ],
)
def test_what_is_no_video_is_refused_by_name(tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(sf.InputError, match=f"{name}.*({words})"):
        run(tmp_path / name, tmp_path / "out" / "x.mp4")
    assert not (tmp_path / "out").exists()


def test_sound_alone_is_refused(tmp_path):
    with pytest.raises(sf.InputError, match=r"song\.m4a holds no video"):
        run(ffmpeg(SOUND, tmp_path / "song.m4a"))


def test_the_size_limit(tmp_path):
    for width in (16384, 16385):
        cv2.imwrite(str(tmp_path / f"{width}.png"), np.zeros((2, width), np.uint8))
    assert run(tmp_path / "16384.png").frames == 1
    with pytest.raises(sf.InputError, match="limit of 16384"):
        run(tmp_path / "16385.png")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"output": {"codec": "prorez"}}, "Did you mean 'prores'"),
        ({"output": {"codec": "prores"}}, "cannot hold prores"),
        ({"output": {"preset": "quick"}}, "no preset"),
        ({"input": {"start": 99}}, "past the end"),
    ],
)
def test_impossible_settings_write_nothing(tmp_path, settings, words):
    with pytest.raises(sf.StreamfiltError, match=words):
        run(make(tmp_path / "in.mkv"), tmp_path / "out.webm", **settings)
    assert listing(tmp_path) == ["in.mkv"]


@pytest.mark.skipif(sys.platform != "linux" or os.geteuid(), reason="only root on Linux may become real-time")
def test_the_av1_encoder_leaves_no_thread_real_time(tmp_path):
    clip, policy, seen = make(tmp_path / "in.mkv", 12), os.sched_getscheduler(0), set()

    def look(*_):
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(OSError):
                seen.add(os.sched_getscheduler(int(thread)))

    output = {"path": tmp_path / "out.mkv", "codec": "av1"}
    run_job(build(Document.load({"input": clip, "filters": [], "output": output})), look)
    assert seen == {policy}
