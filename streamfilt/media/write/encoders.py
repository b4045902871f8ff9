"""Chooses the encoder, its pixel format and its options."""

import struct
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import av
from av import VideoFrame

from ...config.model import Output
from ...errors import PipelineError, suggest
from ..containers import QUICKTIME
from ..filter_graph import top_field_first
from ..frame_conversion import BT470BG, BT709, FULL, LIMITED, Origin, PictureFormat
from ..pixel_formats import layout, losses, nearest
from ..read.source import Source
from . import delivery
from .muxer_settings import merged

PRESETS = ("ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow", "placebo")

_ENCODERS = {
    "h264": "libx264",
    "avc": "libx264",
    "hevc": "libx265",
    "h265": "libx265",
    "av1": "libsvtav1",
    "libdav1d": "libsvtav1",
    "vp8": "libvpx",
    "vp9": "libvpx-vp9",
    "mpeg2": "mpeg2video",
    "xdcam": "mpeg2video",
    "dnxhr": "dnxhd",
    "webp": "libwebp",
}
# A fixed quantiser of 2. FFmpeg counts it in 118ths.
_FINE = {"flags": "+qscale", "global_quality": "236", "qmin": "2", "qmax": "2"}
_LOSSLESS_IN_AVI = ("huffyuv", "ffvhuff", "utvideo", "magicyuv")
# Visually lossless settings for the encoders that run at a practical speed. `auto` keeps only these codecs.
_DEFAULTS: dict[str, dict[str, str]] = {
    "libx264": {"crf": "17", "preset": "fast"},
    "libx264rgb": {"crf": "17", "preset": "fast"},
    "libx265": {"crf": "18", "preset": "fast", "a53cc": "1"},
    "libsvtav1": {"crf": "18", "preset": "8"},
    "libvpx-vp9": {"crf": "16", "b": "0", "cpu-used": "4", "row-mt": "1"},
    "libvpx": {"crf": "6", "b": "200M", "cpu-used": "4", "auto-alt-ref": "0"},
    "libwebp": {"quality": "95"},
    "ffv1": {"level": "3", "g": "1"},
    **dict.fromkeys(("mpeg1video", "mpeg2video", "mpeg4", "mjpeg", "wmv2", "msmpeg4", "flv"), _FINE),
    **{name: {} for name in ("prores", "dnxhd", "dvvideo", "cfhd", "v210", "rawvideo", "gif", "png", "qtrle")},
    **{name: {} for name in _LOSSLESS_IN_AVI},
}
# The option that takes an encoder's own parameters, and those that we always give.
_OWN_PARAMETERS: dict[str, tuple[str, ...]] = {
    # Without this, x264's AVX-512 code gives other pixels from one run to the next.
    "libx264": ("x264-params", "cpu-independent=1"),
    "libx264rgb": ("x264-params", "cpu-independent=1"),
    "libx265": ("x265-params", "log-level=error"),
    "libsvtav1": ("svtav1-params",),
}
_LARGE = 4_000_000  # pixels, more than 1440p has
_USUAL = {
    "webm": "libvpx-vp9",
    "ivf": "libvpx-vp9",
    "ogv": "libvpx",
    "gif": "gif",
    "mxf": "mpeg2video",
    "vob": "mpeg2video",
    "mpeg2video": "mpeg2video",
    "hevc": "libx265",
    "asf": "wmv2",
    "dv": "dvvideo",
    "yuv4mpegpipe": "rawvideo",
}
# These containers hold no other codecs, though their muxers take any, or refuse one only with the header.
_ONLY = {
    "mpegts": ("h264", "hevc", "mpeg1video", "mpeg2video", "mpeg4", "vvc"),
    "vob": ("h264", "hevc", "mpeg1video", "mpeg2video", "mpeg4"),
    "mxf": ("h264", "mpeg2video", "prores", "dnxhd", "dvvideo", "ffv1", "jpeg2000"),
    "flv": ("h264", "hevc", "av1", "vp9", "flv1", "flashsv", "flashsv2"),
    "ogv": ("vp8", "theora"),
    "dv": ("dvvideo",),
    "yuv4mpegpipe": ("rawvideo",),
}
# What players accept in containers that would take almost anything.
_PLAYABLE = {
    "mp4": ("libx264", "libx264rgb", "libx265", "libsvtav1", "libvpx-vp9", "mpeg4"),
    "vob": ("libx264", "mpeg1video", "mpeg2video"),
    "mov": tuple(name for name in _DEFAULTS if not name.startswith(("libvpx", "libsvt", "libwebp"))),
}
# FFmpeg stores these under the tags that they have in AVI.
_BY_AVI_TAG = {
    "matroska": ("dvvideo", "dnxhd", "v210", "cfhd", "png", "wmv2", "flv", *_LOSSLESS_IN_AVI),
    "mov": ("ffv1", "huffyuv", "ffvhuff"),
}
_RAW_IN_MOV = ["uyvy422", "yuyv422", "rgb24", "bgr24", "argb", "bgra", "rgba", "abgr", "rgb48be", "gray16be"]
_MXF_GOP = 60  # frames; MXF's index counts back to a keyframe in a signed byte, and an open GOP needs the one before
_DELIVERY = ("libx264", "libx265", "libsvtav1", "libvpx", "libvpx-vp9", "mpeg2video", "mpeg4")
# Their frames have no flag for full range, nor DNxHD's for the matrices of BT.601, so such video is converted.
_STUDIO = ("prores", "dnxhd", "mpeg2video", "dvvideo")
_STANDARD_DEFINITION = (5, 6)
_FIELD_CODING = ("libx264", "mpeg2video", "mpeg4", "prores", "prores_aw", "prores_ks", "dnxhd")
_Y4M = [
    f"{model}{depth}"
    for model in ("yuv420p", "yuv422p", "yuv444p", "gray")
    for depth in ("", "9le", "10le", "12le", "16le")
] + ["yuv411p", "yuva444p"]
_HARDWARE = {
    "nvenc": "an NVIDIA graphics card and its driver",
    "qsv": "Intel graphics and their driver",
    "amf": "an AMD graphics card and its driver",
    "videotoolbox": "a Mac",
    **dict.fromkeys(("vaapi", "v4l2m2m", "mf", "vulkan", "d3d12va", "rkmpp", "omx"), "a video chip and its driver"),
}
FLAGGING_FIELDS = (*_FIELD_CODING, "dvvideo", "ffv1")
CAPTIONING = ("libx264", "libx264rgb", "libx265", "mpeg2video")
HDR_CODING = ("libx264", "libx265", "libsvtav1")


