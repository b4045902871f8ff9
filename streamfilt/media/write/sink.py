"""What every sink offers, and the choice between them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ...config import addresses
from ...config.model import Output
from ...core.frame import Frame
from ..read.source import Source

if TYPE_CHECKING:
    from av import VideoFrame


class Sink:
    """Takes frames in order from one thread, then `close`, then one of `commit`, `keep_partial` and `discard`."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        """Write `picture`, which is `to_picture(frame)`, made beforehand on any thread."""
        raise NotImplementedError

    def close(self, whole: bool = True) -> None:
        """Finish the file. If it is not `whole`, the sound ends with the last frame."""

    def commit(self) -> str:
        """Give the output its name, and return that."""
        raise NotImplementedError

    def keep_partial(self) -> str:
        raise NotImplementedError

    def discard(self) -> None:
        """Leave nothing behind."""
        raise NotImplementedError


def is_pictures(address: str) -> bool:
    return addresses.is_path(address) and (
        addresses.is_folder(address) or addresses.suffix(address) in addresses.PICTURE_CODECS
    )


def targets(spec: Output, inputs: list[Path]) -> list[Path]:
    """The files that the output may replace, given the input's files."""
    from .picture_sink import existing

    if not addresses.is_path(spec.path):
        return []
    return existing(spec.path, inputs) if is_pictures(spec.path) else [Path(spec.path)]


def open_sink(
    spec: Output, source: Source, overwrite: bool = False, threads: int = 0, length: float | None = None
) -> Sink:
    """The sink for an output. `threads` is for the encoder, and `length` the seconds to come, if they are cut."""
    from .picture_sink import PictureSink
    from .video_sink import VideoSink

    if is_pictures(spec.path):
        return PictureSink(spec, source, overwrite)
    if addresses.is_camera(spec.path):
        from ..realtime.virtual_camera import VirtualCamera

        return VirtualCamera(spec, source)
    if not source.live and addresses.scheme(spec.path) in (None, "tcp"):
        return VideoSink(spec, source, overwrite, threads, length)

    from ..realtime.live_sink import LiveSink
    from ..realtime.live_source import LiveSource
    from ..realtime.network_sink import NetworkSink, PacedSink

    if not isinstance(source, LiveSource):
        return PacedSink(spec, source, overwrite, threads, length)
    if addresses.scheme(spec.path):
        return NetworkSink(spec, source, threads)
    return LiveSink(spec, source, overwrite, threads)
