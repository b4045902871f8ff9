"""The options that several commands share, and where each one goes in a pipeline.

Values are taken as text and checked with the pipeline, so that an option and a file give the same errors.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import PipelineError

if TYPE_CHECKING:
    from ..config.document import Document
    from ..config.model import Pipeline


def text(*flags: str, metavar: str, help: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False)


Text = str | None
Texts = list[str] | None

Source = Annotated[
    str, typer.Argument(metavar="INPUT", help="A video, a picture, a folder or pattern of them, -, a URL or camera:0.")
]
PipelineFile = Annotated[str, typer.Argument(metavar="PIPELINE", help="A pipeline file; `streamfilt init` writes one.")]
Input = Annotated[Text, text("-i", "--input", metavar="INPUT", help="Read this in place of the pipeline's input.")]
Output = Annotated[Text, text("-o", "--output", metavar="OUTPUT", help="A video, a picture or pattern, - or a URL.")]
Filters = Annotated[Texts, text("-f", "--filter", metavar="NAME[:K=V,...]", help="A filter, or none. Repeatable.")]
Noise = Annotated[Texts, text("--noise", metavar="NAME[:K=V,...]", help="Noise to add first. Repeatable.")]
Set = Annotated[Texts, text("--set", metavar="KEY=VALUE", help="Change a setting, as in filters.0.t1=20. Repeatable.")]
Overwrite = Annotated[bool, typer.Option("-y", "--overwrite", help="Replace existing outputs.")]
Codec = Annotated[Text, text("--codec", metavar="NAME", help="h264, prores, dnxhr, xdcam... Default: auto.")]
Crf = Annotated[Text, text("--crf", metavar="N", help="Quality; lower is better. Default: visually lossless.")]
Preset = Annotated[Text, text("--preset", metavar="NAME", help="The encoder's speed, ultrafast to veryslow.")]
Bitrate = Annotated[Text, text("--bitrate", metavar="RATE", help="The video's bit rate, such as 8M, or source.")]
Profile = Annotated[Text, text("--profile", metavar="NAME", help="The codec's profile, such as hq or main.")]
Color = Annotated[Text, text("--color", metavar="NAME", help="Work on native (default), rgb or gray planes.")]
View = Annotated[Text, text("--view", metavar="NAME", help="Show result (default), side_by_side, split or removed.")]
Seed = Annotated[Text, text("--seed", metavar="N", help="The noise's seed.")]
Start = Annotated[Text, text("--start", metavar="TIME", help="Begin here: seconds, 1:30.5, or a timecode.")]
Duration = Annotated[Text, text("--duration", metavar="TIME", help="Stop after so long.")]
Frames = Annotated[Text, text("--frames", metavar="N", help="Stop after so many frames.")]
Threads = Annotated[Text, text("--threads", metavar="N", help="Filter threads. The filters' results stay the same.")]
Reference = Annotated[Text, text("--reference", metavar="INPUT", help="The clean clip to measure against.")]
Metrics = Annotated[Text, text("--metrics", metavar="FILE", help="Log each frame to a .csv or .jsonl file.")]
Measures = Annotated[Text, text("--measures", metavar="A,B", help="What to measure, as in psnr,ssim.")]
Report = Annotated[Text, text("--report", metavar="FILE", help="Write a report as one .html page.")]
Deinterlace = Annotated[bool, typer.Option("--deinterlace", help="Make interlaced frames progressive.")]
Strict = Annotated[bool, typer.Option("--strict", help="Fail on a damaged input, and skip nothing.")]
Insecure = Annotated[bool, typer.Option("--insecure", help="Accept any certificate from the input's server.")]
Quiet = Annotated[bool, typer.Option("-q", "--quiet", help="Print only warnings and errors.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON on standard output.")]

_PLACES = {
    "input": ("input", "path"),
    "output": ("output", "path"),
    "metrics": ("metrics", "path"),
    "measures": ("metrics", "measures"),
    **{name: ("output", name) for name in ("codec", "crf", "preset", "bitrate", "profile", "view")},
    **{name: ("input", name) for name in ("start", "duration", "frames", "reference", "deinterlace", "strict")},
    **{name: ("input", name) for name in ("size", "rate", "timeout", "insecure")},
    **{name: (name,) for name in ("color", "seed", "threads", "report", "overwrite")},
}


def check_standard_output(pipeline: Pipeline, as_json: bool) -> None:
    if as_json and pipeline.output and pipeline.output.path == "-":
        raise PipelineError("--json and -o - both need standard output. Drop one of them.")


def lay_over(document: Document, given: Mapping[str, Any]) -> Document:
    """Apply a command's options, by their parameter names, to a pipeline."""
    for name, keys in _PLACES.items():
        if given.get(name) not in (None, False):
            document.set(keys, given[name], name if name in ("input", "output") else f"--{name}")
    for key, flag in (("filters", "-f"), ("noise", "--noise")):
        if given.get(key):
            document.set_chain(key, list(given[key]), flag)
    for assignment in given.get("settings") or ():
        document.assign(assignment)
    return document
