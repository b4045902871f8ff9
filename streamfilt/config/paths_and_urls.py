"""What the text of an input or output stands for: a file, pictures, a pipe, a URL or a camera."""

from __future__ import annotations

import glob
import os
import re
from pathlib import Path

from ..errors import PipelineError

READ_PROTOCOLS = ("http", "https", "rtsp", "rtsps", "rtmp", "rtmps", "rtp", "udp", "tcp")
WRITE_PROTOCOLS = ("rtmp", "rtmps", "udp", "tcp")
LOG_SUFFIXES = (".csv", ".jsonl", ".ndjson")
PICTURE_CODECS = {
    ".bmp": "bmp",
    ".dpx": "dpx",
    ".exr": "exr",
    ".hdr": "hdr",
    ".jp2": "jpeg2000",
    ".jpeg": "mjpeg",
    ".jpg": "mjpeg",
    ".pam": "pam",
    ".pfm": "pfm",
    ".pgm": "pgm",
    ".png": "png",
    ".ppm": "ppm",
    ".qoi": "qoi",
    ".sgi": "sgi",
    ".tga": "targa",
    ".tif": "tiff",
    ".tiff": "tiff",
    ".webp": "libwebp",
}
CONTAINERS = {
    ".264": "h264",
    ".265": "hevc",
    ".3gp": "3gp",
    ".asf": "asf",
    ".avi": "avi",
    ".dv": "dv",
    ".flv": "flv",
    ".gif": "gif",
    ".h264": "h264",
    ".h265": "hevc",
    ".hevc": "hevc",
    ".ivf": "ivf",
    ".m2ts": "mpegts",
    ".m2v": "mpeg2video",
    ".m4v": "mp4",
    ".mkv": "matroska",
    ".mov": "mov",
    ".mp4": "mp4",
    ".mpeg": "vob",
    ".mpg": "vob",
    ".mts": "mpegts",
    ".mxf": "mxf",
    ".nut": "nut",
    ".ogv": "ogv",
    ".ts": "mpegts",
    ".vob": "vob",
    ".webm": "webm",
    ".wmv": "asf",
    ".y4m": "yuv4mpegpipe",
}
_NUMBER = re.compile(r"%(0[0-9]{1,2})?d")


def scheme(address: str) -> str | None:
    match = re.match(r"([A-Za-z][A-Za-z0-9+.-]+)://", address)
    return match[1].lower() if match else None


def is_camera(address: str) -> bool:
    return (address.startswith("camera:") and not os.path.exists(address)) or address.startswith("/dev/video")


def is_path(address: str) -> bool:
    return address != "-" and not scheme(address) and not is_camera(address)


def check_protocol(address: str, allowed: tuple[str, ...]) -> None:
    if (name := scheme(address)) and name not in allowed:
        raise PipelineError(f"the protocol {name}:// is not allowed here. Use a path, or one of: {', '.join(allowed)}.")
    if name and re.match(r"[^/]*//[^/?#\[]*:[0-9]*[^0-9/?#@][^/?#@]*[/?#].*@", address):
        raise PipelineError("a /, ? or # ends a URL's login. In the password, write them as %2F, %3F and %23.")


def url_suffix(url: str) -> str:
    """The ending of its path. `urlsplit` would refuse passwords that FFmpeg takes, such as one with a bracket."""
    return suffix(re.split("[?#]", url)[0].partition("://")[2].partition("/")[2])


def suffix(address: str) -> str:
    return Path(address).suffix.lower()


def is_folder(address: str) -> bool:
    return address.endswith(("/", os.sep)) or os.path.isdir(address)


def is_pictures(address: str) -> bool:
    return is_path(address) and (is_folder(address) or suffix(address) in PICTURE_CODECS)


def is_numbered(address: str) -> bool:
    """Whether it is a pattern of pictures such as `f%04d.png`."""
    return suffix(address) in PICTURE_CODECS and len(_NUMBER.findall(Path(address).name)) == 1


def numbered(pattern: str, number: int) -> str:
    return _NUMBER.sub(lambda match: match[0] % number, pattern)


def natural(path: Path) -> list[tuple[str, int]]:
    """A sort key that puts 2 before 10."""
    parts = re.findall(r"([^0-9]*)([0-9]*)", str(path).lower())
    return [(text, int(digits or -1)) for text, digits in parts]


def pictures(address: str) -> list[Path]:
    """The picture files that a name, folder or pattern stands for, in natural order. A real name wins."""
    path = Path(address)
    if os.path.isdir(address):
        found = [p for p in path.iterdir() if not p.name.startswith(".")]
    elif os.path.exists(address):
        found = [path]
    elif is_numbered(address):
        found = matching(path)
    else:
        literal = os.path.isdir(path.parent)
        found = [
            Path(p) for p in glob.glob(os.path.join(glob.escape(str(path.parent)), path.name) if literal else address)
        ]
    return sorted(sorted(p for p in found if p.suffix.lower() in PICTURE_CODECS and p.is_file()), key=natural)


def matching(pattern: Path) -> list[Path]:
    """The existing files that a numbered pattern could name."""
    head, _, tail = _NUMBER.split(pattern.name)
    form = re.compile(f"{re.escape(head)}[0-9]+{re.escape(tail)}")
    return [p for p in pattern.parent.iterdir() if form.fullmatch(p.name)] if os.path.isdir(pattern.parent) else []
