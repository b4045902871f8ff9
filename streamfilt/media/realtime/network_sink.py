"""Sends video to a UDP, TCP or RTMP address."""

import contextlib
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from av import VideoFrame

from ...config import paths_and_urls
from ...config.model import Output
from ...core.frame import Frame
from ...errors import OutputError
from ..workarounds.certificates import authorities
from ..write.sink import Sink
from ..write.video_sink import VideoSink
from .dropping_queue import DroppingQueue
from .live_sink import LiveSink
from .live_source import LiveSource, log, pauses

_HELD = 30  # frames that may wait for the receiver: about a second
_PARTING_SECONDS = 3
_RELAY = str(Path(__file__).parents[1] / "workarounds" / "relay.py")


def _connection_options(url: str) -> dict[str, str]:
    # Seven transport packets are the most that fit an Ethernet frame.
    return {"pkt_size": str(7 * 188)} if paths_and_urls.scheme(url) == "udp" else authorities(url)


class Pace:
    """Holds the frames of a file back to their own rate."""

    def __init__(self) -> None:
        self._zero: float | None = None

    def wait(self, frame: Frame) -> None:
        self._zero = time.monotonic() - frame.time if self._zero is None else self._zero
        time.sleep(max(0, self._zero + frame.time - time.monotonic()))


class PacedSink(VideoSink):
    """Sends a file at its own rate, as a receiver of UDP or RTMP cannot ask for less. No frame is dropped."""

    _pace: Pace | None = None

    def _destination(self) -> tuple[Any, dict[str, str]]:
        target, options = super()._destination()
        return target, options | _connection_options(target)

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        self._pace = self._pace or Pace()
        self._pace.wait(frame)
        super().write(frame, picture)


class _Pipe:
    """The relay's input, as the file object that PyAV writes to. A failure is noted, as the muxer cannot raise it."""

    def __init__(self, file: Any) -> None:
        self._file, self.broken = file, False

    def write(self, data: bytes) -> int:
        try:
            self._file.write(data)
            self._file.flush()
        except (OSError, ValueError):
            self.broken = True
        return len(data)


class NetworkSink(Sink):
    """Sends a live source from a thread of its own. A receiver that is slow or away misses frames, and that is all."""

    def __init__(self, spec: Output, source: LiveSource, threads: int = 0) -> None:
        # A receiver that joins late sees nothing until a keyframe.
        super().__init__(replace(spec, options={"g": "30", **spec.options}))
        self._source, self._threads = source, threads
        self._queue: DroppingQueue[tuple[Frame, VideoFrame]] = DroppingQueue(_HELD)
        self._closing = threading.Event()
        self._relay: subprocess.Popen[bytes] | None = None
        self._error: BaseException | None = None
        self._given = self._sent = 0
        self._thread = threading.Thread(target=self._run, name="streamfilt-send", daemon=True)

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        if self._error:
            raise self._error
        if not self._given:
            self._thread.start()
        self._given += 1
        self._queue.put((frame, picture))

    def _run(self) -> None:
        waits, away = pauses(), False
        try:
            while not self._closing.is_set():
                sent = self._sent
                problem = self._attempt(announce=away)
                if self._closing.is_set():
                    break
                if self._sent > sent or not away:
                    log.warning("Cannot send to %s (%s). Trying again until it is there.", self._name, problem)
                waits, away = pauses() if self._sent > sent + _HELD else waits, True
                self._closing.wait(next(waits))
        except BaseException as error:
            self._error = error

    def _attempt(self, announce: bool) -> str:
        """Send over one connection, which begins with a header and a keyframe. Returns why it ended."""
        options = (f"{name}={value}" for name, value in _connection_options(self._spec.path).items())
        command = [sys.executable, "-P", _RELAY, *options]
        pipe = subprocess.PIPE
        self._relay = relay = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, start_new_session=True
        )
        assert relay.stdin and relay.stdout
        stream = _Pipe(relay.stdin)
        try:
            stream.write(self._spec.path.encode() + b"\n")  # not as an argument, where all could read its password
            answer = relay.stdout.readline()
            if answer and not answer.strip():
                if announce:
                    log.warning("Sending to %s.", self._name)
                self._send(stream)
                with contextlib.suppress(OSError):
                    relay.stdin.close()
                answer = relay.stdout.readline()
            return answer.decode(errors="replace").strip() or "it does not answer"
        finally:
            relay.kill()
            with contextlib.suppress(OSError):
                relay.stdin.close()
            relay.stdout.close()
            relay.wait()

    def _send(self, stream: _Pipe) -> None:
        sink = LiveSink(self._spec, self._source, threads=self._threads, stream=stream)
        try:
            while not stream.broken and (entry := self._queue.get()):
                sink.write(*entry)
                self._sent += not stream.broken
            sink.close()
        finally:
            sink.discard()
        self.warnings = list(dict.fromkeys([*self.warnings, *sink.warnings]))

    def close(self, whole: bool = True) -> None:
        self._finish(_PARTING_SECONDS)
        if self._error:
            raise self._error
        if self._given and not self._sent:
            raise OutputError(f"Nothing could be sent to {self._name}. Check the address and the receiver.")
        if missed := self._given - self._sent:
            self.warnings.append(f"{missed} of {self._given} frames were not sent, as {self._name} was away or slow.")

    def _finish(self, patience: float) -> None:
        self._closing.set()
        self._queue.close()
        if self._thread.ident:
            self._thread.join(patience)
            if self._relay:
                self._relay.kill()
            self._thread.join(_PARTING_SECONDS)

    def discard(self) -> None:
        self._finish(0)
