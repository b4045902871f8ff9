"""Finds all of an input's tracks, however late they begin, and picks the video and the programme to clean."""

import os
from functools import lru_cache
from typing import Any

from av.stream import Discard

from ...config.model import Input
from ...errors import InputError
from ..containers import is_cover, label, main_video, open_input
from ..remux.passthrough_queue import Passthrough
from ..workarounds.dump_format_parser import programmes
from ..workarounds.late_tracks import OPEN_ENDED, has_late_tracks, probing_all, rewind
from .pid_changes import PidChanges

_PROBED = 16 << 20  # bytes; more than FFmpeg reads on opening


def open_with_late_tracks(spec: Input) -> tuple[Any, bool]:
    """The container, and whether all of it was probed because tracks begin late."""
    container = open_input(spec)
    if container.format.name not in OPEN_ENDED or not os.path.isfile(spec.path):
        return container, False
    status = os.stat(spec.path)
    if not _has_late_tracks(os.path.abspath(spec.path), status.st_size, status.st_mtime_ns):
        return container, False
    container.close()
    container = open_input(spec, probing_all(status.st_size))
    rewind(container)
    return container, True


@lru_cache(maxsize=16)
def _has_late_tracks(path: str, size: int, modified: int) -> bool:
    """A run opens its input several times, and the search reads much of it."""
    with open_input(Input(path)) as container:
        return has_late_tracks(container)


def choose_tracks(container: Any, spec: Input, late: bool) -> tuple[Passthrough, PidChanges, list[str]]:
    """The video with all that goes with it, the tracks that take over from others, and any warning."""
    name, path = label(spec.path), spec.path if os.path.isfile(spec.path) else None
    found = programmes(container)
    chosen = next((programme for programme in found if programme.number == spec.program), None)
    if spec.program is not None and not chosen:
        has = f"Choose from {', '.join(map(str, found))}" if found else "It is no multiplex, so drop input.program"
        raise InputError(f"{name} has no programme {spec.program}. {has}.")
    video = main_video(container, name, spec.stream, chosen.streams if chosen else None)
    searched = container.format.name in OPEN_ENDED and path
    changes = PidChanges(container, video, 0 if not searched else container.size if late else _PROBED)
    video = changes.first.get(video.index, video)

    variants = container.format.name == "hls"  # one programme at several rates
    chain = {video.index, *(index for index, first in changes.first.items() if first is video)}
    own = chosen or next((programme for programme in found if programme.streams & chain), None)
    others = [programme for programme in found if programme is not own]
    unwanted = {i for p in others for i in p.streams} - own.streams - chain if own and (chosen or variants) else set()
    for index in unwanted & {stream.index for stream in container.streams}:
        container.streams[index].discard = Discard.all

    passthrough = Passthrough(
        container, video, left_out=unwanted | changes.first.keys(), in_place=spec.stream is not None, path=path
    )
    if own and not variants:
        passthrough.programme = own
        if others and chosen:
            passthrough.lost.append(f"programme{'s' * (len(others) > 1)} {', '.join(map(str, others))}")
        elif others:
            passthrough.lost.append(f"the division into programmes {', '.join(map(str, found))}")
    more = [s for s in passthrough.streams if s.type == "video" and not is_cover(s) and s.frames != 1]
    warning = (
        f"{name} has {len(more) + 1} video tracks, and only track {video.index} is cleaned. "
        f"Choose another with input.stream{' or input.program' * bool(others)}."
    )
    return passthrough, changes, [warning] if more and spec.stream is None else []
