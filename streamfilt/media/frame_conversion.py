"""Between PyAV's pictures and our frames, always with the picture's own matrix and range."""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from av import VideoFrame
from av.video.reformatter import Interpolation, VideoReformatter

from ..core.frame import MAX_SIDE, Format, Frame, Plane
from ..errors import InputError
from . import filter_graph
from .pixel_formats import Layout, layout

LIMITED, FULL = 1, 2
RGB, BT709, UNSPECIFIED, BT470BG = 0, 1, 2, 5
# FFmpeg's numbers for a matrix, and PyAV's names for those that its converter knows.
_MATRICES = {1: "ITU709", 4: "FCC", 5: "ITU601", 6: "ITU601", 7: "SMPTE240M", 9: "BT2020", 10: "BT2020"}
_PQ, _HLG = 16, 18  # FFmpeg's numbers for these transfer curves
_CAREFUL = (
    Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT | Interpolation.FULL_CHR_H_INP
)
_NOT_CARRIED = {"SEI_UNREGISTERED", "PANSCAN", "GOP_TIMECODE"}
_local = threading.local()


@dataclass(frozen=True)
class PictureFormat:
    """A pixel format, with the tags that say what its values mean."""

    pixel_format: str
    matrix: int = UNSPECIFIED
    range: int = 0

    @classmethod
    def of(cls, picture: VideoFrame) -> PictureFormat:
        return cls(picture.format.name, int(picture.colorspace), int(picture.color_range))

    @property
    def full_range(self) -> bool:
        model = layout(self.pixel_format).model
        if model == "yuv":
            return self.range == FULL or self.pixel_format.startswith("yuvj")
        return model == "rgb" or self.range != LIMITED

    def becoming(self, pixel_format: str) -> PictureFormat:
        """The tags that suit this picture in another pixel format."""
        old, new = layout(self.pixel_format).model, layout(pixel_format).model
        if pixel_format.startswith("yuvj") and pixel_format != self.pixel_format:
            return PictureFormat(pixel_format, self.matrix if old == "yuv" else BT470BG, FULL)
        if old == new:
            return PictureFormat(
                pixel_format, self.matrix, FULL if self.pixel_format.startswith("yuvj") else self.range
            )
        if new == "yuv":
            return PictureFormat(pixel_format, BT709, LIMITED)
        return PictureFormat(pixel_format, RGB if new == "rgb" else UNSPECIFIED, FULL)


@dataclass(frozen=True)
class Origin:
    """What a frame carries from the source to the sink."""

    picture: VideoFrame
    """The frame's first planes as a picture, with its flags and side data."""
    planes: tuple[Plane, ...]
    alpha: Plane | None
    decoded: PictureFormat
    """As the input had it, before any conversion."""
    time: Fraction
    """On the input's own clock, as `duration` is."""
    duration: Fraction
    name: str | None = None
    """The file that it came from, if it is one of several pictures."""
    aspect: Fraction | None = None
    """Its pixel aspect, where that differs from the source's."""
    packet: Any = None
    """The packet that holds just this picture, in a codec whose frames can be copied one by one."""
    icc: bytes | None = None
    """The ICC profile of a still picture."""


def convert(
    picture: VideoFrame, target: PictureFormat, size: tuple[int, int] | None = None, careful: bool = True
) -> VideoFrame:
    """The picture in another format or size, with its flags and side data. The same object if nothing differs."""
    have = PictureFormat.of(picture)
    size = size or (picture.width, picture.height)
    if have == target and size == (picture.width, picture.height):
        return picture
    rows = (picture.height, have), (size[1], target)
    if picture.interlaced_frame and any(n % (2 * layout(form.pixel_format).subsampling[1]) for n, form in rows):
        # av 19 converts field by field, and refuses fields of unequal chroma, as 486 rows of 4:2:0 have.
        parity = "tff" if filter_graph.top_field_first(picture) else "bff"
        whole = convert(filter_graph.flagged(picture, "prog"), target, size, careful)
        return filter_graph.flagged(whole, parity)
    if not hasattr(_local, "converters") or len(_local.converters) > 16:
        _local.converters = {}
    converter = _local.converters.setdefault((have, target, size, careful), VideoReformatter())
    old, new = (_MATRICES.get(side.matrix, "ITU601") for side in (have, target))
    models = {layout(side.pixel_format).model for side in (have, target)}
    if "rgb" not in models and ("gray" in models or UNSPECIFIED in (have.matrix, target.matrix)):
        old = new = "ITU601"  # luma stays luma; the converter takes all grey for BT.601
    result = converter.reformat(
        picture,
        *size,
        target.pixel_format,
        src_colorspace=old,
        dst_colorspace=new,
        src_color_range=FULL if have.full_range else LIMITED,
        dst_color_range=FULL if target.full_range else LIMITED,
        interpolation=_CAREFUL if careful else Interpolation.BILINEAR,
        threads=1,
    )
    if result is picture:
        result = filter_graph.writable_copy(picture)
    result.colorspace, result.color_range = target.matrix, target.range
    return result  # type: ignore[no-any-return]


def check_size(width: int, height: int, name: str = "The input") -> None:
    if max(width, height) > MAX_SIDE:
        raise InputError(f"{name} is {width}×{height}, over the limit of {MAX_SIDE} a side. Scale it down first.")


