"""Cameras: by number through OpenCV, by name or path through FFmpeg, and the drawn one that every machine has."""

import contextlib
import itertools
import sys
import time
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import av
import cv2
from av import VideoFrame

from ...config.model import Input
from ...core.frame import Frame, Plane
from ...errors import InputError
from ..containers import reason
from ..frame_conversion import BT470BG, LIMITED, to_frame
from ..read.source import Source, exact_rate
from .live_source import LiveSource
from .network_source import low_delay_source

DEMO, BROWSER = "camera:demo", "camera:browser"
_REMEDY = f"Check that it is plugged in, free and permitted. `streamfilt cameras` lists them; {DEMO} is always there."
_SYSTEM = {"darwin": "avfoundation", "win32": "dshow"}.get(sys.platform, "v4l2")


def open_camera(spec: Input, color: str) -> LiveSource:
    """A camera that is missing now is an error. One that goes missing later is waited for."""
    name = spec.path.removeprefix("camera:")
    if spec.path == BROWSER:
        raise InputError(f"{BROWSER} is the camera of whoever opens the page, so it needs `streamfilt live`.")
    if spec.path == DEMO:
        scene = _Scene(spec, color)
        return LiveSource(spec, lambda: scene, scene, speed=1, ending="end")
    connect = partial(_Numbered if name.isdecimal() else _named, spec, color)
    return LiveSource(spec, connect, connect(), speed=0)


def list_cameras() -> list[tuple[str, str]]:
    """The address and description of each camera."""
    try:
        devices = [d for d in av.enumerate_input_devices(_SYSTEM) if "video" in (d.media_types or ["video"])]
    except (av.FFmpegError, ValueError):  # not every build can list them
        devices = []
    found = [(d.name if _SYSTEM == "v4l2" else f"camera:{d.description}", d.description) for d in devices]
    for number in range(10):
        capture = _capture(number)
        if capture.isOpened():
            size = "{:.0f}×{:.0f}".format(*map(capture.get, (cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT)))
            found.append((f"camera:{number}", f"{size}, through {capture.getBackendName()}"))
        capture.release()
    return found


def _size(spec: Input) -> tuple[int, int]:
    width, _, height = (spec.size or "1280x720").partition("x")
    return int(width), int(height)


def camera_frame(pixels: Plane, order: str, index: int, moment: Fraction, rate: Fraction, color: str) -> Frame:
    """RGB or BGR pixels as a frame. `native` is 4:2:0, which has half the samples and is what encoders want."""
    if color == "native" and not any(side % 2 for side in pixels.shape[:2]):
        planes = cv2.cvtColor(pixels, cv2.COLOR_BGR2YUV_I420 if order == "bgr24" else cv2.COLOR_RGB2YUV_I420)
        picture = VideoFrame.from_ndarray(planes, "yuv420p")
        picture.colorspace, picture.color_range = BT470BG, LIMITED
    else:
        picture = VideoFrame.from_ndarray(pixels, order)
    picture.time_base = Fraction(1, 90000)
    picture.pts, picture.duration = round(moment * 90000), round(90000 / rate)
    return to_frame(picture, index, color)


class _Scene(Source):
    def __init__(self, spec: Input, color: str) -> None:
        from ...demo import Street

        super().__init__(DEMO)
        self.rate, self._color, self._street = exact_rate(spec.rate or 30), color, Street(*_size(spec))

    def frames(self) -> Iterator[Frame]:
        for index in itertools.count():
            yield camera_frame(self._street.frame(index), "rgb24", index, index / self.rate, self.rate, self._color)


def _capture(number: int) -> Any:
    """OpenCV's handle, without the lines that it prints for each way in which it failed to open one."""
    logging: Any = getattr(cv2.utils, "logging", cv2)
    level = logging.getLogLevel()
    logging.setLogLevel(0)
    try:
        return cv2.VideoCapture(min(number, 99))  # the hundreds would choose a back end
    finally:
        logging.setLogLevel(level)


class _Numbered(Source):
    def __init__(self, spec: Input, color: str) -> None:
        super().__init__(spec.path)
        self._color, self._capture = color, _capture(int(spec.path.removeprefix("camera:")))
        capture = self._capture
        if not capture.isOpened():
            raise InputError(f"Cannot open {self.name}. {_REMEDY}")
        # Over USB 2, most cameras reach their full rate at 720p only as MJPEG. A camera may ignore any of these.
        capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
        for key, value in zip((cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT), _size(spec)):
            capture.set(key, value)
        capture.set(cv2.CAP_PROP_FPS, spec.rate or 30)
        stated = capture.get(cv2.CAP_PROP_FPS)
        self.rate = exact_rate(stated if 1 <= stated <= 1000 else spec.rate or 30)

    def frames(self) -> Iterator[Frame]:
        began, moment = time.perf_counter(), Fraction(-1)
        for index in itertools.count():
            good, pixels = self._capture.read()
            if not good:
                raise InputError("it gives no picture")
            moment = max(moment + Fraction(1, 1000), Fraction(round((time.perf_counter() - began) * 1000), 1000))
            yield camera_frame(pixels, "bgr24", index, moment, self.rate, self._color)

    def close(self) -> None:
        self._capture.release()


def _named(spec: Input, color: str) -> Source:
    name = spec.path.removeprefix("camera:")
    options = {"framerate": f"{spec.rate:g}"} if spec.rate else {}
    if spec.size:
        options["video_size"] = spec.size
    if _SYSTEM == "avfoundation":
        options.setdefault("framerate", "30")  # its default, 29.97, is one that few cameras offer
    elif _SYSTEM == "v4l2" and not name.startswith("/"):
        with contextlib.suppress(av.FFmpegError, ValueError):
            name = next((d.name for d in av.enumerate_input_devices(_SYSTEM) if d.description == name), name)
    device = {"avfoundation": f"{name}:none", "dshow": f"video={name}"}.get(_SYSTEM, name)
    try:
        container = av.open(device, format=_SYSTEM, container_options=options, timeout=spec.timeout)
    except (av.FFmpegError, OSError, ValueError) as error:
        raise InputError(f"Cannot open {spec.path}: {reason(error)}. {_REMEDY}") from None
    return low_delay_source(spec, color, container)
