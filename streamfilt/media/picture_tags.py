"""A picture's colours and field order, which a container states once and most codecs state again in their frames."""

from typing import Any

from av import VideoFrame

from . import filter_graph
from .containers import has_flag

UNSTATED = {"color_primaries": 2, "color_trc": 2, "colorspace": 2, "color_range": 0}
"""PyAV's names for the colour tags, each with FFmpeg's number for no statement."""
PROGRESSIVE = 1  # AVFieldOrder, as are the four below
TOP_FIRST, TOP_FIRST_WOVEN = 2, 4
BOTTOM_FIRST, BOTTOM_FIRST_WOVEN = 3, 5
PARITY = {TOP_FIRST: "tff", TOP_FIRST_WOVEN: "tff", BOTTOM_FIRST: "bff", BOTTOM_FIRST_WOVEN: "bff"}
_CODING_FIELDS = ("h264", "hevc", "mpeg2video", "mpeg4", "vc1", "prores", "dnxhd", "dvvideo")


def colour_tags(holder: Any) -> dict[str, int]:
    """Those that a picture or a codec context states."""
    return {name: int(getattr(holder, name)) for name, none in UNSTATED.items() if getattr(holder, name) != none}


def parity(picture: VideoFrame) -> str | None:
    if not picture.interlaced_frame:
        return None
    return "tff" if filter_graph.top_field_first(picture) else "bff"


class ContainerTags:
    """Make it before the video is decoded: FFmpeg puts them in the codec's context, and the decoder overwrites them."""

    def __init__(self, video: Any) -> None:
        context = video.codec_context
        self.stated = not any(has_flag(video.container, flag) for flag in ("ts_discont", "no_timestamps"))
        """Whether the container has a header for the video. A broadcast or a raw stream has only the codec's."""
        self.field_order = int(context.field_order) if self.stated else 0
        self._colour = {name: value for name, value in colour_tags(context).items() if value and self.stated}
        self._unflagged_parity = None if context.name in _CODING_FIELDS else PARITY.get(self.field_order)
        self.disputed: dict[str, int] = {}
        """The container's colour tags that the first frame contradicts."""
        self._compared = False

    def fill_in(self, picture: VideoFrame) -> VideoFrame:
        """The picture with what only the container says of it."""
        own = colour_tags(picture)
        for name, value in self._colour.items():
            if name not in own:
                setattr(picture, name, value)
            elif not self._compared and own[name] not in (0, value):
                self.disputed[name] = value
        self._compared = True
        if self._unflagged_parity and not picture.interlaced_frame:
            return filter_graph.flagged(picture, self._unflagged_parity)
        return picture
