"""`batch`."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as o
from .messages import progress_display, say

_MAX_GOOD_ROWS = 30
_MAX_PASSED = 10


def batch(
    pipeline: Annotated[str, typer.Argument(metavar="PIPELINE", help="Its output gives the ending and the codec.")],
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT...", help="Files, folders and patterns.")],
    output_dir: Annotated[str, typer.Option("--output-dir", metavar="DIR", help="Where the tree is mirrored.")],
    jobs: Annotated[
        int | None, typer.Option("-j", "--jobs", min=1, max=256, help="Local workers. Default: one for each core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")] = None,
    segment: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0.001, max=1e9, help="Split files into parts this long.")
    ] = None,
    settings: o.Set = None,
    overwrite: o.Overwrite = False,
    codec: o.Codec = None,
    crf: o.Crf = None,
    preset: o.Preset = None,
    bitrate: o.Bitrate = None,
    profile: o.Profile = None,
    strict: o.Strict = False,
    threads: o.Threads = None,
    quiet: o.Quiet = False,
    as_json: o.Json = False,
) -> None:
    """Run one pipeline over many files. Running it again resumes."""
    given = dict(locals())
    from ..batch.runner import SAME_AS_INPUT, SUMMARY, run_batch
    from ..config.document import Document
    from ..config.validation import build

    if jobs and scheduler:
        raise typer.BadParameter("the cluster's workers set the number of jobs. Drop --jobs.", param_hint="--jobs")
    document = Document.load(pipeline)
    o.lay_over(document, {**given, "input": "each-input"})
    output = document.data.get("output")
    if not (output.get("path") if isinstance(output, dict) else output):
        document.set(("output", "path"), SAME_AS_INPUT, "output")
    with progress_display(quiet, "files") as progress:
        summary = run_batch(
            build(document),
            inputs,
            Path(output_dir),
            jobs=jobs,
            scheduler=scheduler,
            segment=segment,
            progress=progress,
        )
    for file in summary["files"]:
        for warning in file["warnings"] if file["status"] != "skipped" else ():
            say(f"Warning: {warning}")
    if passed := [f"{_short(file['input'])} ({file['reason']})" for file in summary["passed_over"]]:
        more = f", and {len(passed) - _MAX_PASSED} more that {SUMMARY} lists" * (len(passed) > _MAX_PASSED)
        say(f"Passed over: {', '.join(passed[:_MAX_PASSED])}{more}.")
    if not quiet or summary["failed"] or summary["interrupted"]:
        say(f"{_table(summary, quiet)} The summary is in {Path(output_dir, SUMMARY)}")
    if as_json:
        print(json.dumps(summary))
    raise typer.Exit(130 if summary["interrupted"] else 1 if summary["failed"] else 0)


def _table(summary: dict[str, Any], failures_only: bool) -> str:
    good = [file for file in summary["files"] if file["status"] in ("done", "skipped")]
    lines = []
    for file in [] if failures_only or len(good) > _MAX_GOOD_ROWS else good:
        parts = f"  ({file['segments']} segments, {file['segments_reused']} reused)" if file["segments"] else ""
        lines.append(f"{file['status']:<8}{file['frames']:>8} frames  {_short(file['input'])}{parts}")
    failed = (file for file in summary["files"] if file["status"] == "failed")
    lines += [f"{'FAILED':<25}{_short(file['input'])}: {file['error']}" for file in failed]
    counts = ", ".join(f"{summary[status]} {status}" for status in ("done", "skipped", "failed"))
    rest = f" Interrupted with {summary['waiting']} to go: run it again to resume." if summary["interrupted"] else ""
    return "\n".join([*lines, f"{counts} in {summary['seconds']:.1f} s.{rest}"])


def _short(path: str) -> str:
    return path.removeprefix(os.getcwd() + os.sep)
