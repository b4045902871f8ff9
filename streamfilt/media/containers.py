"""Containers: opens an input within the stated limits, finds its video, and names an output's format."""

import errno
import io
import os
from collections.abc import Collection
from typing import Any

import av
from av.stream import Disposition

from ..config import paths_and_urls
from ..config.model import Input
from ..errors import InputError
from ..redaction import redact_url
from .frame_conversion import check_size
from .workarounds import hls_segments
from .workarounds.certificates import SECURE, tls_options
from .workarounds.tag_encoding import LENIENT_TAGS

# A playlist or a redirect may lead only to more of its own kind: a URL never to a file, nor a file to the network.
_NETWORK = ",".join((*paths_and_urls.READ_PROTOCOLS, "tls", "srtp", "crypto", "httpproxy"))
# FFmpeg would draw these text files as video.
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
_STREAMED = {"rtmp": "flv", "rtmps": "flv", "udp": "mpegts", "tcp": "mpegts"}
QUICKTIME = ("mp4", "mov", "3gp")
GAPLESS = ("mxf", "dv")
"""These store each frame with its sound, and drop the frames that have none."""
FIXED_RATE = ("avi", "mxf", "dv", "yuv4mpegpipe", "h264", "hevc", "mpeg2video")


class Refused(InputError):
    """Trying again cannot help."""


def container_of(address: str) -> str:
    """The muxer for an output."""
    if address == "-":
        return "yuv4mpegpipe"
    return (
        _STREAMED.get(paths_and_urls.scheme(address) or "") or paths_and_urls.CONTAINERS[paths_and_urls.suffix(address)]
    )


def muxer_of(output: Any) -> str:
    """An open output's kind of container. D-10 is MXF with further rules."""
    return str(output.format.name).removesuffix("_d10")


def has_flag(container: Any, name: str) -> bool:
    return bool(container.format.flags & av.format.Flags[name].value)


def packet_like(packet: Any, data: bytes) -> Any:
    """Other bytes, with the track and the times of `packet`."""
    new = av.Packet(data)
    for name in ("stream", "time_base", "pts", "dts", "duration", "is_keyframe"):
        if getattr(packet, name) is not None:
            setattr(new, name, getattr(packet, name))
    return new


def reason(error: BaseException) -> str:
    """FFmpeg's or the system's words for an error, without its number and file name."""
    return str(getattr(error, "strerror", None) or error).rstrip(".")


def label(address: str) -> str:
    """An input as messages name it."""
    return "standard input" if address == "-" else redact_url(address)


def open_input(spec: Input, options: dict[str, str] | None = None) -> Any:
    address, timeout = spec.path, spec.timeout
    name, options = label(address), dict(options or {})
    target: Any = address
    if address == "-":
        # Read through Python, so that Ctrl-C ends a wait for the first bytes.
        target, options["protocol_whitelist"] = io.FileIO(0, closefd=False), "pipe"
    elif paths_and_urls.scheme(address):
        options.update(tls_options(address, spec.ca_file, not spec.insecure), protocol_whitelist=_NETWORK)
    else:
        if os.path.isfile(address) and os.path.getsize(address) == 0:
            raise InputError(f"{name} is empty. Check that it was copied in full.")
        # The prefix keeps a colon from meaning a protocol, and pattern_type a % from meaning a number.
        target = "file:" + os.path.abspath(address)
        options.update(protocol_whitelist="file,crypto", pattern_type="none")
    if not os.path.isfile(address):
        options["merge_pmt_versions"] = "1"  # what cannot be searched beforehand follows a new PID as it comes
    try:
        return _open(target, options, timeout if paths_and_urls.scheme(address) else None)
    except (av.InvalidDataError, av.EOFError):
        raise InputError(
            f"{name} is not a video or picture that can be read, or its index is missing. "
            "Check that it plays, and that it was copied in full."
        ) from None
    except av.ExitError:
        raise InputError(f"{name} sent nothing for {timeout:g} seconds. Check the address and the sender.") from None
    except (av.FFmpegError, OSError) as error:
        # FFmpeg has no error of its own for a certificate that it does not trust.
        refused = {paths_and_urls.scheme(address), paths_and_urls.scheme(str(error.filename))} & set(SECURE)
        if error.errno == errno.EIO and refused and not spec.insecure:
            raise Refused(
                f"Cannot open {name}: the secure connection failed, most likely as its certificate is not trusted. "
                "If the server signs its own, name that certificate in input.ca_file, or give --insecure."
            ) from None
        remedy = "Check the name, and that you may read it."
        if error.errno == errno.EIO and paths_and_urls.scheme(address) == "http" and not spec.insecure:
            remedy = "If it redirects to HTTPS with a self-signed certificate, give input.ca_file or --insecure."
        raise InputError(f"Cannot open {name}: {reason(error)}. {remedy}") from None


def _open(target: Any, options: dict[str, str], timeout: float | None) -> Any:
    fetcher, refusal = hls_segments.Fetcher(target, options, timeout), None
    try:
        # Not as container_options: av 19 warns of those that this format has no use for.
        container = av.open(target, options=options, timeout=timeout, **LENIENT_TAGS)
    except av.FFmpegError as error:
        if not hls_segments.may_explain(error, options):
            raise
        refusal = error
    else:
        if container.format.name != "hls" or not isinstance(target, str):
            return container
        container.close()
    try:
        return fetcher.open()
    except av.FFmpegError as error:
        raise next((failure for failure in fetcher.failures if failure.errno == errno.EIO), refusal or error) from None


def is_cover(stream: Any) -> bool:
    return stream.type == "video" and bool(stream.disposition & Disposition.attached_pic)


def main_video(container: Any, name: str, index: int | None = None, among: Collection[int] | None = None) -> Any:
    """The stream to filter: that at `index`, or the largest moving picture and the default one among equals."""
    videos = [s for s in container.streams.video if not is_cover(s) and container.format.name not in _TEXT_FORMATS]
    if not videos:
        has = "only sound" if container.streams.audio else "no picture"
        cover = " and cover art" if any(map(is_cover, container.streams.video)) else ""
        raise InputError(f"{name} holds no video: it has {has}{cover}. Give a video or a picture.")
    choice = ", ".join(str(s.index) for s in videos if among is None or s.index in among)
    if not choice:
        raise InputError(f"That programme of {name} holds no video. Choose another input.program.")
    videos = [s for s in videos if index in (None, s.index) and (among is None or s.index in among)]
    if not videos:
        raise InputError(
            f"Stream {index} of {name} is no video track{' of that programme' * bool(among)}. Choose from: {choice}."
        )
    videos = [s for s in videos if s.codec_context]
    if not videos:
        raise InputError(f"The video in {name} is in a codec that cannot be decoded. Convert it with another tool.")
    video = max(videos, key=_rank)
    check_size(video.codec_context.width, video.codec_context.height, name)
    return video


def _rank(video: Any) -> tuple[bool, int, bool]:
    area = video.codec_context.width * video.codec_context.height
    return video.frames != 1, area, bool(video.disposition & Disposition.default)
