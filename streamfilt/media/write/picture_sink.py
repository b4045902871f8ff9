"""Writes one picture, a numbered pattern of them, or a folder."""

import os
import secrets
import shutil
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av import VideoFrame

from ...config import paths_and_urls
from ...config.model import Output
from ...core.frame import Frame
from ...errors import OutputError, PipelineError
from .. import filter_graph, pixel_formats
from ..containers import reason
from ..frame_conversion import convert, loses_alpha
from ..headers import dpx
from ..headers.pictures import with_exif, with_profile
from ..read.source import Source
from . import encoders
from .atomic_write import AtomicFile, partial_name, temporary_prefix, writing
from .sink import Sink

_IN_FOLDER = "%06d.png"
_EXIF = 31  # AV_FRAME_DATA_EXIF, which PyAV has no name for


def existing(address: str, inputs: list[Path]) -> list[Path]:
    """The files that writing pictures to `address` may replace."""
    if not paths_and_urls.is_folder(address):
        return paths_and_urls.matching(Path(address)) if paths_and_urls.is_numbered(address) else [Path(address)]
    named = [Path(address, path.name) for path in inputs if path.suffix.lower() in paths_and_urls.PICTURE_CODECS]
    return named or paths_and_urls.matching(Path(address, _IN_FOLDER))


class PictureSink(Sink):
    """Several pictures gather in a hidden folder, and move to their places at the end."""

    def __init__(self, spec: Output, source: Source, overwrite: bool) -> None:
        super().__init__(spec, overwrite)
        self._count = 0
        self._into_folder = paths_and_urls.is_folder(spec.path)
        self._pattern = Path(spec.path, _IN_FOLDER) if self._into_folder else Path(spec.path)
        if source.passthrough and source.passthrough.container.streams.audio:
            self._lose(["the sound"])
        if source.timecode.stated:
            self._lose(["the timecode"])
        if not self._into_folder and not paths_and_urls.is_numbered(spec.path):
            self._file = AtomicFile(spec.path)
            return
        self._hidden = self._pattern.with_name(f"{temporary_prefix(Path('pictures'))}{secrets.token_hex(4)}.tmp")
        with writing(self._pattern.parent):
            self._hidden.mkdir(parents=True)

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        self._count += 1
        if self._file and self._count > 1:
            example = self._pattern.with_stem(self._pattern.stem + "%04d")
            raise PipelineError(
                f"{self._spec.path} holds one picture, but the input has more. Write {example}, or give --frames 1."
            )
        name = self._pattern.name
        if not self._file:
            name = (self._into_folder and frame.origin.name) or paths_and_urls.numbered(name, self._count)
        data = self._encode(
            frame, filter_graph.upright(picture), paths_and_urls.PICTURE_CODECS[paths_and_urls.suffix(name)]
        )
        with writing(self._spec.path):
            (self._file.path if self._file else self._hidden / name).write_bytes(data)

    def _encode(self, frame: Frame, picture: VideoFrame, codec: str) -> bytes:
        if self._spec.codec.lower() != "auto" and encoders.encoder_named(self._spec.codec) != codec:
            raise PipelineError(
                f"{self._spec.path} cannot hold {self._spec.codec}. A picture's ending gives its codec."
            )
        encoding = encoders.encoding(codec, self._spec, picture, frame.origin)
        if unknown := list(encoding.muxer_options):
            raise PipelineError(f"{codec} has no option '{unknown[0]}'. See `ffmpeg -h encoder={codec}`.")
        losses = pixel_formats.losses(self._spec.pixel_format or picture.format.name, encoding.format.pixel_format)
        decoded = frame.origin.decoded.pixel_format
        if pixel_formats.layout(decoded).depth > 16:
            losses += pixel_formats.losses(decoded, picture.format.name)[:1]
        if loses_alpha(frame.origin, encoding.format):
            losses.append("alpha")
        self._lose([*losses, *(f"the setting {name.split()[0]}" for name in encoding.ignored)])
        exif = next((data for kind, data in picture.side_data.items() if kind.value == _EXIF), None)
        icc = frame.origin.icc or bytes(picture.side_data.get("ICC_PROFILE") or b"")
        picture = convert(filter_graph.without_profile(picture) if icc else picture, encoding.format)
        context: Any = av.CodecContext.create(codec, "w")
        context.width, context.height, context.pix_fmt = picture.width, picture.height, encoding.format.pixel_format
        context.color_range, context.colorspace = encoding.format.range, encoding.format.matrix
        context.time_base = picture.time_base = Fraction(1, 25)
        context.thread_count, context.options = 1, encoding.options
        try:
            data = b"".join(bytes(packet) for packet in (*context.encode(picture), *context.encode(None)))
        except av.FFmpegError as error:
            raise OutputError(f"Cannot encode {self._spec.path}: {reason(error)}. Try .png.") from None
        data = with_exif(codec, data, bytes(exif)) if exif else data
        if dpx.is_dpx(frame.origin.packet):
            whole = dpx.with_header_of(bytes(frame.origin.packet), data) if codec == "dpx" else None
            if not whole and (codec == "dpx" or dpx.timecode(frame.origin.packet)):
                self._lose(["the DPX header, with any timecode and keycode"])
            data = whole or data
        if icc:
            tagged = with_profile(codec, data, icc, pixel_formats.layout(encoding.format.pixel_format).model == "gray")
            if tagged is None:
                self._lose(["the ICC profile"])
            data = tagged or data
        return data

    def commit(self) -> str:
        if self._file:
            return super().commit()
        with writing(self._spec.path):
            for name in os.listdir(self._hidden):
                (self._hidden / name).replace(self._pattern.parent / name)
            self._hidden.rmdir()
        return self._spec.path

    def keep_partial(self) -> str:
        if self._file:
            return super().keep_partial()
        with writing(self._spec.path):
            return str(self._hidden.rename(partial_name(self._pattern.parent / "pictures")))

    def discard(self) -> None:
        super().discard()
        if not self._file:
            shutil.rmtree(self._hidden, ignore_errors=True)
