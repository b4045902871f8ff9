"""Makes any input a live one."""

from dataclasses import replace

from ..config import paths_and_urls
from ..config.model import Input
from .open_source import open_source
from .read.source import Source
from .realtime.live_source import LiveSource
from .realtime.network_source import open_stream


def open_live(spec: Input, color: str = "native", resume: float | None = None) -> LiveSource:
    """A camera or stream as it comes, a file in a loop at its own rate, and a pipe once.

    `resume` is the time at which a file's first round begins.
    """
    if paths_and_urls.is_camera(spec.path):
        from .realtime.cameras import open_camera

        return open_camera(spec, color)
    whole = replace(spec, duration=None, frames=None)
    if paths_and_urls.scheme(spec.path):
        probe = open_stream(spec, color, wait=False)
        if isinstance(probe, LiveSource):
            return probe
        probe.close()

    def connect() -> Source:
        return open_source(whole, color)

    first = connect() if resume is None else open_source(replace(whole, start=resume), color)
    return LiveSource(spec, connect, first, speed=1, ending="end" if spec.path == "-" else "loop")
