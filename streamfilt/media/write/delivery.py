"""Delivery formats and rates: XDCAM HD422, IMX (D-10), DNxHD and DNxHR, ProRes, profiles, and a set bit rate."""

import itertools
import math
import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from av import VideoFrame

from ...config.model import Input, Output
from ...errors import PipelineError, suggest
from ..containers import open_input
from ..frame_conversion import Origin
from ..headers.mpeg2 import Coding
from ..pixel_formats import layout
from ..read.source import Source
from ..workarounds.late_tracks import demux

# Each profile's name for users, then for the encoder, and the pixel format that it needs, if it needs one.
_PRORES = {"proxy": "0", "lt": "1", "standard": "2", "hq": "3", "4444": "4", "4444xq": "5"}
_PROFILES: dict[str, dict[str, tuple[str, str | None]]] = {
    "prores": {name: (number, "yuv422p10le" if number < "4" else None) for name, number in _PRORES.items()},
    "dnxhd": {
        **{name: (f"dnxhr_{name}", "yuv422p") for name in ("lb", "sq", "hq")},
        "hqx": ("dnxhr_hqx", "yuv422p10le"),
        "444": ("dnxhr_444", "yuv444p10le"),
    },
    "libx264": {
        **{name: (name, "yuv420p") for name in ("baseline", "main", "high")},
        "high10": ("high10", "yuv420p10le"),
        "high422": ("high422", "yuv422p10le"),
        "high444": ("high444", "yuv444p"),
    },
    "libx265": {
        "main": ("main", "yuv420p"),
        "main10": ("main10", "yuv420p10le"),
        "main42210": ("main422-10", "yuv422p10le"),
        "main44410": ("main444-10", "yuv444p10le"),
    },
    "mpeg2video": {"main": ("4", "yuv420p"), "422": ("0", "yuv422p")},
    "xdcam": {"hd422": ("0", "yuv422p")},
}
_ALSO_CALLED = {"xq": "4444xq", "422": "standard", "422hq": "hq", "422lt": "lt", "422proxy": "proxy", "sq": "standard"}
_PRORES_TAGS = dict(zip(("apco", "apcs", "apcn", "apch", "ap4h", "ap4x"), _PRORES))
# FFmpeg's encoder picks a DNxHD compression ID by size, depth, scan and a bit rate: here one in Mbit/s for each.
_DNXHD_RATES = {1235: 185, 1237: 145, 1238: 220, 1241: 220, 1242: 145, 1243: 220, 1244: 145, 1250: 220, 1251: 220}
_DNXHD_RATES |= {1252: 145, 1253: 36, 1256: 440, 1258: 115, 1259: 110}
# For each size and scan (True for interlaced), the rates that have an ID at 8 bits, and those at 10.
_DNXHD_FORMS = {
    (1920, 1080, False): ((36, 45, 75, 90, 115, 120, 145, 175, 185, 220, 240, 290, 365, 440), (175, 185, 365, 440)),
    (1920, 1080, True): ((120, 145, 185, 220), (185, 220)),
    (1440, 1080, False): ((63, 84, 100, 110), ()),
    (1440, 1080, True): ((120, 145), ()),
    (1280, 720, False): ((60, 75, 90, 110, 120, 145, 180, 220), (90, 180, 220)),
    (960, 720, False): ((42, 60, 75, 115), ()),
}
# DV's sizes, each with its rounded frame rates and its pixel formats, the usual one first.
_DV_FORMS = {
    (720, 480): ((30,), ("yuv411p", "yuv422p")),
    (720, 576): ((25,), ("yuv420p", "yuv411p", "yuv422p")),
    (960, 720): ((50, 60), ("yuv422p",)),
    (1280, 1080): ((30,), ("yuv422p",)),
    (1440, 1080): ((25,), ("yuv422p",)),
}
_DNX_LEAST = 256, 120  # pixels; the smallest frame that FFmpeg encodes
_DNXHR_IDS = {1270: "444", 1271: "hqx", 1272: "hq", 1273: "sq", 1274: "lb"}
_XDCAM_RATE = 50_000_000  # bit/s
_XDCAM_BUFFER = 17_825_792  # bits, as Sony's recorders write it
# QuickTime's tags for XDCAM HD422, by size, scan and rounded rate. FFmpeg finds none for the NTSC rates.
_XDCAM_TAGS = {
    (1920, 1080, True): {25: "xd5c", 30: "xd5b"},
    (1920, 1080, False): {24: "xd5d", 25: "xd5e", 30: "xd5f"},
    (1280, 720, False): {24: "xd54", 25: "xd55", 30: "xd51", 50: "xd5a", 60: "xd59"},
}
_FULLEST_PIXEL = 90  # bits; FFmpeg's MPEG-2 encoder has room for 3000 bytes a macroblock, stuffing included
_D10_SIZES = ((720, 608), (720, 512))
_D10_RATES = (30_000_000, 40_000_000, 50_000_000)  # bit/s
# Their size follows from the profile or from the picture.
_NO_RATE_CONTROL = (
    *("prores", "prores_aw", "prores_ks", "dvvideo", "ffv1", "cfhd", "v210", "rawvideo", "gif", "png", "qtrle"),
    *("huffyuv", "ffvhuff", "utvideo", "magicyuv", "libwebp"),
)
_MEASURED = 20_000  # packets from which a rate that is not stated is taken: some minutes


