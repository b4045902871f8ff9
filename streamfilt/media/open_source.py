"""Chooses the source for an input: a video, pictures, a camera or a stream."""

import os

from ..config import paths_and_urls
from ..config.model import Input
from ..errors import InputError
from .read.picture_source import PictureSource, is_animation
from .read.source import Source
from .read.video_source import VideoSource


def open_source(spec: Input, color: str = "native", threads: int = 0) -> Source:
    """The source for an input. `threads` is for the decoder, with 0 for as many as it likes."""
    if paths_and_urls.is_camera(spec.path):
        from .realtime.cameras import open_camera

        return open_camera(spec, color)
    if paths_and_urls.scheme(spec.path):
        from .realtime.network_source import open_stream

        return open_stream(spec, color, threads)
    if paths_and_urls.is_path(spec.path):
        files = paths_and_urls.pictures(spec.path)
        if files and not (os.path.isfile(spec.path) and is_animation(files[0])):
            return PictureSource(files, spec, color)
        if os.path.isdir(spec.path):
            raise InputError(
                f"The folder {spec.path} holds no pictures. For a folder of videos, use `streamfilt batch`."
            )
        if not os.path.exists(spec.path):
            raise InputError(f"{spec.path} does not exist, and no picture matches it. Check the path.")
    return VideoSource(spec, color, threads)
