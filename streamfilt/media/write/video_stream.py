"""An output's video stream and what its header says: side data, aspect, rotation, colours and field order."""

import io
from fractions import Fraction
from typing import Any

import av
from av import VideoFrame
from av.bitstream import BitStreamFilterContext

from .. import filter_graph, picture_tags
from ..containers import QUICKTIME, muxer_of
from ..frame_conversion import RGB, UNSPECIFIED, Origin
from ..pixel_formats import layout
from ..remux import declared
from ..remux.passthrough_queue import Passthrough
from ..workarounds.stream_fields import add_video_stream, set_stream_aspect
from .encoders import Encoding

WITH_SIDE_DATA = (*QUICKTIME, "matroska", "webm")
_CODING_COLOURS = ("libx264", "libx265", "libsvtav1", "mpeg2video", "prores")


def colours(picture: VideoFrame, encoding: Encoding) -> dict[str, int]:
    """The colour tags of a picture once it is encoded so."""
    form = encoding.format
    return {
        "color_primaries": picture.color_primaries,
        "color_trc": picture.color_trc,
        "colorspace": RGB if layout(form.pixel_format).model == "rgb" else form.matrix,
        "color_range": form.range,
    }


class VideoStream:
    """Adds it to `output`, to suit the `first` picture as it is stored. `context` is its encoder, not yet set up."""

    def __init__(
        self,
        output: Any,
        encoding: Encoding,
        passthrough: Passthrough | None,
        origin: Origin,
        first: VideoFrame,
        rate: Fraction,
    ) -> None:
        self._container = muxer_of(output)
        self.side_data = declared.picture_side_data(passthrough and passthrough.video, origin.picture)
        # MP4 and MOV hold a picture's profile in place of colour tags, so only where it has none.
        self.icc = origin.icc if self._container in ("mp4", "mov") and first.color_primaries == UNSPECIFIED else None
        if self.icc:
            self.side_data["icc_profile"] = self.icc
        reshaped = (first.width, first.height) != (origin.picture.width, origin.picture.height)
        untrue = set(declared.GEOMETRY if reshaped else ())
        if passthrough and declared.has_layers(passthrough.video):
            untrue.add("stereo_3d")  # only one eye's view is decoded
        kinds = set(declared.OF_PICTURE if self._container in WITH_SIDE_DATA else ()) - untrue
        side = {kind: data for kind, data in self.side_data.items() if kind in kinds}

        # PyAV refuses such a codec, so it is set up in a scratch output, and a stand-in takes its parameters.
        self._scratch = av.open(io.BytesIO(), "w", format="null") if encoding.by_avi_tag else None
        self._coded = add_video_stream(self._scratch or output, encoding.encoder, rate, side)
        self.stream = output.add_mux_stream("mjpeg", rate) if self._scratch else self._coded
        self.context = self._coded.codec_context
        if matrix := filter_graph.display_matrix(first):
            self._coded.set_display_matrix(matrix)
        if encoding.tag:
            self.context.codec_tag = encoding.tag
        self.tags = colours(first, encoding) | {"field_order": self._field_order(passthrough, first)}
        """What the container is to say."""
        self.wanted = dict(self.tags)
        """What a player should find, if it believes the container before the codec."""
        if passthrough:
            self._take_disputed(passthrough, encoding, origin)

    def _field_order(self, passthrough: Passthrough | None, first: VideoFrame) -> int:
        stated = passthrough.tags.field_order if passthrough else 0
        parity = picture_tags.parity(first) or picture_tags.PARITY.get(stated)
        if not parity:
            return picture_tags.PROGRESSIVE
        same_container = passthrough and self._container in passthrough.container.format.name.split(",")
        if same_container and parity == picture_tags.PARITY.get(stated):
            return stated
        if self._container in QUICKTIME:  # where the other two mean that the fields are stored apart (Apple TN2162)
            return picture_tags.TOP_FIRST_WOVEN if parity == "tff" else picture_tags.BOTTOM_FIRST_WOVEN
        return picture_tags.TOP_FIRST if parity == "tff" else picture_tags.BOTTOM_FIRST

    def _take_disputed(self, passthrough: Passthrough, encoding: Encoding, origin: Origin) -> None:
        """Where the input's container and codec disagree, players differ in which they believe. So both are kept."""
        holds_both = encoding.encoder.startswith((*_CODING_COLOURS, passthrough.video.name))
        as_decoded = (self.tags["colorspace"], self.tags["color_range"]) == (
            origin.decoded.matrix,
            origin.decoded.range,
        )
        for name, value in passthrough.tags.disputed.items():
            if name in ("color_primaries", "color_trc") or (holds_both and as_decoded):
                self.wanted[name] = value
                if holds_both:
                    self.tags[name] = value

    def set_clock_and_aspect(self, tick: Fraction, aspect: Fraction | None) -> None:
        self.stream.time_base = tick
        if aspect:
            set_stream_aspect(self.stream, aspect)

    def write_header(self) -> None:
        """PyAV fills it from the encoder's context, which is lent the container's tags meanwhile."""
        own = {name: getattr(self.context, name) for name in self.tags}
        for name, value in self.tags.items():
            setattr(self.context, name, value)
        stated = [self.tags[name] != UNSPECIFIED for name in ("color_primaries", "color_trc", "colorspace")]
        if self._container in QUICKTIME and any(stated[:2]) and not all(stated):  # the muxer wants all three, or this
            options = self.stream.container.container_options
            options["movflags"] = options.get("movflags", "") + "+write_colr"
        if self._scratch:
            self._scratch.start_encoding()
            BitStreamFilterContext("null", self._coded, self.stream)
        self.stream.container.start_encoding()
        for name, value in own.items():
            setattr(self.context, name, value)
