"""Chooses the sink for an output: a video, pictures, a stream or a virtual camera."""

from pathlib import Path

from ..config import paths_and_urls
from ..config.model import Output
from .containers import container_of
from .read.source import Source
from .write import encoders
from .write.picture_sink import PictureSink, existing
from .write.sink import Sink
from .write.video_sink import VideoSink


def targets(spec: Output, inputs: list[Path]) -> list[Path]:
    """The files that the output may replace, given the input's files."""
    if not paths_and_urls.is_path(spec.path):
        return []
    return existing(spec.path, inputs) if paths_and_urls.is_pictures(spec.path) else [Path(spec.path)]


def likely_encoder(spec: Output, source: Source) -> str | None:
    """The encoder that will be tried first, if the output is a video."""
    if paths_and_urls.is_pictures(spec.path) or paths_and_urls.is_camera(spec.path):
        return None
    return encoders.names_to_try(spec, container_of(spec.path), source)[0]


def open_sink(
    spec: Output, source: Source, overwrite: bool = False, threads: int = 0, length: float | None = None
) -> Sink:
    """The sink for an output. `threads` is for the encoder, and `length` the seconds to come, if they are cut."""
    if paths_and_urls.is_pictures(spec.path):
        return PictureSink(spec, source, overwrite)
    if paths_and_urls.is_camera(spec.path):
        from .realtime.virtual_camera import VirtualCamera

        return VirtualCamera(spec, source)
    if not source.live and paths_and_urls.scheme(spec.path) in (None, "tcp"):
        return VideoSink(spec, source, overwrite, threads, length)

    from .realtime.live_sink import LiveSink
    from .realtime.live_source import LiveSource
    from .realtime.network_sink import NetworkSink, PacedSink

    if not isinstance(source, LiveSource):
        return PacedSink(spec, source, overwrite, threads, length)
    if paths_and_urls.scheme(spec.path):
        return NetworkSink(spec, source, threads)
    return LiveSink(spec, source, overwrite, threads)
