"""Senders, receivers and running commands for the live tests. All stay on loopback, on ports opened here."""

import asyncio
import contextlib
import re
import shutil
import signal
import socket
import struct
import subprocess
import sys
import threading
import time

import av
import numpy as np
import pytest

from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.live.camera.picker import open_input
from streamfilt.live.session import Session, listen

PATIENCE = 120
SMALL_SCENE = {"path": "camera:demo", "size": "320x180", "rate": 15}


def until(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return found


def need_signals():
    if sys.platform == "win32":
        pytest.skip("Windows can send no SIGINT or SIGSTOP to one process")


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def free_url(scheme):
    port = free_port(socket.SOCK_DGRAM if scheme == "udp" else socket.SOCK_STREAM)
    return f"{scheme}://127.0.0.1:{port}" + {"rtmp": "/app/key", "http": "/feed"}.get(scheme, "")


@contextlib.contextmanager
def ffmpeg(*arguments, **options):
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg on the PATH")
    with subprocess.Popen(["ffmpeg", "-nostdin", "-v", "quiet", *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def plain(level, seconds, paced=True):
    """ffmpeg's arguments for a tone and a picture of one grey, which tells one sender from another."""
    picture = f"color=0x{f'{level:02x}' * 3}:size=160x96:rate=25"
    inputs = [word for source in (picture, "sine=440") for word in (*["-re"] * paced, "-f", "lavfi", "-i", source)]
    return [*inputs, "-t", seconds, "-c:v", "libx264", "-tune", "zerolatency", "-g", 10, "-c:a", "aac"]


def sender(url, level):
    listening = [] if url.startswith("udp") else ["-listen", 1]
    form = ["flv"] if url.startswith("rtmp") else ["mpegts", "-pes_payload_size", 0]
    return ffmpeg(*plain(level, 2 * PATIENCE), "-flush_packets", 1, *listening, "-f", *form, url)


@contextlib.contextmanager
def served(handle):
    """A TCP server that gives each connection to `handle`. Yields its port."""

    def talk(connection):
        with connection, contextlib.suppress(OSError):
            handle(connection)

    def accept():
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=talk, args=(server.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        try:
            yield server.getsockname()[1]
        finally:
            with contextlib.suppress(OSError):
                server.shutdown(socket.SHUT_RDWR)


def rtsp_camera(transport_stream, seconds):
    """A handler for `served` that plays a transport stream as interleaved RTP, and then hangs up."""
    sdp = "v=0\r\nc=IN IP4 127.0.0.1\r\nm=video 0 RTP/AVP 33\r\na=control:track\r\n"
    extras = {
        "DESCRIBE": f"Content-Length: {len(sdp)}\r\n\r\n{sdp}",
        "SETUP": "Session: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n",
    }

    def handle(connection):
        verb = ""
        while verb != "PLAY":
            if not (request := connection.recv(4096).decode()):
                return
            verb, number = request.split()[0], re.search(r"CSeq: (\d+)", request)[1]
            connection.sendall(f"RTSP/1.0 200 OK\r\nCSeq: {number}\r\n".encode() + extras.get(verb, "\r\n").encode())
        for number, at in enumerate(range(0, len(transport_stream), 1316)):
            packet = struct.pack(">BBHII", 0x80, 33, number, at, 1) + transport_stream[at : at + 1316]
            connection.sendall(struct.pack(">cBH", b"$", 0, len(packet)) + packet)
            time.sleep(seconds * 1316 / len(transport_stream))

    return handle


def pictures(path):
    """The time and mean grey of each frame that can be decoded so far."""
    found = []
    with contextlib.suppress(av.FFmpegError, IndexError), av.open(str(path)) as container:
        for frame in container.decode(video=0):
            found.append((frame.time, frame.to_ndarray(format="rgb24").mean()))
    return found


def times_of(path, level):
    return [moment for moment, grey in pictures(path) if abs(grey - level) < 6]


def loud_times(path):
    with av.open(str(path)) as container:
        return [sound.time for sound in container.decode(audio=0) if np.abs(sound.to_ndarray()).max() > 0.03]


class Command:
    """`streamfilt ...` in a process of its own, with what it has said so far."""

    def __init__(self, *arguments, script=None):
        start = ["-c", script] if script else ["-m", "streamfilt"]
        self.process = subprocess.Popen(
            [sys.executable, *start, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self.said = ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            self.said += line

    def says(self, pattern):
        until(lambda: re.search(pattern, self.said) or not self._reader.is_alive(), pattern)
        match = re.search(pattern, self.said)
        assert match, self.said
        return match[0]

    def end(self, interrupt=False):
        if interrupt:
            need_signals()
            self.process.send_signal(signal.SIGINT)
        status = self.process.wait(PATIENCE)
        self._reader.join(PATIENCE)
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.end()
        self.process.stdout.close()
        self.process.stderr.close()


def ask(live, **request):
    """One request of the page, made without a page."""
    asyncio.run(live.controls.obey(request))


@contextlib.contextmanager
def session(**pipeline):
    """A live session on a thread of this process."""
    checked = build(Document.load({"input": SMALL_SCENE, **pipeline}))
    with listen("127.0.0.1", 0) as listener, contextlib.closing(open_input(checked.input, checked.color)) as source:
        running = Session(checked, source, listener)
        thread = threading.Thread(target=running.run, daemon=True)
        thread.start()
        try:
            yield running
        finally:
            running.stop.set()
            thread.join(PATIENCE)
    assert running.engine.error is None
