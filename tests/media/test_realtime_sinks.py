import contextlib
import sys
import threading
import types

import av
import pytest
from rigs.live import (
    PATIENCE,
    SMALL_SCENE,
    Command,
    ffmpeg,
    free_url,
    loud_times,
    pictures,
    plain,
    served,
    session,
    times_of,
    until,
)

import streamfilt as sf
from streamfilt.errors import OutputError, PipelineError

LIVE = "live", "--port", 0, "--no-browser", "-f", "none"


@pytest.fixture(scope="module")
def grey(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "grey.mp4"
    with ffmpeg(*plain(90, 1, paced=False), path) as process:
        assert process.wait() == 0
    return path


@pytest.mark.parametrize("ending", ["mp4", "mov", "mkv", "webm", "ts"])
def test_a_recording_plays_after_sigkill(tmp_path, grey, ending):
    out = tmp_path / f"out.{ending}"
    with Command(*LIVE, grey, "-o", out):
        seen = until(lambda: (count := len(times_of(out, 90))) > 30 and count)
    assert len(times_of(out, 90)) >= seen
    assert loud_times(out)


def test_an_earlier_file_outlives_a_kill_and_needs_y(tmp_path, grey):
    out, partial = tmp_path / "out.mp4", tmp_path / "out.partial.mp4"
    out.write_bytes(b"earlier")
    with Command(*LIVE, grey, "-o", out) as refused:
        assert refused.end() == 2
    with Command(*LIVE, grey, "-o", out, "-y"):
        until(lambda: pictures(partial))
    assert out.read_bytes() == b"earlier"
    assert pictures(partial)
    partial.unlink()
    with Command(*LIVE, grey, "-o", out, "-y") as stopped:
        until(lambda: pictures(partial))
        assert stopped.end(interrupt=True) == 130
    assert list(tmp_path.iterdir()) == [out]
    with av.open(str(out)) as container:  # only an ordinary MP4 counts its frames
        assert container.streams.video[0].frames == len(pictures(out)) > 0


def test_sound_that_cannot_be_kept_is_named(tmp_path, grey):
    with Command(*LIVE, grey, "-o", tmp_path / "out.y4m", "--frames", 5) as run:
        assert run.end() == 0
    assert "the sound" in run.says("Not kept.*")


def receiver(url, path):
    listening = [] if url.startswith("udp") else ["-listen", 1]
    return ffmpeg(*listening, "-analyzeduration", 1_500_000, "-i", url, "-c", "copy", "-flush_packets", 1, path)


@pytest.mark.parametrize("scheme", ["udp", "tcp", "rtmp"])
def test_a_restream_finds_each_new_receiver(tmp_path, grey, scheme):
    url = free_url(scheme)
    with Command(*LIVE, grey, "-o", url) as run:
        run.says("The page is at" if scheme == "udp" else "Cannot send")
        for path in (tmp_path / "first.ts", tmp_path / "second.ts"):
            with receiver(url, path):
                until(lambda path=path: len(times_of(path, 90)) > 25, f"frames in {path.name}")
            assert loud_times(path)
        assert run.end(interrupt=True) == 130, run.said


@pytest.mark.parametrize("scheme", ["tcp", "rtmp"])
def test_a_receiver_that_never_reads_stalls_nothing(scheme):
    connected, over = threading.Event(), threading.Event()
    with served(lambda _: (connected.set(), over.wait(PATIENCE))) as port:
        # Lossless noise fills every buffer on the way within a second or two.
        output = {"path": f"{scheme}://127.0.0.1:{port}", "crf": 0, "preset": "ultrafast"}
        pipeline = {"input": {**SMALL_SCENE, "rate": 50, "frames": 200}, "noise": ["uniform:density=1"]}
        try:
            if scheme == "rtmp":  # its handshake is never answered
                with pytest.raises(OutputError, match="Nothing could be sent"):
                    sf.run({**pipeline, "output": output})
            else:
                summary = sf.run({**pipeline, "output": output})
                assert summary.frames == 200
                assert "were not sent" in summary.warnings[-1]
        finally:
            over.set()
    assert connected.is_set()


def test_a_file_is_sent_whole(tmp_path, grey):
    path, done = tmp_path / "got.flv", threading.Event()
    url = free_url("rtmp")
    with receiver(url, path) as process:

        def send():
            with contextlib.suppress(OutputError):  # the receiver may not be listening yet
                assert sf.run({"input": str(grey), "output": url}).dropped == 0
                done.set()
            return done.is_set()

        until(send)
        process.wait(PATIENCE)
    assert len(times_of(path, 90)) == 25


def test_the_virtual_camera_gets_rgb_frames(monkeypatch):
    """No machine that runs the tests has the driver, so this stands in for pyvirtualcam.Camera."""
    opened, frames = [], []

    def camera(width, height, fps, *, device):
        opened.append((width, height, fps, device))
        return types.SimpleNamespace(width=width, height=height, send=frames.append, close=opened.clear)

    monkeypatch.setitem(sys.modules, "pyvirtualcam", types.SimpleNamespace(Camera=camera))
    with session(output="camera:virtual"):
        until(lambda: frames)
        assert opened == [(320, 180, 15.0, None)]
    assert not opened
    red, _, blue = frames[0][:10].mean(axis=(0, 1))
    assert frames[0].shape == (180, 320, 3) and blue > red + 20  # the sky


def test_the_virtual_camera_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    with pytest.raises(PipelineError, match=r"streamfilt\[virtualcam\]"):
        sf.run({"input": SMALL_SCENE, "output": "camera:virtual"})
