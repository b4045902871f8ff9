"""Finds losses by comparing what an input and its finished output declare: side data, colour, layouts, flags, tags."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from av import VideoFrame
from av.stream import Disposition

from .. import filter_graph, picture_tags
from ..containers import is_cover
from ..headers.containers import ambisonics
from ..pixel_formats import layout
from ..workarounds.late_tracks import demux
from ..workarounds.stream_fields import side_data
from .passthrough_muxer import PassthroughMuxer
from .track_copy import track_name

# Side data that stays true of the picture when it is encoded again, with its name on a decoded frame.
OF_PICTURE = {
    "spherical": "SPHERICAL",
    "stereo_3d": "STEREO3D",
    "frame_cropping": "",
    "3d_reference_displays": "",
    "icc_profile": "ICC_PROFILE",
    "mastering_display_metadata": "MASTERING_DISPLAY_METADATA",
    "content_light_level": "CONTENT_LIGHT_LEVEL",
    "ambient_viewing_environment": "AMBIENT_VIEWING_ENVIRONMENT",
}
GEOMETRY = ("spherical", "stereo_3d", "frame_cropping", "3d_reference_displays")
# Everyday words for the usual kinds. Any other is named as FFmpeg names it.
_WORDS = {
    "spherical": "the 360° projection",
    "stereo_3d": "the 3D layout",
    "frame_cropping": "the crop (clean aperture)",
    "icc_profile": "the ICC profile",
    "mastering_display_metadata": "the HDR10 data",
    "content_light_level": "the HDR10 data",
    "dovi_conf": "Dolby Vision",
}
# These describe the old encoding, or are applied to the pixels where the output has no place for them.
_SPENT = ("cpb_properties", "palette", "display_matrix", "fallback_track", "encryption_init_info", "exif")
# Tags that describe the old file or the program that wrote it, and those that are checked elsewhere.
_NOT_OF_CONTENT = re.compile(
    r"encoder.*|software|major_brand|minor_version|compatible_brands|vendor_id|handler_name|alpha_mode|stereo_mode"
    r"|duration.*|bps.*|number_of_.*|_statistics.*|timecode|.*uid|.*umid|.*_ul|company_name|product_.*|toolkit_.*"
    r"|application_platform|modification_date|file_package_name|material_package_name|track_name|variant_bitrate|id"
    r"|wmfsdk.*|isvbr|aspect_?ratio.*|deviceconformancetemplate|has[a-z]+|canseektoend|.*(size|timestamp|location)"
    r"|metadata(creator|date)|itunsmpb|filename|mimetype|icy-.*|id3v2_priv.*"
)
# For each colour tag, its name, and the values that players take untagged video to have: BT.709, BT.601 and sRGB.
_COLOUR_TAGS = {
    "color_primaries": ("the colour primaries", (0, 1, 4, 5, 6)),
    "color_trc": ("the transfer curve", (0, 1, 4, 5, 6, 13)),
    "colorspace": ("the colour matrix", (0, 1, 5, 6)),
    "color_range": ("the full range", (1,)),
}


def picture_side_data(video: Any, first: VideoFrame) -> dict[str, bytes]:
    """All that the stream, if there is one, and its first frame say of the picture."""
    on_frame = {kind: first.side_data.get(name) for kind, name in OF_PICTURE.items() if name}
    return {kind: bytes(data) for kind, data in on_frame.items() if data} | (side_data(video) if video else {})


def has_layers(video: Any) -> bool:
    """Whether it has layers beyond the base one, which alone is decoded: the second view of MV-HEVC, for one."""
    return bool(video.disposition & Disposition.multilayer)


def _named(kinds: Iterable[str], side: dict[str, bytes], of: str = "") -> Iterator[str]:
    for kind in kinds:
        # All zeros is plain 2D, the main audio service, or no crop.
        plain = not any(side[kind][:4] if kind == "stereo_3d" else side[kind]) and kind != "spherical"
        if kind not in _SPENT and not plain:
            yield _WORDS.get(kind, f"the {kind.replace('_', ' ')} data") + of


def _tags(old: dict[str, str], new: Iterable[dict[str, str]], of: str = "") -> Iterator[str]:
    """A container may rename a tag, or reword its value, so either shows that it is there."""
    there = {text.lower() for tags in new for pair in tags.items() for text in pair}
    gone = [
        key.lower()
        for key, value in old.items()
        if value.strip() not in ("", "und") and not there & {key.lower(), value.lower()}
        if key.lower() == "location" or not _NOT_OF_CONTENT.fullmatch(key.lower())
    ]
    if "creation_time" in gone and not of:
        yield "the recording date"
    if gone := [key for key in gone if key != "creation_time"]:
        yield f"the tag{'s' * (len(gone) > 1)} {', '.join(gone)}{of}"


def _track(old: Any, new: Any, muxer: PassthroughMuxer) -> Iterator[str]:
    of = f" of {track_name(old)}"
    side = side_data(old)
    yield from _named((kind for kind in side if kind not in side_data(new)), side, of)
    yield from _tags(old.metadata, [new.metadata], of)
    if flags := Disposition(old.disposition.value & ~new.disposition.value & ~Disposition.default.value):
        yield f"the flag {', '.join(str(flag.name).replace('_', ' ') for flag in flags)}{of}"
    if old.type == "audio" and new.codec_context and new.codec_context.channels:
        layouts = muxer.layouts[old.index], new.codec_context.layout
        before, after = (layout.name.replace("(side)", "") for layout in layouts)
        stated = "channels" not in before and before not in ("mono", "stereo") and old.index not in muxer.ambisonics
        if layouts[1].nb_channels < layouts[0].nb_channels or (stated and before != after):
            yield f"the channel layout{of} ({before} becomes {after})"


def _picture_tags(wanted: dict[str, int], container: picture_tags.ContainerTags, first: VideoFrame) -> Iterator[str]:
    """What an output lacks of the `wanted` colours and field order, both in its header and in its first frame."""
    found = picture_tags.colour_tags(container.fill_in(first)) | container.disputed
    for name, (words, ordinary) in _COLOUR_TAGS.items():
        if name in ("colorspace", "color_range") and layout(first.format.name).model != "yuv":
            continue
        if wanted[name] not in (*ordinary, picture_tags.UNSTATED[name]) and found.get(name) != wanted[name]:
            yield words
    parity = picture_tags.parity(first) or picture_tags.PARITY.get(container.field_order)
    if picture_tags.PARITY.get(wanted["field_order"]) not in (None, parity):
        yield "the field order of the interlaced frames"


def losses(
    muxer: PassthroughMuxer, side: dict[str, bytes], wanted: dict[str, int], tags: dict[str, str], output: Any
) -> Iterator[str]:
    """What `output`, opened for reading, lacks of the tracks of `muxer`, of `tags`, and of the video's `side` data
    and `wanted` colours and field order.

    An output that cannot be read back is None, and is taken to hold no side data and no tags. Raises what PyAV
    raises if its first frame does not decode.
    """
    video, tracks = muxer.video, muxer.sources
    kept = ambisonics(output.name.removeprefix("file:")) if output and muxer.ambisonics else {}
    if len(kept) < len(muxer.ambisonics):
        yield "the ambisonic layout of the sound (.mp4 can hold it)"
    if has_layers(video):
        yield "the video's second view or layer"
    if output is None or not output.streams.video:
        yield from (*_named(side, side), *_tags(tags, []))
        return
    kinds = ("video", "audio", "subtitle")
    written = {kind: [s for s in output.streams if s.type == kind and not is_cover(s)] for kind in kinds}
    pairs = [(old, written[old.type].pop(0)) for old in tracks if written.get(old.type) and not is_cover(old)]
    new = next((new for old, new in pairs if old is video), output.streams.video[0])
    there = side_data(new)
    if new.codec_context:
        stated = picture_tags.ContainerTags(new)
        packets = (packet for packet in demux(output) if packet.stream is new)
        pictures = (picture for packet in itertools.chain(packets, [None]) for picture in new.decode(packet))
        if first := next(pictures, None):
            first = filter_graph.without_profile(first) if new.codec_context.name == "png" else first
            there = picture_side_data(new, first)
            yield from _picture_tags(wanted, stated, first)
    yield from _named((kind for kind in side if kind not in there), side)
    if video.sample_aspect_ratio and video.sample_aspect_ratio != 1 and (new.sample_aspect_ratio or 1) == 1:
        yield "the pixel aspect"
    yield from _tags(tags, [output.metadata, new.metadata])
    yield from _tags(video.metadata, [output.metadata, new.metadata], " of the video")
    for old, new in pairs:
        if old is not video:
            yield from _track(old, new, muxer)
