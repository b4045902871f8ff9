"""Opens a URL: a stream that is followed for as long as the run lasts, or an ordinary file on a web server."""

import time
from dataclasses import replace
from typing import Any

import av

from ...config import paths_and_urls
from ...config.model import Input
from ...errors import InputError
from ..containers import Refused, label, open_input, reason
from ..read.source import Source
from ..read.video_source import VideoSource
from .live_source import LiveSource, log, never_came, patience, pauses

_CATCHING_UP = 2  # times the stream's own speed, at most, after a burst
_STREAMED = (".ts", ".flv")
"""Endings that name a live stream as often as a file."""


def low_delay_source(spec: Input, color: str, container: Any) -> VideoSource:
    """One connection, decoded without the frames of delay that frame threads add."""
    endless = replace(spec, start=None, duration=None, frames=None, strict=False)
    return VideoSource(endless, color, 0, container, arriving=True)


def open_stream(spec: Input, color: str, threads: int = 0, wait: bool = True) -> Source:
    """Only its answer tells whether an HTTP address is a file. Without `wait`, one that gives none is a stream."""
    first, speed = None, _CATCHING_UP
    if _is_web(spec.path) and (container := _await_answer(spec, wait)):
        if _is_finite(container, spec):
            return VideoSource(spec, color, threads, container)
        # HLS comes seconds at a time: catching up would only mean waiting for the next segment.
        first, speed = low_delay_source(spec, color, container), 1 if container.format.name == "hls" else speed
    return LiveSource(spec, lambda: low_delay_source(spec, color, _connect(spec)), first, speed)


def _is_web(address: str) -> bool:
    return paths_and_urls.scheme(address) in ("http", "https")


def _connect(spec: Input) -> Any:
    options = {}
    if not _is_web(spec.path):
        options["analyzeduration"] = str(round(min(0.5, spec.timeout / 2) * 1e6))
    if paths_and_urls.scheme(spec.path) == "rtsp":
        options["rtsp_flags"] = "prefer_tcp"
    elif paths_and_urls.scheme(spec.path) == "udp":
        options["overrun_nonfatal"] = "1"
    try:
        container = open_input(spec, options)
        if _is_web(spec.path) and container.format.name in ("jpeg_pipe", "mjpeg") and not _is_finite(container, spec):
            container.close()  # FFmpeg has waited for 125 pictures, or in vain, which it takes for five seconds
            container = open_input(spec, {"analyzeduration": "1"})
        return container
    except InputError as error:
        cause = error.__context__
        if isinstance(cause, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
            raise Refused(f"{label(spec.path)} refuses us: {reason(cause)}. Check the user and password.") from None
        raise


def _await_answer(spec: Input, wait: bool) -> Any:
    ending = paths_and_urls.url_suffix(spec.path)
    named_as_file = ending in (*paths_and_urls.CONTAINERS, *paths_and_urls.PICTURE_CODECS) and ending not in _STREAMED
    began = time.monotonic()
    for attempt, pause in enumerate(pauses()):
        try:
            return _connect(spec)
        except InputError as error:
            cause = error.__context__
            if named_as_file or not isinstance(cause, ConnectionError | TimeoutError | av.ExitError):
                raise
            if not wait:
                break
            why = f"no data for {spec.timeout:g} s" if isinstance(cause, av.ExitError) else reason(cause)
            if time.monotonic() - began > patience(spec):
                raise never_came(spec, why) from None
            if not attempt:
                log.warning("Waiting for %s (%s). Trying again until it is there; Ctrl-C stops.", label(spec.path), why)
        time.sleep(pause)
    return None


def _is_finite(container: Any, spec: Input) -> bool:
    kind = container.format.name
    named = paths_and_urls.url_suffix(spec.path) in paths_and_urls.PICTURE_CODECS
    if kind == "hls":
        return bool(container.duration)
    # A fragmented MP4 states the length of its first fragment, but no count of frames.
    stated = container.duration and ("mov" not in kind or any(video.frames for video in container.streams.video))
    # A picture from a server need not state its size. Nor does a camera that sends bare JPEGs one after another.
    return bool(stated or (container.size or 0) > 0 or (kind.endswith("_pipe") and (kind != "jpeg_pipe" or named)))
