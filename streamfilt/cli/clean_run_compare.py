"""`clean`, `run` and `compare`: three ways to build one pipeline."""

from __future__ import annotations

import gc
import inspect
import json
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from ..errors import PipelineError
from ..simd.compile_timer import announced
from . import options as o
from .messages import describe, progress_display, say

DEFAULT_FILTER = "auto"


def _job_options(
    output: o.Output = None,
    filters: o.Filters = None,
    noise: o.Noise = None,
    overwrite: o.Overwrite = False,
    codec: o.Codec = None,
    crf: o.Crf = None,
    preset: o.Preset = None,
    bitrate: o.Bitrate = None,
    profile: o.Profile = None,
    color: o.Color = None,
    view: o.View = None,
    seed: o.Seed = None,
    start: o.Start = None,
    duration: o.Duration = None,
    frames: o.Frames = None,
    deinterlace: o.Deinterlace = False,
    strict: o.Strict = False,
    insecure: o.Insecure = False,
    threads: o.Threads = None,
    reference: o.Reference = None,
    metrics: o.Metrics = None,
    measures: o.Measures = None,
    report: o.Report = None,
    settings: o.Set = None,
    quiet: o.Quiet = False,
    as_json: o.Json = False,
) -> None:
    """The options that `clean` and `run` share."""


def _with_job_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the shared options in place of the command's `**given`."""
    own, shared = (list(inspect.signature(f, eval_str=True).parameters.values()) for f in (command, _job_options))
    vars(command)["__signature__"] = inspect.Signature([*own[:-1], *shared])
    return command


@_with_job_options
def clean(input: o.Source, **given: Any) -> None:
    """Clean a video or picture. Without -f, it finds out what is needed."""
    if not any(given[name] for name in ("output", "metrics", "report", "as_json", "reference", "noise")):
        raise PipelineError("Nothing would be written. Give -o OUTPUT, or --metrics FILE to measure only.")
    _execute({"filters": [DEFAULT_FILTER]}, {**given, "input": input})


@_with_job_options
def run(pipeline: o.PipelineFile, input: o.Input = None, **given: Any) -> None:
    """Run a pipeline file. Options take the place of its settings."""
    _execute(pipeline, {**given, "input": input})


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
    o.check_standard_output(pipeline, given["as_json"])

    from ..pipeline.head_start import head_start
    from ..pipeline.job import run_job

    gc.freeze()
    gc.enable()
    notice = (lambda _: None) if given["quiet"] else say
    with progress_display(given["quiet"]) as progress, announced(notice), head_start(pipeline.filters):
        summary = run_job(pipeline, progress, comparing=comparing)
    for warning in summary.warnings:
        say(f"Warning: {warning}")
    if summary.interrupted or not given["quiet"]:
        say(describe(summary, pipeline, comparing))
    if given["as_json"]:
        print(json.dumps(summary.to_dict(), allow_nan=False))
    if summary.interrupted:
        raise typer.Exit(130)