@dataclass
class Encoding:
    """One way to encode the video."""

    encoder: str
    format: PictureFormat
    options: dict[str, str] = field(default_factory=dict)
    fields: bool = False
    """Whether the output can say that it is interlaced."""
    ignored: list[str] = field(default_factory=list)
    """The user's settings that this encoder has no use for."""
    notes: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)
    """What a frame loses by the pixel format."""
    muxer_options: dict[str, str] = field(default_factory=dict)
    """The user's options that the encoder does not know."""
    decoded: PictureFormat | None = None
    copies: bool = False
    """Whether an untouched frame that was `decoded` so can go in as the input's own packet."""
    d10_frame: int | None = None
    tag: str | None = None
    by_avi_tag: bool = False

    @property
    def gop(self) -> int:
        """The frames from one keyframe to the next if that is fixed, as in a delivery format. Otherwise 1."""
        length = self.options.get("g", "")
        return max(1, int(length)) if "sc_threshold" in self.options and length.isdigit() else 1


def encoder_named(name: str) -> str:
    """The encoder for a codec's or an encoder's name."""
    encoder = _ENCODERS.get(name.lower().replace(".", ""), name.lower())
    try:
        if av.Codec(encoder, "w").type == "video":
            return encoder
    except ValueError:
        pass
    if encoder.rpartition("_")[2] in _HARDWARE:
        raise PipelineError(_absent(encoder, "av was built without it"))
    names = sorted({*_ENCODERS, *_DEFAULTS, "auto"} - {"libdav1d"})
    raise PipelineError(f"There is no video encoder '{name}'. {suggest(name, names, 'The usual ones are')}")


def _absent(encoder: str, why: str) -> str:
    codec = encoder.partition("_")[0]
    return (
        f"The hardware encoder {encoder} is not available on this machine: {why}. --codec {codec} encodes in software."
    )


def _check_hardware(encoder: str) -> None:
    """Refuse a hardware encoder that cannot take even the plainest video."""
    if not (needs := _HARDWARE.get(encoder.rpartition("_")[2])):
        return
    context = av.CodecContext.create(encoder, "w")
    offered = [form.name for form in context.codec.video_formats or ()]
    context.width, context.height, context.pix_fmt = 1280, 720, "nv12" if "nv12" in offered else "yuv420p"
    context.framerate, context.time_base = 25, Fraction(1, 25)
    try:
        context.open()
    except av.FFmpegError:
        raise PipelineError(_absent(encoder, f"it needs {needs}")) from None


