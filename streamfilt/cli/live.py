"""`live` and `cameras`."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..simd.compile_timer import announced
from . import options as o
from .clean_run_compare import DEFAULT_FILTER
from .messages import say

if TYPE_CHECKING:
    from ..config.model import Pipeline
    from ..media.realtime.live_source import LiveSource

_CAMERA = "camera:0"
_NO_CAMERA = (
    "No camera could be opened, so this is a drawn street with snow. The page's camera menu offers your browser's."
)


def live(
    input: Annotated[
        o.Text,
        typer.Argument(
            metavar="[INPUT]", help="camera:0 (the default), camera:browser, camera:demo, a URL, or a file."
        ),
    ] = None,
    pipeline: Annotated[o.Text, o.text("--pipeline", metavar="FILE", help="Start from this pipeline file.")] = None,
    filters: o.Filters = None,
    noise: o.Noise = None,
    output: Annotated[
        o.Text, o.text("-o", "--output", metavar="RECORDING", help="A video file, a URL, or camera:virtual.")
    ] = None,
    host: Annotated[
        str, o.text("--host", metavar="ADDRESS", help="Default: 127.0.0.1. Others need a token.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free one.")] = 8750,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    size: Annotated[o.Text, o.text("--size", metavar="WxH", help="The size to ask of a camera.")] = None,
    rate: Annotated[o.Text, o.text("--rate", metavar="N", help="The frames a second to ask of a camera.")] = None,
    timeout: Annotated[
        o.Text, o.text("--timeout", metavar="SECONDS", help="Reconnect after so much silence. Default: 5.")
    ] = None,
    overwrite: o.Overwrite = False,
    codec: o.Codec = None,
    crf: o.Crf = None,
    preset: o.Preset = None,
    bitrate: o.Bitrate = None,
    profile: o.Profile = None,
    color: o.Color = None,
    view: o.View = None,
    seed: o.Seed = None,
    duration: o.Duration = None,
    frames: o.Frames = None,
    deinterlace: o.Deinterlace = False,
    insecure: o.Insecure = False,
    threads: o.Threads = None,
    settings: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Clean a camera, stream or looped file as it plays, and steer the filters from a web page."""
    checked, chosen = _build(dict(locals()))
    o.check_standard_output(checked, as_json)

    from ..live.background_compiler import compiling
    from ..live.session import Session, listen
    from ..pipeline.outputs import check_outputs

    check_outputs(checked)
    with listen(host, port) as listener:
        checked, source, note = _open(checked, chosen, snow=not noise)
        with contextlib.closing(source), announced(say):
            session = Session(checked, source, listener, note, say)
            summary = session.run(lambda: _announce(session.url, bool(session.token), not no_browser))
    for warning in summary.warnings:
        say(f"Warning: {warning}")
    say(f"{summary.frames} frames in {summary.seconds:.1f} s, {summary.dropped} dropped.")
    if summary.output:
        say(f"Output: {summary.output}")
    if as_json:
        print(json.dumps(summary.to_dict(), allow_nan=False), flush=True)
    status = 130 if summary.interrupted else 0
    if compiling():
        os._exit(status)  # an ordinary exit would take LLVM apart under the thread that is in it
    raise typer.Exit(status)


def _build(given: Mapping[str, Any]) -> tuple[Pipeline, bool]:
    """The pipeline, and whether the user chose its input."""
    from ..config.document import Document
    from ..config.model import Metrics
    from ..config.validation import build

    document = o.lay_over(Document.load(given["pipeline"] or {"filters": [DEFAULT_FILTER]}), given)
    named = document.data.get("input")
    chosen = bool(named.get("path") if isinstance(named, dict) else named)
    if not chosen:
        document.set(("input", "path"), _CAMERA, "input")
    checked = build(document)
    # A file's pipeline, played in a loop, must not replace that file's results.
    unused = {
        "output": checked.output and not given["output"],
        "metrics": checked.metrics.path,
        "report": checked.report,
        "reference": checked.input.reference,
    }
    if names := [name for name, present in unused.items() if present]:
        say(f"Not used here: the pipeline's {', '.join(names)}. `live` writes only what -o names.")
    return replace(checked, output=checked.output if given["output"] else None, metrics=Metrics(), report=None), chosen


def _open(pipeline: Pipeline, chosen: bool, snow: bool) -> tuple[Pipeline, LiveSource, str]:
    from ..core import registry
    from ..live.camera.picker import open_input
    from ..media.realtime.cameras import DEMO

    note = ""
    try:
        source = open_input(pipeline.input, pipeline.color)
    except InputError:
        if chosen:
            raise
        say(note := _NO_CAMERA)
        pipeline = replace(pipeline, input=replace(pipeline.input, path=DEMO))
        source = open_input(pipeline.input, pipeline.color)
    if pipeline.input.path == DEMO and snow and not pipeline.noise:
        pipeline = replace(pipeline, noise=(registry.find("noise", "snow").bind(),))
    return pipeline, source, note


def _announce(url: str, guarded: bool, browse: bool) -> None:
    # Not through `say`, which hides tokens.
    print(f"The page is at {url} (Ctrl-C stops)", file=sys.stderr, flush=True)
    if guarded:
        say("Whoever has that token can see the picture. From another machine, put this one's name in the address.")
    # Without a display, Python would start a text browser on top of us.
    if browse and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()):
        import webbrowser

        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def cameras() -> None:
    """List the cameras."""
    from ..media.realtime.cameras import BROWSER, DEMO, list_cameras

    found = list_cameras()
    if not found:
        say("No camera was found. One that is in use, or not permitted, may be missing here.")
    found += [(BROWSER, "that of whoever opens the page of `streamfilt live`"), (DEMO, "a drawn street, built in")]
    width = max(len(address) for address, _ in found)
    for address, description in found:
        print(f"{address:<{width}}  {description}")
