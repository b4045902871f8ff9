"""Makes any input a live one."""

from dataclasses import replace

from ..config import addresses
from ..config.model import Input
from .open_source import open_source
from .read.source import Source
from .realtime.live_source import LiveSource
from .realtime.network_source import open_stream


def open_live(spec: Input, color: str = "native") -> LiveSource:
    """A camera or stream as it comes, a file in a loop at its own rate, and a pipe once."""
    if addresses.is_camera(spec.path):
        from .realtime.cameras import open_camera

        return open_camera(spec, color)
    whole = replace(spec, duration=None, frames=None)
    if addresses.scheme(spec.path):
        probe = open_stream(spec, color, wait=False)
        if isinstance(probe, LiveSource):
            return probe
        probe.close()

    def connect() -> Source:
        return open_source(whole, color)

    return LiveSource(spec, connect, connect(), speed=1, ending="end" if spec.path == "-" else "loop")