def check(spec: Output) -> None:
    """Refuse what can be known to be wrong before the input is opened."""
    if spec.codec.lower() != "auto":
        delivery.profile(encoder_named(spec.codec), spec)
    if spec.pixel_format and spec.pixel_format not in av.video.format.names:
        usual = ("yuv420p", "yuv422p", "yuv444p", "yuv420p10le", "yuv422p10le", "rgb24", "gray")
        hint = suggest(spec.pixel_format, usual, "The usual ones are")
        raise PipelineError(f"There is no pixel format '{spec.pixel_format}'. {hint}")
    ours = spec.codec.lower() == "auto" or encoder_named(spec.codec) in _DEFAULTS
    if spec.preset and ours and spec.preset.lower() not in PRESETS and not spec.preset.isdigit():
        raise PipelineError(f"There is no preset '{spec.preset}'. {suggest(spec.preset, PRESETS)}")


def _holds(container: str, encoder: str) -> bool:
    return container not in _ONLY or av.Codec(encoder, "w").canonical_name in _ONLY[container]


def names_to_try(spec: Output, container: str, source: Source, rgb: bool = False) -> list[str]:
    """The encoder that was asked for; or the input's, if the container holds it, and then the container's usual."""
    if spec.codec.lower() != "auto":
        return [encoder_named(spec.codec)]
    names = [_USUAL.get(container, "libx264")]
    if source.passthrough and container not in ("gif", "yuv4mpegpipe") and not source.live:
        video = source.passthrough.video
        own = _ENCODERS.get(video.codec_context.name, str(video.codec_context.name))
        own = "libx264rgb" if own == "libx264" and rgb else own
        # Raw frames from a pipe and a GIF's frames are not a choice of codec that anyone made.
        incidental = video.container.format.name in ("yuv4mpegpipe", "gif")
        if own in _PLAYABLE.get(container, _DEFAULTS) and _holds(container, own) and not incidental:
            names.insert(0, own)
    if container in ("webm", "ivf"):
        names.append("libsvtav1")  # the VP9 encoder in av's wheel stops at 8 bits
    elif container in ("mxf", "vob"):
        names.append("libx264")  # MPEG-2 has only some frame rates, and no width of 4096
    return names


def candidates(spec: Output, container: str, picture: VideoFrame, origin: Origin, source: Source) -> list[Encoding]:
    """Ways to encode, the most faithful first."""
    decoded = origin.decoded
    names = names_to_try(spec, container, source, rgb=layout(decoded.pixel_format).model == "rgb")
    _check_hardware(names[0])
    if not _holds(container, names[0]):
        choice = ", ".join(_ONLY[container])
        raise PipelineError(f"The {container} format cannot hold {spec.codec}. It takes {choice}; .mkv holds most.")
    ways, refusals = [], []
    for name in dict.fromkeys(names):
        try:
            ways.append(encoding(name, spec, picture, origin, container, source))
        except PipelineError as refusal:
            refusals.append(refusal)
            if not ways and (spec.profile or spec.pixel_format or spec.bitrate):  # these are meant for the first
                raise
    if not ways:
        raise refusals[0]
    deep = layout(decoded.pixel_format).depth > 8
    return ways if spec.profile else sorted(ways, key=lambda way: deep and layout(way.format.pixel_format).depth == 8)


