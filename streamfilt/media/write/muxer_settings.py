"""The muxer's options: those that keep the input's layout and looping, and the user's."""

import io
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import av

from ...errors import PipelineError
from ..containers import QUICKTIME, reason
from ..headers.containers import index_first, plays
from ..remux.passthrough_queue import Passthrough
from ..workarounds.muxer_options import unused_options

_INDEXED = {
    **dict.fromkeys(QUICKTIME, ("movflags", "+faststart")),
    **dict.fromkeys(("matroska", "webm"), ("cues_to_front", "1")),
}


def like_input(passthrough: Passthrough | None, container: str, seekable: bool) -> tuple[dict[str, str], list[str]]:
    """The options, and what none can keep."""
    options: dict[str, str] = {}
    if not passthrough or not passthrough.path:
        return options, []
    kind = passthrough.container.format.name
    if container in _INDEXED and seekable and kind.startswith(("mov", "matroska")) and index_first(passthrough.path):
        options.update([_INDEXED[container]])
    if container == "mpegts" and passthrough.programme and passthrough.programme.number:
        options["mpegts_service_id"] = str(passthrough.programme.number)
    if kind in ("gif", "apng"):
        count = plays(passthrough.path)
        if container != "gif":
            return options, [] if count == 1 else ["the looping"]
        options["loop"] = str(-1 if count == 1 else min(max(0, count - 1), 65535))
    return options, []


def merged(ours: dict[str, str], theirs: dict[str, str]) -> dict[str, str]:
    """Flags add up. Any other option of theirs replaces ours."""
    flags = {key: f"{ours[key]}+{value}" for key, value in theirs.items() if key.endswith("flags") and key in ours}
    return ours | theirs | {key: value.replace("++", "+").replace("+-", "-") for key, value in flags.items()}


def check(options: dict[str, str], muxer: str, encoder: str, add_video: Callable[[Any], object]) -> None:
    """Refuse the options that the encoder has left over, unless the muxer takes them in a trial."""
    trial = av.open(io.BytesIO(), "w", format=muxer, options=options, container_options=options)
    try:
        add_video(trial)
        try:
            unknown = unused_options(trial)
        except av.FFmpegError as error:
            given = ", ".join(f"{key}={value}" for key, value in options.items())
            raise PipelineError(
                f"The {muxer} muxer refuses {given} ({reason(error)}). See `ffmpeg -h muxer={muxer}`."
            ) from None
    finally:
        with suppress(av.FFmpegError):  # some muxers object to an empty file
            trial.close()
    if unknown:
        raise PipelineError(
            f"{encoder} has no option '{unknown[0]}', nor has the {muxer} muxer. "
            f"See `ffmpeg -h encoder={encoder}` and `ffmpeg -h muxer={muxer}`."
        )