def _channels(picture: VideoFrame) -> list[Plane]:
    """Views of a planar picture's samples: Y, U, V or R, G, B or grey, then alpha."""
    form = layout(picture.format.name)
    dtype = np.dtype(np.uint8 if form.depth == 8 else np.uint16)
    step = 2 if form.model == "gray" and form.alpha else 1
    views = []
    for plane in picture.planes:
        rows = np.frombuffer(plane, dtype).reshape(plane.height, -1)[:: 1 if plane.line_size > 0 else -1]
        views += [rows[:, first : plane.width * step : step] for first in range(step)]
    return [views[2], views[0], views[1], *views[3:]] if form.model == "rgb" else views


def working_format(picture: VideoFrame, color: str = "native") -> PictureFormat:
    """The planar format in which the stages see this picture."""
    decoded = PictureFormat.of(picture)
    form = layout(decoded.pixel_format)
    if decoded.pixel_format == "pal8":
        form = replace(form, alpha=bool((np.frombuffer(picture.planes[1], np.uint32) >> 24 < 255).any()))
    if color != "native":
        form = Layout("rgb" if color == "rgb" else "gray", form.depth, form.alpha)
    elif decoded.pixel_format.startswith("yuvj"):
        return decoded
    return decoded.becoming(form.planar)


def to_frame(picture: VideoFrame, index: int = 0, color: str = "native", zero: Fraction = Fraction(0)) -> Frame:
    """A decoded picture as a frame, without a copy where its rows are not padded. Its time counts from `zero`."""
    check_size(picture.width, picture.height)
    tick = picture.time_base or Fraction(1, 25)
    time, duration = (picture.pts or 0) * tick, (picture.duration or 0) * tick
    decoded, target = PictureFormat.of(picture), working_format(picture, color)
    rotation = picture.rotation
    hdr = picture.color_trc in (_PQ, _HLG)
    picture = convert(picture, target)
    form = layout(target.pixel_format)
    channels = [c if c.flags.carray else c.copy() for c in _channels(picture)]
    alpha = channels.pop() if form.alpha else None
    planes = tuple(channels)
    return Frame(
        planes,
        Format(form.model, form.depth, target.full_range),
        index,
        float(time - zero),
        bool(picture.interlaced_frame),
        rotation if abs(rotation) <= 360 else 0,
        origin=Origin(picture, planes, alpha, decoded, time, duration),
        hdr=hdr,
    )


def to_picture(frame: Frame) -> VideoFrame:
    """A frame as a planar picture, with the alpha, tags, flags and side data that it came with."""
    origin: Origin | None = frame.origin
    size = frame.width, frame.height
    if origin and all(new is old for new, old in zip(frame.planes, origin.planes)):
        return origin.picture
    channels = list(frame.planes)
    if origin is None:
        picture = _blank(size, _format_of_planes(frame))
    else:
        model = origin.picture
        if not model.interlaced_frame and all(kind.name in _NOT_CARRIED for kind in model.side_data):
            picture = _blank(size, PictureFormat.of(model))
            picture.color_trc, picture.color_primaries = model.color_trc, model.color_primaries
        elif size == (model.width, model.height):
            picture = filter_graph.writable_copy(model)
        else:
            picture = convert(model, PictureFormat.of(model), size, careful=False)
        if origin.alpha is not None:
            channels.append(np.tile(origin.alpha, frame.width // model.width))
    for view, channel in zip(_channels(picture), channels):
        view[...] = channel[:, : view.shape[1]]
    return picture


def _blank(size: tuple[int, int], target: PictureFormat) -> VideoFrame:
    picture = VideoFrame(*size, target.pixel_format)
    picture.colorspace, picture.color_range = target.matrix, target.range
    return picture


def _format_of_planes(frame: Frame) -> PictureFormat:
    form, (rows, columns) = frame.format, frame.planes[-1].shape
    subsampling: Any = (-(-frame.width // columns), -(-frame.height // rows))
    return PictureFormat(
        Layout(form.model, form.depth, False, subsampling).planar, range=FULL if form.full_range else LIMITED
    )


def loses_alpha(origin: Origin, target: PictureFormat) -> bool:
    """Whether something in this picture is transparent, and would not be in that format."""
    if origin.alpha is None or layout(target.pixel_format).alpha:
        return False
    return bool(origin.alpha.min() < (1 << layout(origin.picture.format.name).depth) - 1)


def like(frame: Frame, model: Frame) -> Frame:
    """`frame` in the pixel format, matrix and range of `model`, so that the two can be compared."""
    have, want = PictureFormat.of(frame.origin.picture), PictureFormat.of(model.origin.picture)
    if frame.matches(model) and (have.matrix == want.matrix or UNSPECIFIED in (have.matrix, want.matrix)):
        return frame
    converted = to_frame(convert(frame.origin.picture, want))
    return replace(frame, planes=converted.planes, format=converted.format, origin=converted.origin)


def to_display(frame: Frame, careful: bool = False, order: str = "rgb24") -> Plane:
    """An H×W×3 array of 8-bit RGB or BGR, turned as a player would turn it. `careful` is how pictures are written."""
    picture = to_picture(frame)
    if frame.origin and picture is frame.origin.picture:
        picture = filter_graph.writable_copy(picture)  # converting retags it for a moment, and it is shared
    rgb = convert(picture, PictureFormat(order, RGB, FULL), careful=careful).to_ndarray()
    return np.ascontiguousarray(np.rot90(rgb, round(frame.rotation / 90)))