def encoding(
    name: str, spec: Output, picture: VideoFrame, origin: Origin, container: str = "", source: Source | None = None
) -> Encoding:
    video, live = source.passthrough.video if source and source.passthrough else None, source and source.live
    spec = delivery.with_profile_option(name, spec)
    decoded, plan = origin.decoded, delivery.plan(name, spec, picture, origin, source)
    wanted = replace(spec, pixel_format=spec.pixel_format or plan.pixel_format)
    form = _picture_format(name, wanted, picture, decoded, container, video)
    result = Encoding(name, form, dict(_DEFAULTS.get(name, {})), ignored=plan.ignored, notes=plan.notes)
    supported = av.CodecContext.create(name, "w").supported_options
    known = {option.name for option in (*supported.generic, *supported.private)}
    given = {key: value for key, value in spec.options.items() if key in known}
    result.muxer_options = {key: value for key, value in spec.options.items() if key not in known}
    # A pixel format that the user asked for is no loss, nor is finer chroma in a format that has only that.
    result.losses = losses(spec.pixel_format or decoded.pixel_format, form.pixel_format, bool(plan.pixel_format))
    # ProRes 4444 is decoded at 12 bits and encoded from 10. MJPEG holds fields in a way that the encoder does not.
    alike = form.pixel_format == decoded.pixel_format or (name.startswith("prores") and not spec.pixel_format)
    alike &= not (name == "mjpeg" and picture.interlaced_frame)
    result.decoded = decoded
    result.copies = plan.same_as_input and alike and not given
    result.d10_frame = None if given else plan.d10_frame
    if container == "mov":
        result.tag = plan.tag
    if name == "libx265" and container in QUICKTIME:
        result.tag = "hvc1"  # Apple's players refuse the other tag
    # Few players take a codec stored so. It must be asked for, or be the input's way too.
    meant = spec.codec.lower() != "auto" or (video and container in video.container.format.name)
    result.by_avi_tag = bool(meant and name in _BY_AVI_TAG.get(container, ()))
    options = result.options
    if container == "mxf" and name.startswith(("libx264", "h264")):
        options["g"] = str(_MXF_GOP)
    if live and name.startswith("libx26"):
        options.update(preset="veryfast", tune="zerolatency", g="60")
    elif live and name.startswith("libvpx"):
        options.update({"deadline": "realtime", "cpu-used": "8", "lag-in-frames": "0", "g": "60"})
    if "b" in given or "b" in plan.options:  # a bit rate replaces our constant quality
        for constant in ("crf", *_FINE):
            options.pop(constant, None)
    options.update(plan.options)
    if spec.bitrate and spec.crf is not None:
        result.notes.append("crf is not used, as a bitrate is given.")
    _apply_quality(result, replace(spec, crf=None) if spec.bitrate else spec)
    if picture.interlaced_frame and name in _FIELD_CODING and not plan.progressive:
        options["flags"] = options.get("flags", "") + "+ildct+ilme"
    tagged = container in ("mov", "mp4", "matroska", "yuv4mpegpipe") and name not in _DELIVERY
    result.fields = (tagged or name in FLAGGING_FIELDS) and not plan.progressive
    if container == "avi" and name in ("libx264", "mpeg4"):
        # AVI has no presentation times, so each frame of reordering delays the picture. Keep the input's delay.
        options["bf"] = str(video.codec_context.reorder_depth if video and video.container.format.name == "avi" else 0)
    if name == "libwebp" and layout(form.pixel_format).model == "rgb":
        options.update(lossless="1", quality="75")
    elif name == "ffv1" and min(picture.width, picture.height) < 16:
        options["level"] = "1"  # version 3 cuts the picture into slices, which needs room
    key, *parameters = _OWN_PARAMETERS.get(name, ("",))
    parameters += _hdr10(name, picture)
    if name == "libx264" and picture.width * picture.height > _LARGE:
        parameters.append("sync-lookahead=0")  # that queue changes no pixel, and takes over 200 MB at 4K in 10 bits
    if name == "libx265" and spec.crf == 0:
        parameters.append("lossless=1")
    if name == "libx265" and picture.interlaced_frame and video and video.name == "hevc":
        # Interlaced HEVC is a stream of single fields, as its decoder gives them.
        parameters.append(f"interlace={'tff' if top_field_first(picture) else 'bff'}")
        result.fields = True
    options.update(merged(options, given))
    if key and parameters:
        options[key] = ":".join(filter(None, [*parameters, options.get(key)]))
    return result


def has_free_rate(way: Encoding) -> bool:
    """Whether it keeps a constant quality, at whatever size that takes."""
    return "crf" in way.options or "global_quality" in way.options


