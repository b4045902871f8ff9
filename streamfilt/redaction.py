"""Keeps the passwords and tokens in URLs out of all that is shown or stored."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

# As a path, a URL loses one of its slashes, or has them turned.
_SCHEME = r"(?i:://|(?<![a-z])(?:https?|rtsps?|rtmps?):[/\\]+)"
_SPACED_LOGIN = r"[^\s/:]*:(?![0-9]+/|\*\*\*@)(?:(?!://).)*@"
# Past its login, a URL in a sentence ends before the punctuation at the next space.
_URL_IN_TEXT = re.compile(rf"""(?i:rtmps?)?{_SCHEME}(?:{_SPACED_LOGIN})?\S*?(?=[.,:;'")]*(?:\s|\Z))""")
# A secret can have any name, so only these are shown: what cameras and FFmpeg's protocols are commonly told.
_HARMLESS = (
    "action|buffer_size|camera|channel|chn|connect_timeout|fifo_size|format|fps|height|listen|listen_timeout|localaddr"
    "|localport|overrun_nonfatal|pkt_size|profile|quality|resolution|reuse|stream|subtype|timeout|ttl|videocodec|width"
)
_SHOWN = re.compile(rf"[^?&;#=]*(?:[?&;](?:{_HARMLESS})=[\w.-]*(?=[&;#]|\Z))*", re.I)
_NAME = re.compile(r"[?&;][A-Za-z_-]{1,24}=(?=[^=&])|.", re.S)
_ANNOUNCED = re.compile(r"(?<=/)(?:token|key|auth|secret|pass|password|pwd)[/:]([^/]+)", re.I)
_CHANGE = re.compile(r"(?=[a-z][A-Z]|[A-Za-z][0-9]|[0-9][A-Za-z])")
_RANDOM_CHANGES = 6  # between small letters, capitals and digits; a name such as 1920x1080_h264.mp4 has four
_RANDOM_RUN = re.compile(r"[A-Za-z0-9]{16}")  # the shortest tokens in common use; few words are so long


def redact(text: str) -> str:
    """A message with stars for the secrets of each URL. It must guess where one ends, so prefer `redact_url`."""
    return _URL_IN_TEXT.sub(lambda url: redact_url(url[0]), text)


def redact_url(value: Any) -> Any:
    """A value, or the data of a pipeline, with stars for the secrets of each URL, which runs to its value's end."""
    if isinstance(value, dict):
        return {key: redact_url(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(redact_url, value))
    if not isinstance(value, str) or not (scheme := re.search(_SCHEME, value)):
        return value
    head, rest = value[: scheme.end()], value[scheme.end() :]
    spans = list(_secret_spans(rest, has_stream_key="rtmp" in head.lower()))
    runs = itertools.groupby(range(len(rest)), lambda place: any(start <= place < end for start, end in spans))
    return head + "".join("***" if secret else "".join(rest[place] for place in run) for secret, run in runs)


def _secret_spans(rest: str, has_stream_key: bool) -> Iterator[tuple[int, int]]:
    """Where a secret may lie in what follows `://`. A password may hold any sign, so each reading of it counts."""
    path = len(re.split("[/?#]", rest)[0])
    login = rest.rpartition("@")[0]
    user, _, password = login.partition(":")
    if password:
        yield 0 if _looks_random(user) else len(user) + 1, len(login)
    else:
        yield 0, rest.rfind("@", 0, path)
    shown = _SHOWN.match(rest, path)
    if shown and (name := _NAME.match(rest, shown.end())):
        yield name.end(), len(rest)
    if has_stream_key:
        yield max(path, rest.find("/", path + 1)) + 1, len(rest)
    yield from (found.span(1) for found in _ANNOUNCED.finditer(rest, path))
    yield from (part.span() for part in re.compile("[^/?&;#=]+").finditer(rest, path) if _looks_random(part[0]))


def _looks_random(text: str) -> bool:
    return bool(_RANDOM_RUN.search(text)) or len(_CHANGE.findall(text)) >= _RANDOM_CHANGES