@dataclass
class Plan:
    """What a format asks of its encoder."""

    options: dict[str, str] = field(default_factory=dict)
    pixel_format: str | None = None
    same_as_input: bool = False
    """Whether every frame stands alone and is coded as the input's are, so that the two can be mixed."""
    progressive: bool = False
    """Whether it cannot code fields."""
    d10_frame: int | None = None
    """The bytes that each frame must have, if this is IMX."""
    tag: str | None = None
    """The codec tag by which editors know it in MOV."""
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _family(encoder: str, spec: Output) -> str:
    return "xdcam" if spec.codec.lower() == "xdcam" else "prores" if encoder.startswith("prores") else encoder


def with_profile_option(encoder: str, spec: Output) -> Output:
    """A known profile among the options counts as `output.profile`, and so sets the pixel format too."""
    given = spec.options.get("profile", "").lower()
    known = _PROFILES.get(_family(encoder, spec), {})
    name = next((name for name in known if given in (name, known[name][0])), None)
    if spec.profile or not name:
        return spec
    return replace(spec, profile=name, options={key: value for key, value in spec.options.items() if key != "profile"})


def profile(encoder: str, spec: Output) -> tuple[str, str | None] | None:
    """The encoder's name for the profile that the user gave, and its pixel format."""
    if not spec.profile:
        return None
    if (family := _family(encoder, spec)) not in _PROFILES:
        return spec.profile, None
    name = "".join(filter(str.isalnum, spec.profile.lower())).removeprefix("dnxhr").removeprefix("prores")
    name = _ALSO_CALLED.get(name, name) if family == "prores" else name
    if name not in _PROFILES[family]:
        codec = encoder if spec.codec.lower() == "auto" else spec.codec
        raise PipelineError(f"{codec} has no profile '{spec.profile}'. {suggest(name, _PROFILES[family])}")
    return _PROFILES[family][name]


def plan(encoder: str, spec: Output, picture: VideoFrame, origin: Origin, source: Source | None) -> Plan:
    passthrough = source and source.passthrough
    own = passthrough.video.codec_context if passthrough else None
    same_codec = own is not None and own.name == ("prores" if encoder.startswith("prores") else encoder)
    chosen, result = profile(encoder, spec), Plan(same_as_input=same_codec and encoder in ("dvvideo", "mjpeg"))
    coding = passthrough.coding if passthrough and same_codec and _is_mastered(passthrough) else None
    fixed = encoder in _NO_RATE_CONTROL or not source
    if encoder.startswith("prores"):
        had = _PRORES_TAGS.get(own.codec_tag) if own and same_codec else None
        full = layout(spec.pixel_format or origin.decoded.pixel_format)
        full_chroma = full.alpha or (full.subsampling == (1, 1) and full.model != "gray")
        usual = had if had and had.startswith("4444") == full_chroma else "4444" if full_chroma else "hq"
        chosen = chosen or _PROFILES["prores"][usual]
        result.same_as_input = had is not None and chosen[0] == _PRORES[had]
        result.pixel_format = f"yuv{'a' * full.alpha}444p10le"
    elif encoder == "dnxhd":
        chosen = _dnx(result, spec, picture, origin, chosen, same_codec)
        fixed = bool(chosen) or spec.bitrate == "source"
    elif encoder == "dvvideo" and source:
        result.pixel_format = _dv_format(picture, origin, source.rate, same_codec)
    elif spec.codec.lower() == "xdcam" and source:
        _xdcam(result, picture, source.rate)
        fixed = True
    elif coding and source and not chosen:
        _as_coded(
            result, coding, picture, source.rate, rated=spec.bitrate in (None, "source") and "b" not in spec.options
        )
        fixed = "b" in result.options
        if fixed and own and re.fullmatch("(xd|hd)..", own.codec_tag):
            result.tag = own.codec_tag
        elif fixed and coding.bit_rate == _XDCAM_RATE and picture.format.name == "yuv422p":
            result.tag = _xdcam_tag(picture, source.rate)
    if chosen:
        result.options["profile"], result.pixel_format = chosen[0], chosen[1] or result.pixel_format
    if spec.bitrate == "source" and result.same_as_input and encoder != "mjpeg":
        pass
    elif spec.bitrate and fixed:
        if spec.bitrate not in ("source", int(result.options.get("b", 0))):
            result.ignored.append("bitrate to set")
    elif spec.bitrate and source:
        bits = _source_rate(source) if spec.bitrate == "source" else int(spec.bitrate)
        result.options |= _rate_control(encoder, bits)
        result.same_as_input &= spec.bitrate == "source"
    return result


