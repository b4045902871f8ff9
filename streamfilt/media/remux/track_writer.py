"""Chooses how a track goes into a container: copied where the container holds it, else converted."""

import contextlib
import io
from fractions import Fraction
from typing import Any

import av

from ..containers import is_cover
from ..workarounds.tag_encoding import LENIENT_TAGS
from .sound_tracks import ConvertedSound, CopiedSound, Samples
from .track_copy import TEXT_CODECS, ConvertedText, CopiedVideo, Cover, Track, codec_of

# These containers accept nearly any sound, but players find only some of it there.
_PLAYABLE = {
    "mp4": ("aac", "mp3", "mp2", "ac3", "eac3", "alac", "flac", "opus", "dts", "truehd"),
    "mpegts": ("aac", "aac_latm", "mp3", "mp2", "ac3", "eac3", "opus", "dts", "truehd", "s302m"),
    "vob": ("mp2", "mp3", "ac3", "dts", "pcm_dvd"),
    "avi": ("aac", "mp3", "mp2", "ac3", "dts", "pcm_s16le", "pcm_s24le", "pcm_u8"),
}


def track_writer(source: Any, container: str) -> type[Track] | None:
    """The most faithful way in which a container can hold this track, found by writing a trial header."""
    codec = codec_of(source)
    same = container in source.container.format.name.split(",") and container != "mp4"
    same = same or (container == "mp4" and source.container.metadata.get("major_brand", "qt").strip() != "qt")
    ways: list[type[Track]] = []
    if source.type == "audio" and source.codec_context and source.codec_context.channels:
        plain = codec.startswith("pcm_") and not codec.endswith(("planar", "dvd", "bluray", "lxf", "daud"))
        ways = [Samples if plain else CopiedSound] if same or codec in _PLAYABLE.get(container, (codec,)) else []
        ways.append(ConvertedSound)
    elif source.type == "subtitle" and source.codec_context:
        ways = [Track] if container not in ("mpegts", "avi", "vob") or same or codec.startswith("dvb") else []
        ways += [ConvertedText] if source.codec_context.codec.text_sub and container in TEXT_CODECS else []
    elif is_cover(source):
        ways = [Cover] if container == "mp4" else []
    elif source.type == "video" and source.codec_context:
        ways = [CopiedVideo] if same or container in ("matroska", "mp4", "mov") else []
    elif source.type == "data":
        ways = [Track] if same and container == "mpegts" else []
    return next((way for way in ways if _holds(way, source, container)), None)


def _holds(way: type[Track], source: Any, container: str) -> bool:
    trial: Any = av.open(io.BytesIO(), "w", format=container, **LENIENT_TAGS)
    try:
        if container in ("mxf", "dv"):  # these write no header without a video first
            video = trial.add_stream("mpeg2video" if container == "mxf" else "dvvideo", 25, width=720, height=576)
            video.time_base = Fraction(1, 25)
        way(source, trial)
        trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    finally:
        with contextlib.suppress(av.FFmpegError):  # some muxers object to an empty file
            trial.close()
    return True
