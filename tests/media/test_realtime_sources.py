import contextlib
import errno
import itertools
import json
import signal
import time
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from rigs.live import (
    Command,
    ffmpeg,
    free_port,
    free_url,
    loud_times,
    need_signals,
    pictures,
    plain,
    rtsp_camera,
    sender,
    served,
    times_of,
    until,
)

import streamfilt as sf
from streamfilt.config.model import Input
from streamfilt.errors import InputError
from streamfilt.media.frame_conversion import to_display
from streamfilt.media.open_live import open_live
from streamfilt.media.open_source import open_source
from streamfilt.media.realtime import cameras
from streamfilt.media.realtime.dropping_queue import DroppingQueue

ROOT = Path(__file__).parents[2]


def clip(path, level=90, seconds=1):
    with ffmpeg(*plain(level, seconds, paced=False), path) as process:
        assert process.wait() == 0
    return path


def test_a_full_queue_drops_its_oldest_and_counts():
    queue = DroppingQueue(2)
    for number in range(1, 6):
        queue.put(number)
    queue.close()
    assert [queue.get(), queue.get(), queue.get(), queue.dropped] == [4, 5, None, 3]


def test_a_slow_reader_gets_recent_frames_numbered_without_gaps():
    with contextlib.closing(open_source(Input("camera:demo", size="64x36", rate=100))) as source:
        captures = source.captures()
        first = next(captures)
        until(lambda: source._queue.dropped > 20)
        second = next(captures)
    assert (first.frame.index, second.frame.index) == (0, 1)
    assert second.frame.time > 0.2
    assert source.dropped > 20


def test_a_file_loops_on_one_clock_and_never_runs_fast(tmp_path):
    began = time.monotonic()
    with contextlib.closing(open_live(Input(str(clip(tmp_path / "a.mp4", seconds=0.4)), frames=30))) as source:
        times = [frame.time for frame in source.frames()]
    assert len(times) == 30
    assert all(later - earlier > 0.039 for earlier, later in itertools.pairwise(times))
    assert time.monotonic() - began > 1
    assert source.warnings == []


def test_a_picture_plays_as_a_still(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), np.full((9, 7), 77, np.uint8))
    with contextlib.closing(open_live(Input(str(tmp_path / "a.png"), frames=3))) as source:
        assert [int(frame.planes[0].mean()) for frame in source.frames()] == [77] * 3


@pytest.mark.parametrize("name", ["a.mkv", "a.ts"])
def test_a_file_on_a_web_server_ends_and_drops_nothing(tmp_path, name):
    data = clip(tmp_path / name, seconds=4).read_bytes()

    def handle(connection):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n" % len(data) + data)

    with served(handle) as port:
        summary = sf.run({"input": f"http://127.0.0.1:{port}/{name}", "filters": []})
    assert (summary.frames, summary.dropped) == (100, 0)


@pytest.mark.parametrize("scheme", ["udp", "tcp", "http", "rtmp"])
def test_a_run_waits_for_its_sender_and_outlives_a_killed_one(tmp_path, scheme):
    url, out = free_url(scheme), tmp_path / "out.mkv"
    with Command("clean", url, "-f", "none", "-o", out, "--set", "input.timeout=2") as run:
        run.says("Waiting for")
        with sender(url, 60):
            until(lambda: len(times_of(out, 60)) > 25, "the first sender's frames")
        run.says("Lost")
        with sender(url, 180):
            until(lambda: len(times_of(out, 180)) > 25, "the second sender's frames")
            assert run.end(interrupt=True) == 130
    assert "is back" in run.said and "was lost" in run.said
    first, second, loud = times_of(out, 60), times_of(out, 180), loud_times(out)
    assert max(first) < min(second)
    for part in (first, second):
        assert sum(min(part) < moment < max(part) for moment in loud) > 20
    assert not [moment for moment in loud if max(first) + 1 < moment < min(second) - 1]


@pytest.mark.parametrize("scheme", ["udp", "tcp"])
def test_a_run_outlives_a_sender_that_goes_silent(tmp_path, scheme):
    need_signals()
    url, out = free_url(scheme), tmp_path / "out.ts"
    with sender(url, 60) as silent, Command("clean", url, "-f", "none", "-o", out, "--set", "input.timeout=2") as run:
        until(lambda: times_of(out, 60))
        silent.send_signal(signal.SIGSTOP)
        run.says(r"Lost .*\(no data for 2 s\)")
        silent.kill()
        with sender(url, 180):
            until(lambda: times_of(out, 180))
            assert run.end(interrupt=True) == 130


def test_rtsp_is_opened_again_and_its_password_stays_secret(tmp_path):
    report = tmp_path / "report.html"
    with served(rtsp_camera(clip(tmp_path / "a.ts", seconds=2).read_bytes(), 2)) as port:
        url = f"rtsp://admin:hunter2@127.0.0.1:{port}/cam"
        with Command("clean", url, "-f", "none", "--frames", 70, "--json", "--report", report) as run:
            assert run.end() == 0, run.said
            printed = run.process.stdout.read()
    assert json.loads(printed)["frames"] == 70
    assert "is back" in run.said
    assert "hunter2" not in run.said + printed + report.read_text()


