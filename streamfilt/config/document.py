"""A pipeline before it is checked: its data, where each value came from, and the options laid over it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.parameters import show
from ..errors import PipelineError
from ..redaction import redact_url
from . import yaml_io
from .yaml_io import Keys

_SECTIONS = ("input", "output", "metrics")
_CHAINS = ("noise", "filters")
_REPEATABLE = ("protect", "during")


@dataclass
class Document:
    data: dict[Any, Any] = field(default_factory=dict)
    file: Path | None = None
    lines: dict[Keys, int] = field(default_factory=dict)
    options: dict[Keys, str] = field(default_factory=dict)
    """The command-line option that set each value, where one did."""

    @classmethod
    def load(cls, source: str | os.PathLike[str] | Mapping[str, Any]) -> Document:
        """From the path of a pipeline file, or a dict of the same shape."""
        if isinstance(source, Mapping):
            return cls(_plain(source))
        if not isinstance(source, str | os.PathLike):
            raise PipelineError(f"A pipeline is a file's path or a dict, not {show(source)}.")
        path = Path(os.path.expanduser(source))  # no shell does that on Windows
        data, lines = yaml_io.parse(yaml_io.read(path), str(path))
        if not isinstance(data, dict):
            raise PipelineError(
                f"{path}, line 1: a pipeline has keys such as input, filters and output, but this is {show(data)}. "
                "`streamfilt init` writes one to start from."
            )
        return cls(data, path, lines)

    def _option(self, keys: Keys) -> str | None:
        return next((self.options[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self.options), None)

    def folder(self, keys: Keys) -> Path:
        """What a relative path at `keys` is relative to."""
        return self.file.parent if self.file and not self._option(keys) else Path()

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Say where an error raised inside belongs."""
        try:
            yield
        except PipelineError as error:
            place = self._option(keys) or ".".join(str(key)[:100] for key in keys)
            if self.file and not self._option(keys):
                line = next((self.lines[keys[:n]] for n in range(len(keys), -1, -1) if keys[:n] in self.lines), 1)
                place = f"{self.file}, line {line}" + (f", {place}" if place else "")
            raise PipelineError(f"{place}: {error}" if place else str(error)) from None

    def set(self, keys: Keys, value: Any, option: str) -> None:
        """Lay one value over the file's. `filters.0.t1` may leave out the stage's name."""
        holder: Any = self.data
        done: Keys = ()
        rest = list(keys)
        while True:
            key: Any = rest.pop(0)
            if isinstance(holder, list):
                if not re.fullmatch(r"[0-9]{1,6}", str(key)) or int(key) > len(holder) - bool(rest):
                    raise PipelineError(
                        f"{option}: {'.'.join(map(str, done))} has no entry '{key}'. "
                        f"It has {len(holder)}, counted from 0."
                    )
                key = int(key)
                holder.extend([None] * (key == len(holder)))
            done += (key,)
            if not rest:
                break
            child = holder[key] if isinstance(holder, list) else holder.get(key)
            if len(done) == 1 and key in _CHAINS:
                child = as_list(child)
            elif len(done) == 1 and key in _SECTIONS and not isinstance(child, dict):
                child = {} if child is None else {"path": child}
            elif len(done) == 2 and done[0] in _CHAINS and isinstance(child, str | dict):
                child = dict([split_stage(child)]) if isinstance(child, str) else child
                if len(child) == 1 and rest[0] not in child:
                    rest.insert(0, next(iter(child)))
            holder[key] = holder = child if isinstance(child, dict | list) else {}
        holder[key] = value
        self.options[done] = redact_url(option)

    def assign(self, text: str) -> None:
        """Apply one `--set KEY.KEY=VALUE`."""
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise PipelineError(f"--set {redact_url(text)}: write it as KEY=VALUE, such as filters.0.t1=20.")
        self.set(tuple(name.strip().split(".")), _value(value, f"--set {name}"), f"--set {text}")

    def set_chain(self, key: str, texts: list[str], flag: str) -> None:
        """Replace the noise or the filters by those of `--noise` or `-f`."""
        self.data[key] = []
        for place, text in enumerate(texts):
            self.set((key, place), text, f"{flag} {text[:200]}")


def as_list(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]


def split_stage(text: str) -> tuple[str, dict[str, Any]]:
    """The name and parameters in `fuzzy_median:method=B,t1=15`. Commas inside brackets belong to the value."""
    name, _, rest = text.partition(":")
    pieces, depth = [""], 0
    for character in rest:
        depth += (character in "[{") - (character in "]}")
        if character == "," and depth <= 0:
            pieces.append("")
        else:
            pieces[-1] += character
    given: dict[str, Any] = {}
    for piece in filter(str.strip, pieces):
        key, equals, value = (part.strip() for part in piece.partition("="))
        if not equals or (key in given and key not in _REPEATABLE):
            problem = f"'{key}' is given twice" if equals else f"{show(piece)} has no value"
            raise PipelineError(f"{problem}. Write a stage as NAME:KEY=VALUE,KEY=VALUE.")
        parsed = _value(value, key)
        if key in _REPEATABLE and (key in given or key == "protect"):
            one = not isinstance(parsed, list) or (parsed and isinstance(parsed[0], int))
            parsed = [*as_list(given.get(key)), *([parsed] if one else parsed)]
        given[key] = parsed
    return name.strip(), given


def _value(text: str, name: str) -> Any:
    if text.strip() in ("", "null"):
        return None
    return yaml_io.parse(text, name)[0] if text.lstrip()[0] in "[{" else text


def _plain(value: Any, depth: int = 0) -> Any:
    """A copy of a caller's dict that options can be laid over."""
    if depth > yaml_io.MAX_DEPTH:
        raise PipelineError(f"The pipeline is nested deeper than the limit of {yaml_io.MAX_DEPTH} levels.")
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return value
