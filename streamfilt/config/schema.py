"""The JSON Schema of a pipeline file, written from the declarations."""

from __future__ import annotations

from typing import Any

from ..core import during, protect, registry
from ..core.parameters import Setting
from ..core.stage import Kind
from ..metrics.catalog import MEASURES
from .model import MAX_STAGES, VERSION, Input, Output, Pipeline, plain_settings

Schema = dict[str, Any]
_TYPES = {int: "integer", float: "number", bool: "boolean", str: "string"}


def _setting(setting: Setting) -> Schema:
    param = setting.param
    schema: Schema = {"enum": list(setting.choices)} if setting.choices else {"type": _TYPES[setting.kind]}
    schema.update({key: limit for key, limit in (("minimum", param.min), ("maximum", param.max)) if limit is not None})
    if param.odd:
        schema["not"] = {"multipleOf": 2}
    others: list[Schema] = [{"type": "string", "pattern": r"^[0-9.]+ ?%$"}] if param.share else []
    others += [{"enum": ["auto", None]}] if setting.optional else []
    return {
        "description": param.help,
        "default": setting.default,
        **({"anyOf": [schema, *others]} if others else schema),
    }


def _mapping(settings: dict[str, Setting], **others: Schema) -> Schema:
    properties = {**others, **{name: _setting(setting) for name, setting in settings.items()}}
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _chain(kind: Kind) -> Schema:
    stages = registry.stages(kind)
    common: dict[str, Schema] = {
        "protect": {"description": protect.HELP, "type": ["array", "string", "object"]},
        "during": {"description": during.HELP, "type": ["array", "string"], "items": {"type": "string"}},
    }
    common = common if kind == "filter" else {}
    named = {
        name: {**_mapping(stage.settings, **common), "type": ["object", "null"], "description": stage.summary}
        for name, stage in stages.items()
    }
    forms = [
        {"enum": [*stages, "none"]},
        {"type": "string", "pattern": f"^({'|'.join(stages)}):"},
        {**_mapping({}, **named), "minProperties": 1, "maxProperties": 1},
    ]
    return {"type": ["array", "null"], "maxItems": MAX_STAGES, "items": {"anyOf": forms}}


def json_schema() -> Schema:
    def text(description: str) -> Schema:
        return {"type": "string", "description": description}

    def section(path: Schema, settings: dict[str, Setting], **others: Schema) -> Schema:
        return {"anyOf": [path, _mapping(settings, path=path, **others)]}

    time = {"type": ["number", "string"], "description": "Seconds, a time such as 1:30.5, or a timecode."}
    overwrite = _setting(plain_settings(Pipeline)["overwrite"])
    top = _mapping(
        plain_settings(Pipeline),
        version={"const": VERSION},
        input=section(
            text("A video, a picture, a folder or pattern of pictures, -, a URL or camera:0."),
            plain_settings(Input),
            start=time,
            duration=time,
            reference=text("The clean clip to measure against."),
            size=text("A camera's size, such as 1280x720."),
            ca_file=text("A PEM file of the certificates to trust, in place of the system's."),
        ),
        deinterlace=_setting(plain_settings(Input)["deinterlace"]),
        noise=_chain("noise"),
        filters=_chain("filter"),
        output=section(
            text("A video, a picture, a folder or pattern of pictures, - or a URL."),
            plain_settings(Output),
            overwrite=overwrite,
            options={"type": "object", "description": "Passed to the encoder or the muxer as they are."},
            bitrate={"type": ["number", "string"], "description": "The video's bits a second, such as 8M, or source."},
        ),
        metrics=section(
            text("The per-frame log: .csv or .jsonl."),
            {},
            overwrite=overwrite,
            measures={"type": "array", "items": {"enum": list(MEASURES)}},
        ),
        report=text("A report, as one .html page."),
    )
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "streamfilt pipeline", **top}