def _dnx(
    result: Plan, spec: Output, picture: VideoFrame, origin: Origin, chosen: Any, same_codec: bool
) -> tuple[str, str | None] | None:
    """The DNxHR profile, or None for DNxHD, which has fields but only some sizes and fixed rates."""
    if picture.width < _DNX_LEAST[0] or picture.height < _DNX_LEAST[1]:
        raise PipelineError(
            "DNxHR needs {}×{} or more, and this is {}×{}. Give --codec prores.".format(
                *_DNX_LEAST, picture.width, picture.height
            )
        )
    had = int.from_bytes(memoryview(origin.packet)[0x28:0x2C], "big") if same_codec and origin.packet else 0
    own = _PROFILES["dnxhd"].get(_DNXHR_IDS.get(had, ""))
    rates = _DNXHD_FORMS.get((picture.width, picture.height, bool(picture.interlaced_frame)))
    form = layout(spec.pixel_format or origin.decoded.pixel_format)
    fits = had in _DNXHD_RATES and (picture.width, picture.height) == (origin.picture.width, origin.picture.height)
    rated = isinstance(spec.bitrate, int) or "b" in spec.options
    if rates and not chosen and spec.codec.lower() != "dnxhr" and (fits or picture.interlaced_frame or rated):
        deep = form.depth > 8 and bool(rates[1])
        megabits = _DNXHD_RATES[had] if fits and _DNXHD_RATES[had] in rates[deep] else rates[deep][-1]
        if isinstance(spec.bitrate, int):
            megabits = spec.bitrate // 10**6
            if megabits not in rates[deep]:
                deep = False
            if megabits not in rates[deep]:
                choice = ", ".join(f"{rate}M" for rate in rates[0])
                raise PipelineError(f"DNxHD has no rate of {megabits}M for this picture. Choose from {choice}.")
        result.options["b"] = str(megabits * 10**6)
        result.pixel_format = "yuv422p10le" if deep else "yuv422p"
        result.same_as_input = fits
        return None
    usual = "444" if form.subsampling == (1, 1) and form.model != "gray" else "hqx" if form.depth > 8 else "hq"
    chosen = chosen or own or _PROFILES["dnxhd"][usual]
    result.same_as_input, result.progressive = chosen == own, True
    rgb = chosen[0] == "dnxhr_444" and form.model == "rgb"
    return (chosen[0], "gbrp10le") if rgb else chosen  # type: ignore[no-any-return]


def _dv_format(picture: VideoFrame, origin: Origin, rate: Fraction, was_dv: bool) -> str:
    rates, forms = _DV_FORMS.get((picture.width, picture.height), ((), ()))
    if not forms or (round(rate) not in rates and not was_dv):  # an editor may have taken out its pulldown
        raise PipelineError(
            f"DV is 720×576 at 25 frames a second, 720×480 at 29.97, or a size of DVCPRO HD, and this is "
            f"{picture.width}×{picture.height} at {float(rate):.4g}. Give --codec prores, and write .mov."
        )
    own = layout(origin.decoded.pixel_format).subsampling
    alike = (form for form in forms if layout(form).subsampling == own)
    return next(alike, forms[-1] if own == (1, 1) else forms[0])


def _mpeg2(gop: int, b_frames: int) -> dict[str, str]:
    """A GOP that scene changes leave alone."""
    return {"g": str(gop), "bf": str(b_frames), "sc_threshold": "1000000000"}