def test_duration_ends_a_run_whose_sender_is_gone(tmp_path):
    url, out = free_url("tcp"), tmp_path / "out.mkv"
    with Command("clean", url, "-f", "none", "-o", out, "--duration", 6) as run:
        with sender(url, 60):
            until(lambda: pictures(out))
        assert run.end() == 0


def test_a_wrong_password_is_an_error_and_not_a_wait():
    def handle(connection):
        connection.recv(4096)
        connection.sendall(b"RTSP/1.0 401 Unauthorized\r\nCSeq: 1\r\n\r\n")

    with served(handle) as port, pytest.raises(InputError, match="Check the user and password"):
        sf.run({"input": f"rtsp://me:wrong@127.0.0.1:{port}/", "filters": []})


def test_a_web_file_that_is_not_there_is_an_error():
    with pytest.raises(InputError, match="refused"):
        open_source(Input(f"http://127.0.0.1:{free_port()}/clip.mp4"))


def test_a_numbered_camera_keeps_its_colours_and_is_opened_again(tmp_path, monkeypatch):
    """OpenCV reads a short file in place of the device, so its end is like a pulled plug."""
    path = str(tmp_path / "red.avi")
    writer = cv2.VideoWriter(path, cv2.VideoWriter.fourcc(*"MJPG"), 30, (64, 48))
    for _ in range(2):
        writer.write(np.full((48, 64, 3), (20, 40, 200), np.uint8))
    writer.release()
    monkeypatch.setattr(cameras, "_capture", lambda number: cv2.VideoCapture(path))
    with contextlib.closing(open_source(Input("camera:0", frames=5))) as source:
        frames = list(source.frames())
    assert source.outages >= 2
    assert all(a.time < b.time for a, b in itertools.pairwise(frames))
    assert np.abs(to_display(frames[-1]).mean(axis=(0, 1)) - (200, 40, 20)).max() < 6


@pytest.mark.parametrize(
    ("system", "address", "device"),
    [
        ("v4l2", "/dev/video3", "/dev/video3"),
        ("dshow", "camera:Desk", "video=Desk"),
        ("avfoundation", "camera:Desk", "Desk:none"),
    ],
)
def test_a_named_camera_is_asked_for_in_its_systems_words(tmp_path, monkeypatch, system, address, device):
    container, asked = av.open(str(clip(tmp_path / "a.mkv"))), []
    monkeypatch.setattr(cameras, "_SYSTEM", system)
    monkeypatch.setattr(av, "open", lambda name, **how: asked.append((name, how)) or container)
    with contextlib.closing(open_source(Input(address, size="640x480", rate=15, frames=1))) as source:
        assert next(source.frames()).width == 160
    name, how = asked[0]
    assert (name, how["format"]) == (device, system)
    assert how["container_options"] == {"framerate": "15", "video_size": "640x480"}


class Impatient:
    """A real container that answers as AVFoundation does: EAGAIN before each frame, and for ever after the last."""

    def __init__(self, container):
        self._container, self._asked = container, itertools.count()
        self._packets = (packet for packet in container.demux(video=0) if packet.size)

    def __getattr__(self, name):
        return getattr(self._container, name)

    def demux(self):
        if next(self._asked) % 3 == 2:
            yield from itertools.islice(self._packets, 1)
        raise av.BlockingIOError(errno.EAGAIN, "Resource temporarily unavailable")


def test_a_camera_that_has_no_frame_yet_is_lost_only_after_the_timeout(tmp_path, monkeypatch):
    path, really_open = clip(tmp_path / "a.mkv", seconds=0.2), av.open

    def open_once(name, timeout, **how):
        """A second connection's frames would push the first's out of the queue."""
        container = really_open(str(path), timeout=timeout)
        monkeypatch.setattr(av, "open", lambda name, **how: really_open(str(tmp_path / "unplugged.mkv")))
        return Impatient(container)

    monkeypatch.setattr(av, "open", open_once)
    with contextlib.closing(open_source(Input("camera:Desk", timeout=1))) as source:
        captures = source.captures()
        next(captures)
        until(lambda: source.outages)
        assert next(captures).position[0] >= 3


def test_a_missing_camera_names_the_remedy(monkeypatch):
    monkeypatch.setattr(cameras, "_capture", lambda number: cv2.VideoCapture())
    with pytest.raises(InputError, match="streamfilt cameras"):
        open_source(Input("camera:3"))


def test_the_webcam_pipeline_runs(tmp_path):
    options = "-i", "camera:demo", "--set", "input.size=64x36", "--frames", 3, "-o", tmp_path / "out.mp4"
    with Command("run", ROOT / "pipelines/webcam.yaml", *options) as run:
        assert run.end() == 0, run.said
    assert len(pictures(tmp_path / "out.mp4")) == 3