def _picture_format(
    name: str, spec: Output, picture: VideoFrame, decoded: PictureFormat, container: str, video: Any
) -> PictureFormat:
    offered = [form.name for form in av.Codec(name, "w").video_formats or ()]
    offered = _Y4M if container == "yuv4mpegpipe" else ["pal8"] if name == "gif" else offered
    if name == "rawvideo" and container == "mov":
        offered = _RAW_IN_MOV
    elif name == "mjpeg":
        offered = [form for form in offered if form.startswith("yuvj")]
    working = PictureFormat.of(picture)
    if spec.pixel_format:
        if offered and spec.pixel_format not in offered:
            raise PipelineError(f"{name} cannot encode {spec.pixel_format}. Choose from: {', '.join(offered)}.")
        chosen = spec.pixel_format
    else:
        wanted = decoded.pixel_format
        # A palette cannot hold the filtered colours, and a still picture has no reason to go back to YUV.
        recoloured = not container and layout(working.pixel_format).model != layout(wanted).model
        if wanted == "pal8" or layout(wanted).depth < 8 or recoloured:
            wanted = working.pixel_format
        if not container and name == "tiff":
            offered = [form for form in offered if not form.startswith("yuv")]
        if name.startswith("libx26"):
            offered = [form for form in offered if _fits(form, picture, name) and not layout(form).alpha]
        form = layout(wanted)
        if name.startswith("libx26") and (picture.width % form.subsampling[0] or picture.height % form.subsampling[1]):
            offered = [f for f in offered if layout(f).subsampling == (1, 1)]  # whichever side is odd
        own_rgb = video is not None and _ENCODERS.get(video.name) == name
        if name in _DELIVERY and form.model == "rgb" and not own_rgb and spec.crf != 0:
            # Most players show only 4:2:0, so that is what RGB pictures become in a codec meant for playing.
            offered = [f for f in offered if f.startswith(("yuv420p", "yuva420p"))] or offered
        chosen = nearest(wanted, offered) if offered else wanted
    if name == "mjpeg" and chosen != decoded.pixel_format:
        return PictureFormat(chosen, BT470BG, FULL)  # JPEG knows no other matrix
    result = (decoded if layout(chosen).model == layout(decoded.pixel_format).model else working).becoming(chosen)
    if name.startswith(_STUDIO) and layout(chosen).model == "yuv" and not (video and name.startswith(video.name)):
        matrix = BT709 if name == "dnxhd" and result.matrix in _STANDARD_DEFINITION else result.matrix
        return PictureFormat(chosen, matrix, LIMITED if result.full_range else result.range)
    return result


def _fits(pixel_format: str, picture: VideoFrame, encoder: str) -> bool:
    """x264 and x265 need whole chroma samples, in each field."""
    across, down = layout(pixel_format).subsampling
    fields = 2 if picture.interlaced_frame and encoder == "libx264" else 1
    return picture.width % across == 0 and picture.height % (down * fields) == 0


def _apply_quality(result: Encoding, spec: Output) -> None:
    name, options = result.encoder, result.options
    foreign = name not in _DEFAULTS
    known = {option.name for option in av.CodecContext.create(name, "w").supported_options.private} if foreign else ()
    if spec.crf is not None:
        if "crf" in _DEFAULTS.get(name, known):
            options["crf"] = f"{spec.crf:g}" if name.startswith("libx26") else str(round(spec.crf))
            if spec.crf == 0 and name == "libvpx-vp9":
                options["lossless"] = "1"
        else:
            result.ignored.append("crf")
    if spec.preset:
        preset = spec.preset.lower()
        slowness = PRESETS.index(preset) if preset in PRESETS else None
        if name.startswith("libvpx"):
            options["cpu-used"] = preset if slowness is None else str(max(0, 8 - slowness))
        elif name == "libsvtav1":
            options["preset"] = preset if slowness is None else str(12 - slowness)
        elif "preset" in options or "preset" in known:
            options["preset"] = preset
        else:
            result.ignored.append("preset")


def _hdr10(encoder: str, picture: VideoFrame) -> list[str]:
    """The encoder's parameters for the picture's mastering display and light levels."""
    if encoder not in HDR_CODING:
        return []
    av1 = encoder == "libsvtav1"
    parameters = []
    if data := picture.side_data.get("MASTERING_DISPLAY_METADATA"):
        # Ten fractions (red, green, blue and white as x, y; then least and most light), and two flags.
        numbers = struct.unpack("22i", bytes(data)[:88])
        values = [top / (bottom or 1) for top, bottom in zip(numbers[0:20:2], numbers[1:20:2])]
        scaled = [f"{v:.6f}" if av1 else round(v * (50000 if i < 8 else 10000)) for i, v in enumerate(values)]
        text = "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({9},{8})".format(*scaled)
        parameters.append(f"{'master' if encoder == 'libx265' else 'mastering'}-display={text}")
    if data := picture.side_data.get("CONTENT_LIGHT_LEVEL"):
        key = "content-light" if av1 else "max-cll" if encoder == "libx265" else "cll"
        parameters.append("{}={},{}".format(key, *struct.unpack("2I", bytes(data)[:8])))
    return parameters