def _studio_rate(bits: int, buffer: int, constant: bool) -> dict[str, str]:
    rates = {"b": bits, "bt": bits, "maxrate": bits, "minrate": bits * constant, "bufsize": buffer}
    tuning = {"rc_init_occupancy": buffer, "rc_max_vbv_use": 1, "rc_min_vbv_use": 1, "qmin": 1, "lmin": 118}
    tables = {"intra_vlc": 1, "non_linear_quant": 1, "qmax": 28}  # the non-linear scale ends there
    return {key: str(value) for key, value in (rates | tuning | tables).items()}


def _xdcam_tag(picture: VideoFrame, rate: Fraction) -> str | None:
    return _XDCAM_TAGS.get((picture.width, picture.height, bool(picture.interlaced_frame)), {}).get(round(rate))


def _xdcam(result: Plan, picture: VideoFrame, rate: Fraction) -> None:
    if _XDCAM_RATE / rate > _FULLEST_PIXEL * picture.width * picture.height:
        raise PipelineError(
            f"{picture.width}×{picture.height} is too small to fill XDCAM's 50 Mbit/s. Give --codec mpeg2, or HD video."
        )
    result.pixel_format = "yuv422p"
    result.options = _mpeg2(15 if round(rate) == 30 else 12, 2) | _studio_rate(_XDCAM_RATE, _XDCAM_BUFFER, True)
    result.options |= {"profile": "0", "level": "2", "intra_dc_precision": "2"}  # 4:2:2 at High Level, 10-bit DC
    result.tag = _xdcam_tag(picture, rate)
    if not result.tag:
        result.notes.append(
            "XDCAM HD422 is 1920×1080 at 24 to 30 frames a second, or 1280×720 at 24 to 60, so a broadcaster may "
            f"refuse this {picture.width}×{picture.height} at {float(rate):.4g}."
        )


def _is_mastered(passthrough: Any) -> bool:
    """Whether its MPEG-2 is a camera's or a studio's. In a broadcast or on a disc, the stated rate is only a limit."""
    coding, context = passthrough.coding, passthrough.video.codec_context
    studio = passthrough.container.format.name.startswith(("mxf", "mov", "gxf", "lxf"))
    return bool(coding and (studio or (context.pix_fmt == "yuv422p" and coding.bit_rate)))


def _as_coded(result: Plan, coding: Coding, picture: VideoFrame, rate: Fraction, rated: bool) -> None:
    intra, studio = coding.gop == 1, picture.format.name == "yuv422p"
    result.options, result.same_as_input = _mpeg2(coding.gop, coding.b_frames), intra and rated
    if not rated or not coding.bit_rate:
        return
    bits, buffer = coding.bit_rate, max(coding.buffer, math.ceil(coding.bit_rate / rate))
    if intra and studio and (picture.width, picture.height) in _D10_SIZES and coding.bit_rate in _D10_RATES:
        result.d10_frame = int(bits / rate / 8)
        buffer = math.ceil(bits / rate)
        result.options |= {"flags": "+low_delay", "ps": "1"}  # SMPTE 356M: one slice for each macroblock
    result.options |= _studio_rate(bits, buffer, coding.constant or studio)
    result.options |= {"intra_dc_precision": "2"} if studio else {}


def _rate_control(encoder: str, bits: int) -> dict[str, str]:
    """An average rate, whose peaks stay within what a second's buffer smooths."""
    options = {"b": str(bits), "bt": str(bits)}
    if encoder not in ("libsvtav1", "dnxhd", "mjpeg"):
        options |= {"maxrate": str(bits), "bufsize": str(bits)}
    if encoder.startswith("libvpx"):
        options["minrate"] = str(bits)  # under a limit alone, it stays a fifth below
    return options | ({"qmin": "1", "lmin": "118"} if encoder in ("mpeg2video", "mpeg4", "mjpeg") else {})


def _source_rate(source: Source) -> int:
    """The input video's bits a second."""
    if passthrough := source.passthrough:
        video, container = passthrough.video, passthrough.container
        if "mov" in container.format.name and video.codec_context.bit_rate:  # worked out from the whole index
            return int(video.codec_context.bit_rate)
        if passthrough.path:
            with open_input(Input(passthrough.path)) as again:
                packets = [p for p in map(_size, itertools.islice(demux(again), _MEASURED)) if p[0] == video.index]
            if packets:
                usual = video.average_rate if video.average_rate and video.average_rate < source.rate else source.rate
                return round(8 * sum(size for _, size in packets) * Fraction(usual) / len(packets))
        elif stated := video.codec_context.bit_rate or container.bit_rate:
            return int(stated)
    raise PipelineError(f"{source.name} states no bit rate, so bitrate cannot be `source`. Give one, such as 8M.")


def _size(packet: Any) -> tuple[int, int]:
    return packet.stream_index, packet.size
