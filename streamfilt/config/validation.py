"""Checks a `Document` and builds the `Pipeline`. Each error names its place, the value and what is allowed."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import registry
from ..core.parameters import show
from ..core.stage import Kind, Step
from ..core.timecode import Time, parse_time
from ..errors import PipelineError, suggest
from ..metrics.catalog import MEASURES
from . import paths_and_urls
from .document import Document, as_list, split_stage
from .model import MAX_STAGES, VERSION, Input, Metrics, Output, Pipeline, plain_settings
from .yaml_io import Keys

Parser = Callable[[Any], Any]


def build(document: Document) -> Pipeline:
    data = document.data
    with document.at("version"):
        if str(data.get("version", VERSION)).strip() not in (str(VERSION), f"{VERSION}.0"):
            raise PipelineError(
                f"version cannot be {show(data['version'])}. This release reads version {VERSION}; "
                "a later one needs a newer streamfilt."
            )
    # `deinterlace` and `overwrite` are understood both at the top and in the section that they concern.
    deinterlace, overwrite = plain_settings(Input)["deinterlace"].parse, plain_settings(Pipeline)["overwrite"].parse
    nested = dict.fromkeys(("version", "input", "noise", "filters", "output", "metrics"), lambda value: value)

    def path(*keys: str, check: Callable[[str], None] = lambda path: None) -> Parser:
        def parse(value: Any) -> str:
            check(found := _path(value, document.folder(keys)))
            return found

        return parse

    parsers = {**nested, "report": path("report", check=_ending(".html", ".htm")), "deinterlace": deinterlace}
    top = _section(document, (), Pipeline, parsers)
    parsers = {
        "path": path("input", "path", check=_readable),
        "reference": path("input", "reference", check=_readable),
        "start": lambda value: _time("start", value),
        "duration": lambda value: _time("duration", value),
        "size": _size,
        "ca_file": path("input", "ca_file"),
    }
    source = _section(document, ("input",), Input, parsers)
    parsers = {"path": path("output", "path", check=_writable), "options": _options, "overwrite": overwrite}
    target = _section(document, ("output",), Output, {**parsers, "bitrate": _bitrate})
    parsers = {"path": path("metrics", "path", check=_ending(*paths_and_urls.LOG_SUFFIXES)), "measures": _measures}
    log = _section(document, ("metrics",), Metrics, {**parsers, "overwrite": overwrite})
    with document.at("input"):
        if "path" not in source:
            raise PipelineError("the input is missing. Name it as `input: clip.mp4`, or with -i.")
    replacing = [section.pop("overwrite", False) for section in (top, target, log)]
    with document.at("output"):
        if target and "path" not in target:
            raise PipelineError(f"{next(iter(target))} is set, but the output has no path. Add one, or give -o.")
    source.setdefault("deinterlace", top.get("deinterlace", False))
    return Pipeline(
        Input(**source),
        chain(document, "noise"),
        chain(document, "filter"),
        Output(**target) if target else None,
        Metrics(**log),
        overwrite=any(replacing),
        **{key: value for key, value in top.items() if key not in (*nested, "deinterlace")},
    )


def _section(document: Document, keys: Keys, section: type, parsers: Mapping[str, Parser]) -> dict[str, Any]:
    """The checked values of one mapping. A bare value stands for its `path`; an empty one, for the default."""
    data = document.data.get(keys[0]) if keys else document.data
    if not isinstance(data, dict):
        data = {"path": data}
    known = {**parsers, **{name: setting.parse for name, setting in plain_settings(section).items()}}
    values = {}
    for key, value in data.items():
        with document.at(*keys, key):
            if key not in known:
                raise PipelineError(f"there is no key {show(key)}. {suggest(key, known, 'The keys here are')}")
            if value is not None:
                values[key] = known[key](value)
    return values


def chain(document: Document, kind: Kind) -> tuple[Step, ...]:
    """The noise or the filters of a document."""
    key = "filters" if kind == "filter" else "noise"
    entries = as_list(document.data.get(key))
    with document.at(key):
        if len(entries) > MAX_STAGES:
            raise PipelineError(f"{len(entries)} stages are over the limit of {MAX_STAGES}. Use fewer.")
    steps = (_step(document, (key, place), kind, entry) for place, entry in enumerate(entries))
    return tuple(step for step in steps if step)


def _step(document: Document, keys: Keys, kind: Kind, entry: Any) -> Step | None:
    with document.at(*keys):
        if isinstance(entry, str):
            name, given = split_stage(entry)
        elif isinstance(entry, dict) and len(entry) == 1:
            [(name, given)] = entry.items()
        else:
            what = (
                f"has the keys {', '.join(map(str, entry))[:200]}" if isinstance(entry, dict) else f"is {show(entry)}"
            )
            raise PipelineError(
                f"this entry {what}. Write each stage as `- NAME` or `- NAME: {{KEY: VALUE}}`, "
                "with its parameters indented deeper than its name."
            )
        if str(name).lower() == "none" and not given:
            return None
        stage = registry.find(kind, name)
        if not isinstance(given, dict | None):
            raise PipelineError(f"{stage.name} takes parameters as {{KEY: VALUE}}, not {show(given)}.")
    values = {}
    for key, value in (given or {}).items():
        with document.at(*keys, name, key):
            values[key] = stage.parse(key, value)
            if key == "protect" and (protection := values[key]):
                folder = document.folder((*keys, name, key))
                values[key] = replace(
                    protection, files=tuple(Path(_path(f, folder)).absolute() for f in protection.files)
                )
    with document.at(*keys, name):
        return stage.bind(**values)


def _path(value: Any, folder: Path) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | os.PathLike) or not str(value).strip():
        raise PipelineError(f"a path is needed here, not {show(value)}.")
    text = str(value)
    try:
        if b"\0" in os.fsencode(text):
            raise ValueError
    except ValueError as error:
        if isinstance(error, UnicodeEncodeError) and error.encoding != "utf-8":
            remedy = "Set LC_ALL=C.UTF-8, or PYTHONUTF8=1."
            raise PipelineError(f"{show(text)} cannot be spelt in this system's {error.encoding}. {remedy}") from None
        raise PipelineError(f"{show(text)} holds a character that no path can. Remove it.") from None
    if not paths_and_urls.is_path(text):
        return text
    if os.sep == "/" and not os.path.exists(folder / text):
        text = text.replace("\\", "/")
    joined = str(folder / os.path.expanduser(text))
    if ".." in Path(joined).parts:
        tidy, real = os.path.normpath(joined), os.path.realpath(joined)
        joined = tidy if os.path.realpath(tidy) == real else real  # link/.. is not the folder that holds the link
    joined = joined if paths_and_urls.is_path(joined) else os.path.join(".", joined)
    return joined + os.sep if text.endswith(("/", os.sep)) else joined


def _readable(path: str) -> None:
    paths_and_urls.check_protocol(path, paths_and_urls.READ_PROTOCOLS)


def _writable(path: str) -> None:
    paths_and_urls.check_protocol(path, paths_and_urls.WRITE_PROTOCOLS)
    if paths_and_urls.is_path(path) and not paths_and_urls.is_folder(path):
        _ending(*paths_and_urls.CONTAINERS, *paths_and_urls.PICTURE_CODECS)(path)


def _ending(*suffixes: str) -> Callable[[str], None]:
    def check(path: str) -> None:
        if not paths_and_urls.is_path(path) or paths_and_urls.suffix(path) not in suffixes:
            hint = suggest(paths_and_urls.suffix(path), suffixes, "It must end in")
            raise PipelineError(f"the ending of {show(path)} names no format that can be written here. {hint}")

    return check


def _time(name: str, value: Any) -> Time:
    time = parse_time(value)
    if time is None or (name == "duration" and not re.search("[1-9]", str(time))):
        least = "above 0" if name == "duration" else "from 0"
        raise PipelineError(
            f"{name} cannot be {show(value)}. It must be seconds {least}, a time such as 1:30.5, "
            "or a timecode such as 10:00:05:12."
        )
    return time


def _size(value: Any) -> str:
    match = re.fullmatch(r"([1-9][0-9]{0,3}) ?[x×X] ?([1-9][0-9]{0,3})", show(value).strip("' "))
    if not match:
        raise PipelineError(f"size cannot be {show(value)}. Write a camera's size as WIDTHxHEIGHT, such as 1280x720.")
    return f"{match[1]}x{match[2]}"


def _bitrate(value: Any) -> int | str:
    text = show(value).strip("' ").lower()
    if text == "source":
        return text
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]*)?) ?([kmg]?)(?:b(?:it)?(?:/s|ps)?)?", text)
    bits = round(float(match[1]) * 1000 ** " kmg".index(match[2] or " ")) if match else 0
    if not 1000 <= bits <= 2 * 10**9:
        raise PipelineError(f"bitrate cannot be {show(value)}. It must be from 1k to 2G, such as 8M, or `source`.")
    return bits


def _measures(value: Any) -> tuple[str, ...]:
    names = [str(name).strip().lower() for name in (value.split(",") if isinstance(value, str) else as_list(value))]
    for name in names:
        if name not in MEASURES:
            raise PipelineError(f"there is no measure {show(name)}. {suggest(name, MEASURES)}")
    return tuple(dict.fromkeys(names))


# Encoders can be told to read and write files. A pipeline file from someone else must not be able to do that.
_FILE_OPTION = re.compile(
    r"(?:^|:)[\s/-]*(stats|passlogfile|pass|csv|dump-?yuv|recon(?:-y4m-exec)?|[\w-]*(?<!pro)file"
    r"|analysis-(?:save|load)|scaling-list|dhdr10-info|dolby-vision-rpu"
    r"|(?:aom-)?film-grain|fgs-table|opencl-clbin|cqm)\s*(?:=|$)"
)


def _options(value: Any) -> dict[str, str]:
    if not isinstance(value, dict) or not all(isinstance(v, str | int | float) for v in value.values()):
        raise PipelineError(
            f"options cannot be {show(value)}. Give the encoder's or muxer's options as {{NAME: VALUE}}."
        )
    options = {str(key): str(int(v) if isinstance(v, bool) else v) for key, v in value.items()}
    for key, text in options.items():
        for words in (key, text if key.endswith(("params", "opts")) else ""):
            if found := _FILE_OPTION.search(re.sub(r"[\\'\"]", "", words).lower().replace("_", "-")):
                raise PipelineError(
                    f"the encoder option '{found[1]}' reads or writes files, so it is refused. Drop it."
                )
    return options
