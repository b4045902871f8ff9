"""`camera:browser`: the viewer's own camera, which the page sends as Motion JPEG."""

from __future__ import annotations

import struct
import time
from collections.abc import Iterator
from fractions import Fraction

import cv2
import numpy as np

from ...config.model import Input
from ...core.frame import Frame
from ...errors import InputError
from ...media.read.source import Source, exact_rate
from ...media.realtime.cameras import BROWSER, camera_frame
from ...media.realtime.dropping_queue import DroppingQueue
from ...media.realtime.live_source import LiveSource

MOST_BYTES = 4 << 20
_LONG_SIDE, _SHORT_SIDE, _LEAST_SIDE = 1920, 1080, 16  # pixels, either way up
_MOST_RATE = 60
_BURST = 3  # frames that may come at once, as a network bunches them
_HEADROOM = 1.1  # a camera's own clock may run a little fast
_SILENCE_SECONDS = 2
_WAITING = "Waiting for a browser's camera"
_BASELINE = 0xC0
_BEFORE_THE_SIZE = {0xC4, 0xDB, 0xDD, 0xFE, *range(0xE0, 0xF0)}  # tables, comments and metadata


def jpeg_size(data: bytes) -> tuple[int, int]:
    """From the header of a baseline JPEG, so that a huge picture is refused before it is decoded."""
    at = 2
    while data[:2] == b"\xff\xd8" and at + 9 <= len(data) and data[at] == 0xFF:
        marker, length, _, height, width = struct.unpack_from(">BHBHH", data, at + 1)
        if marker == _BASELINE:
            return width, height
        if marker not in _BEFORE_THE_SIZE or length < 2:
            break
        at += 2 + length
    raise InputError("A frame of the camera is no baseline JPEG. Reload the page.")


class _Inbox(Source):
    """Decodes the newest frame that has come. Each is timed by its arrival, as the sender's clock is not ours."""

    def __init__(self, rate: Fraction, color: str) -> None:
        super().__init__(BROWSER)
        self.rate, self._color = rate, color
        self.queue: DroppingQueue[tuple[int, float, bytes]] = DroppingQueue(1)

    def frames(self) -> Iterator[Frame]:
        moment = Fraction(0)
        while arrival := self.queue.get():
            number, at, data = arrival
            pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION)
            if pixels is None:
                self.damaged += 1
                continue
            moment = max(moment + Fraction(1, 1000), Fraction(round(at * 1000), 1000))
            yield camera_frame(pixels, "bgr24", number, moment, self.rate, self._color)


class BrowserCamera(LiveSource):
    def __init__(self, spec: Input, color: str) -> None:
        self._inbox = _Inbox(exact_rate(min(spec.rate or 30, _MOST_RATE)), color)
        super().__init__(spec, lambda: self._inbox, self._inbox, speed=0)
        width, height = map(int, (spec.size or "1280x720").split("x"))
        self.wishes = {"width": width, "height": height, "rate": float(self.rate), "limits": [_LONG_SIDE, _SHORT_SIDE]}
        """What the page is to ask of its camera."""
        self._opened, self._arrived = time.monotonic(), -float("inf")
        self._count, self._allowance = 0, 0.0

    @property
    def trouble(self) -> str:
        return _WAITING if time.monotonic() - self._arrived > _SILENCE_SECONDS else ""

    @trouble.setter
    def trouble(self, _: str) -> None:
        pass

    @property
    def dropped(self) -> int:
        return self._late + self._inbox.queue.dropped

    @dropped.setter
    def dropped(self, count: int) -> None:
        self._late = count

    def offer(self, data: bytes) -> int | None:
        """Take one JPEG, and return its number. None if it came too soon: the rate is held by a token bucket."""
        width, height = jpeg_size(data)
        short, long = sorted((width, height))
        if not (_LEAST_SIDE <= short <= _SHORT_SIDE and long <= _LONG_SIDE):
            raise InputError(
                f"The camera's frames are {width}×{height}. They must be from {_LEAST_SIDE}×{_LEAST_SIDE} to "
                f"{_LONG_SIDE}×{_SHORT_SIDE}."
            )
        now = time.monotonic()
        self._allowance = min(_BURST, self._allowance + (now - self._arrived) * float(self.rate) * _HEADROOM)
        self._arrived = now
        if self._allowance < 1:
            return None
        self._allowance -= 1
        self._count += 1
        self._inbox.queue.put((self._count, now - self._opened, data))
        return self._count

    def stop(self) -> None:
        super().stop()
        self._inbox.queue.close()
