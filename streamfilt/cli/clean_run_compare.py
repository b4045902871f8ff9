"""`clean`, `run` and `compare`: three ways to build one pipeline."""

from __future__ import annotations

import gc
import json
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from ..errors import PipelineError
from ..simd.compile_time import announced
from . import options as o
from .messages import describe, progress_display, say

DEFAULT_FILTER = "auto"


def clean(
    input: o.Source,
    output: o.Output = None,
    filters: o.Filters = None,
    noise: o.Noise = None,
    overwrite: o.Overwrite = False,
    codec: o.Codec = None,
    crf: o.Crf = None,
    preset: o.Preset = None,
    color: o.Color = None,
    view: o.View = None,
    seed: o.Seed = None,
    start: o.Start = None,
    duration: o.Duration = None,
    frames: o.Frames = None,
    deinterlace: o.Deinterlace = False,
    strict: o.Strict = False,
    threads: o.Threads = None,
    reference: o.Reference = None,
    metrics: o.Metrics = None,
    measures: o.Measures = None,
    report: o.Report = None,
    settings: o.Set = None,
    quiet: o.Quiet = False,
    as_json: o.Json = False,
) -> None:
    """Clean a video or picture. Without -f, it finds out what is needed."""
    if not (output or metrics or report or as_json or reference or noise):
        raise PipelineError("Nothing would be written. Give -o OUTPUT, or --metrics FILE to measure only.")
    _execute({"filters": [DEFAULT_FILTER]}, locals())


def run(
    pipeline: Annotated[str, typer.Argument(metavar="PIPELINE", help="A pipeline file; `streamfilt init` writes one.")],
    input: o.Input = None,
    output: o.Output = None,
    settings: o.Set = None,
    filters: o.Filters = None,
    noise: o.Noise = None,
    overwrite: o.Overwrite = False,
    codec: o.Codec = None,
    crf: o.Crf = None,
    preset: o.Preset = None,
    color: o.Color = None,
    view: o.View = None,
    seed: o.Seed = None,
    start: o.Start = None,
    duration: o.Duration = None,
    frames: o.Frames = None,
    deinterlace: o.Deinterlace = False,
    strict: o.Strict = False,
    threads: o.Threads = None,
    reference: o.Reference = None,
    metrics: o.Metrics = None,
    measures: o.Measures = None,
    report: o.Report = None,
    quiet: o.Quiet = False,
    as_json: o.Json = False,
) -> None:
    """Run a pipeline file. Options take the place of its settings."""
    _execute(pipeline, locals())


def compare(
    reference: Annotated[str, typer.Argument(metavar="REFERENCE", help="The clean video or picture.")],
    input: Annotated[str, typer.Argument(metavar="TEST", help="The one to score.")],
    metrics: o.Metrics = None,
    measures: o.Measures = None,
    report: o.Report = None,
    overwrite: o.Overwrite = False,
    color: o.Color = None,
    start: o.Start = None,
    duration: o.Duration = None,
    frames: o.Frames = None,
    threads: o.Threads = None,
    quiet: o.Quiet = False,
    as_json: o.Json = False,
) -> None:
    """Measure how close one clip is to another, frame by frame."""
    _execute({}, locals(), comparing=True)


def _execute(source: str | Mapping[str, Any], given: Mapping[str, Any], comparing: bool = False) -> None:
    gc.disable()  # the imports make only objects that stay, and searching those for garbage slows start and exit
    from ..config.document import Document
    from ..config.validation import build

    pipeline = build(o.lay_over(Document.load(source), given))
    if given["as_json"] and pipeline.output and pipeline.output.path == "-":
        raise PipelineError("--json and -o - both need standard output. Drop one of them.")

    from ..pipeline.job import run_job

    gc.freeze()
    gc.enable()
    with progress_display(given["quiet"]) as progress, announced((lambda _: None) if given["quiet"] else say):
        summary = run_job(pipeline, progress, comparing=comparing)
    for warning in summary.warnings:
        say(f"Warning: {warning}")
    if summary.interrupted or not given["quiet"]:
        say(describe(summary, pipeline, comparing))
    if given["as_json"]:
        print(json.dumps(summary.to_dict(), allow_nan=False))
    if summary.interrupted:
        raise typer.Exit(130)
