"""Tells from a file's content, whatever its name, whether it is a video."""

import itertools
import os
from pathlib import Path

import av

from ...config.model import Input
from ...errors import InputError
from ..containers import has_flag, main_video, open_input
from ..workarounds.late_tracks import demux

_PLAYLISTS = ("hls", "dash", "concat", "imf")  # the files that they list are found by themselves
_MOST_PACKETS = 2000  # of all tracks, among which two must be the video's


def why_no_video(path: Path) -> str | None:
    """In a few words. None if it holds a moving picture."""
    if not path.is_file() or not os.access(path, os.R_OK):  # opening a named pipe would wait for ever
        return "not a readable file"
    try:
        with open_input(Input(str(path))) as container:
            if container.format.name in _PLAYLISTS:
                return "a playlist"
            if container.streams.audio and not container.streams.video:
                return "only sound"
            video = main_video(container, path.name)
            own = (packet for packet in itertools.islice(demux(container), _MOST_PACKETS) if packet.stream is video)
            if not video.codec_context.width and not has_flag(container, "ts_discont"):
                return "no video"  # FFmpeg went by the ending, or by a few bytes that look like a header
            return None if len(list(itertools.islice(own, 2))) == 2 else "a picture"
    except (InputError, av.FFmpegError):
        return "no video"
