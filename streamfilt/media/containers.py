"""Containers: opens an input within the stated limits, finds its video, and names an output's format."""

import contextlib
import errno
import io
import os
from typing import Any

import av
from av.stream import Disposition

from ..config import addresses
from ..errors import InputError, redact
from .frame_conversion import check_size
from .workarounds import hls_certificates
from .workarounds.certificates import tls_options
from .workarounds.tag_encoding import LENIENT_TAGS

# A playlist or a redirect may lead only to more of its own kind: a URL never to a file, nor a file to the network.
_NETWORK = ",".join((*addresses.READ_PROTOCOLS, "tls", "srtp", "crypto", "httpproxy"))
# FFmpeg would draw these text files as video.
_TEXT_FORMATS = {"tty", "bin", "xbin", "adf", "idf"}
_STREAMED = {"rtmp": "flv", "rtmps": "flv", "udp": "mpegts", "tcp": "mpegts"}
QUICKTIME = ("mp4", "mov", "3gp")
FIXED_RATE = ("avi", "mxf", "dv", "yuv4mpegpipe", "h264", "hevc", "mpeg2video")


def container_of(address: str) -> str:
    """The muxer for an output."""
    if address == "-":
        return "yuv4mpegpipe"
    return _STREAMED.get(addresses.scheme(address) or "") or addresses.CONTAINERS[addresses.suffix(address)]


def has_flag(container: Any, name: str) -> bool:
    return bool(container.format.flags & av.format.Flags[name].value)


def reason(error: BaseException) -> str:
    """FFmpeg's or the system's words for an error, without its number and file name."""
    return str(getattr(error, "strerror", None) or error).rstrip(".")


def label(address: str) -> str:
    """An input as messages name it."""
    return "standard input" if address == "-" else redact(address)


def open_input(address: str, timeout: float | None = None, options: dict[str, str] | None = None) -> Any:
    name, options = label(address), dict(options or {})
    target: Any = address
    if address == "-":
        # Read through Python, so that Ctrl-C ends a wait for the first bytes.
        target, options["protocol_whitelist"] = io.FileIO(0, closefd=False), "pipe"
    elif addresses.scheme(address):
        options.update(tls_options(address), protocol_whitelist=_NETWORK)
    else:
        if os.path.isfile(address) and os.path.getsize(address) == 0:
            raise InputError(f"{name} is empty. Check that it was copied in full.")
        # The prefix keeps a colon from meaning a protocol, and pattern_type a % from meaning a number.
        target = "file:" + os.path.abspath(address)
        options.update(protocol_whitelist="file,crypto", pattern_type="none")
    try:
        return _open(target, options, timeout if addresses.scheme(address) else None)
    except (av.InvalidDataError, av.EOFError):
        raise InputError(
            f"{name} is not a video or picture that can be read, or its index is missing. "
            "Check that it plays, and that it was copied in full."
        ) from None
    except av.ExitError:
        raise InputError(f"{name} sent nothing for {timeout:g} seconds. Check the address and the sender.") from None
    except (av.FFmpegError, OSError) as error:
        # FFmpeg has no error of its own for a certificate that it does not trust.
        secure = error.errno == errno.EIO and addresses.scheme(address) in ("https", "rtsps", "rtmps")
        remedy = "that its certificate is valid and trusted" if secure else "that you may read it"
        raise InputError(f"Cannot open {name}: {reason(error)}. Check the name, and {remedy}.") from None


def _open(target: Any, options: dict[str, str], timeout: float | None) -> Any:
    try:
        # Not as container_options: av 19 warns of those that this format has no use for.
        return av.open(target, options=options, timeout=timeout, **LENIENT_TAGS)
    except av.FFmpegError as error:
        if hls_certificates.may_explain(error, options):
            with contextlib.suppress(av.FFmpegError):
                return hls_certificates.open_hls(target, options, timeout)
        raise


def is_cover(stream: Any) -> bool:
    return stream.type == "video" and bool(stream.disposition & Disposition.attached_pic)


def main_video(container: Any, name: str) -> Any:
    """The stream to filter: the largest moving picture, the default one among equals."""
    videos = [s for s in container.streams.video if not is_cover(s) and container.format.name not in _TEXT_FORMATS]
    if not videos:
        has = "only sound" if container.streams.audio else "no picture"
        cover = " and cover art" if any(map(is_cover, container.streams.video)) else ""
        raise InputError(f"{name} holds no video: it has {has}{cover}. Give a video or a picture.")
    videos = [s for s in videos if s.codec_context]
    if not videos:
        raise InputError(f"The video in {name} is in a codec that cannot be decoded. Convert it with another tool.")
    video = max(videos, key=_rank)
    check_size(video.codec_context.width, video.codec_context.height, name)
    return video


def _rank(video: Any) -> tuple[bool, int, bool]:
    area = video.codec_context.width * video.codec_context.height
    return video.frames != 1, area, bool(video.disposition & Disposition.default)
