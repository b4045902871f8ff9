"""YAML as people save it, read into plain data with the line of every key.

The data is built from the parser's events, so a file can construct no object and run no code. Scalars stay text
(whole numbers and null aside), since each setting knows its own type: `1.10` can be a name and `0:10` a time.
"""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.emitter import Emitter
from ruamel.yaml.error import YAMLError

from ..errors import PipelineError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 16
MAX_VALUES = 20_000

Keys = tuple[str | int, ...]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTED = re.compile(r'"(?:[^"\\\n]|\\.)*"')
_BACKSLASH = re.compile(r'\\(\\|["/]|u[0-9a-fA-F]{4}|U00[0-9a-fA-F]{6})?')


def read(path: Path) -> str:
    """The text of a pipeline file, in whichever Unicode form it was saved."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise PipelineError(f"Cannot read {path}: {reason}. `streamfilt init` writes a pipeline file.") from None
    other = "To clean a video without a pipeline file, use `streamfilt clean`."
    if len(raw) > MAX_BYTES:
        raise PipelineError(f"{path} is over {MAX_BYTES // 1024} KB, the limit for a pipeline file. {other}")
    unmarked = "utf-16-be" if raw[0:3:2] == b"\0\0" else "utf-16-le" if raw[1:4:2] == b"\0\0" else "utf-8"
    try:
        return raw.decode(next((name for mark, name in _MARKS if raw.startswith(mark)), unmarked))
    except UnicodeDecodeError as error:
        # A legacy code page matters only outside comments, and there it would be a guess.
        text = raw.decode("utf-8", "replace")
        damaged = [n for n, line in enumerate(text.splitlines(), 1) if "\ufffd" in re.split(r"(?:^|\s)#", line)[0]]
        if error.encoding == "utf-8" and not damaged:
            return text
        raise PipelineError(f"{path}, line {[*damaged, 1][0]}: this is not UTF-8. Save it as UTF-8. {other}") from None


def parse(text: str, name: str) -> tuple[Any, dict[Keys, int]]:
    """The data in `text`, and the line on which each path of keys stands."""
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))
    text = re.sub(r"(?m)^[ \xa0]+|(?<=[:,-])\xa0|\xa0+(?=#)|[ \t\xa0]+$", lambda m: " " * len(m[0]), text)
    # No setting holds a control character, so "out\new.mp4" is a Windows path.
    text = _QUOTED.sub(lambda quoted: _BACKSLASH.sub(lambda m: m[0] if m[1] else "\\\\", quoted[0]), text)
    builder = _Builder(name)
    try:
        return builder.document(YAML(typ="safe", pure=True).parse(text)), builder.lines
    except PipelineError:
        raise
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        began = getattr(error, "context_mark", None)
        problem += f", in what begins on line {began.line + 1}" if began and began.line + 1 != line else ""
        tab = "\\t" in problem
        remedy = "Indent with spaces, not tabs." if tab else "Check the indentation, colons, brackets and quotes."
        raise PipelineError(f"{name}, line {line}: this is not valid YAML ({problem}). {remedy}") from None


class _Emitter(Emitter):
    """Writes a control character by its number, since `parse` reads the short escapes as parts of Windows paths."""

    ESCAPE_REPLACEMENTS = {  # noqa: RUF012
        **{chr(code): f"u{code:04x}" for code in (*range(32), *range(127, 161), 0x2028, 0x2029)},
        **{character: character for character in '"\\'},
    }


def dump(data: Any) -> str:
    """Plain data as the text of a pipeline file."""
    yaml = YAML(typ="safe", pure=True)
    yaml.Emitter = _Emitter
    yaml.default_flow_style = None
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.add_representer(None, lambda dumper, value: dumper.represent_str(f"<{type(value).__name__}>"))
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width = 4096
    text = io.StringIO()
    yaml.dump(data, text)
    return text.getvalue()


class _Builder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[Keys, int] = {}
        self.anchors: dict[str, Any] = {}
        self.count = 0

    def fail(self, event: Any, problem: str) -> PipelineError:
        return PipelineError(f"{self.name}, line {event.start_mark.line + 1}: {problem}")

    def document(self, stream: Iterator[Any]) -> Any:
        data = None
        for event in stream:
            if isinstance(event, events.DocumentStartEvent):
                value = self.node(next(stream), stream, ())
                if data is not None and value is not None:
                    raise self.fail(event, "a second document begins here. A file holds one pipeline.")
                data = data if value is None else value
        return data

    def count_value(self, event: Any, keys: Keys) -> None:
        self.lines.setdefault(keys, event.start_mark.line + 1)
        self.count += 1
        if len(keys) > MAX_DEPTH:
            raise self.fail(event, f"the nesting is deeper than the limit of {MAX_DEPTH} levels. Flatten it.")
        if self.count > MAX_VALUES:
            raise self.fail(event, f"with its aliases expanded, it is over the limit of {MAX_VALUES} values. Cut it.")

    def node(self, event: Any, stream: Iterator[Any], keys: Keys) -> Any:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fail(event, f"*{event.anchor} names no anchor. If it is a file pattern, put it in quotes.")
            return self.copy(self.anchors[event.anchor], event, keys)
        self.count_value(event, keys)
        if event.tag not in (None, "!", *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool"))):
            raise self.fail(event, f"the tag {event.tag} is not allowed. A pipeline file holds plain values only.")
        value: Any
        if isinstance(event, events.ScalarEvent):
            value = event.value
            if not event.style and value in ("", "~", "null", "Null", "NULL"):
                value = None
            elif not event.style and re.fullmatch(r"0|-?[1-9][0-9]{0,20}", value):
                value = int(value)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(stream), events.SequenceEndEvent):
                value.append(self.node(item, stream, (*keys, len(value))))
        else:
            value = self.mapping(stream, keys)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def mapping(self, stream: Iterator[Any], keys: Keys) -> dict[str, Any]:
        value: dict[str, Any] = {}
        while not isinstance(event := next(stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.fail(event, "a key must be a plain name.")
            key = event.value
            if key in value:
                raise self.fail(event, f"'{key}' already stands on line {self.lines[(*keys, key)]}. Keep one of them.")
            self.lines[(*keys, key)] = event.start_mark.line + 1
            value[key] = self.node(next(stream), stream, (*keys, key))
        merged = value.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise self.fail(event, "<< takes a mapping to merge.")
            value = {**defaults, **value}
        return value

    def copy(self, value: Any, event: Any, keys: Keys) -> Any:
        self.count_value(event, keys)
        if isinstance(value, list):
            return [self.copy(item, event, (*keys, place)) for place, item in enumerate(value)]
        if isinstance(value, dict):
            return {key: self.copy(item, event, (*keys, key)) for key, item in value.items()}
        return value
