"""`analyze`: what noise an input holds, as the comments of a pipeline file that removes it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import redact
from ..report.findings import finding
from ..simd.compile_timer import announced
from . import options as o
from .messages import say

if TYPE_CHECKING:
    from ..pipeline.analysis import Diagnosis

_COLUMNS = {"impulses": "{:.2%}", "dirt": "{:.2%}", "weather": "{:.2%}", "sigma": "{:.1f}"}


def analyze(
    input: o.Source,
    output: Annotated[o.Text, o.text("-o", "--output", metavar="FILE", help="Write the pipeline here.")] = None,
    overwrite: o.Overwrite = False,
    insecure: o.Insecure = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the diagnosis as JSON on standard output.")] = False,
) -> None:
    """Say what noise a video or picture holds, and print a pipeline file to match."""
    from ..config import paths_and_urls, yaml_io
    from ..config.document import Document
    from ..config.validation import build
    from ..media.write.atomic_write import check_targets, write_whole
    from ..pipeline import analysis

    spec = build(o.lay_over(Document.load({}), {"input": input, "insecure": insecure})).input
    target = Path(output) if output and output != "-" else None
    if target:
        inputs = paths_and_urls.pictures(spec.path) if paths_and_urls.is_path(spec.path) else []
        check_targets([target], [*inputs, Path(spec.path)], overwrite)
    with announced(say):
        diagnosis = analysis.analyze(spec)
    for warning in diagnosis.warnings:
        say(f"Warning: {warning}")
    pipeline = diagnosis.pipeline(target.parent if target else None)
    if (hidden := redact(pipeline["input"])) != pipeline["input"]:
        pipeline["input"] = hidden
        say(
            "Warning: the input's password is left out of the pipeline. Give the whole address with -i when you run it."
        )
    lines = list(_described(diagnosis))
    text = "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n" + yaml_io.dump(pipeline)
    if target:
        write_whole(target, text.encode())
        say("\n".join([*lines, "", f"Wrote {target}. Run it with: streamfilt run {target}"]))
    if as_json:
        report = {**asdict(diagnosis), "input": redact(diagnosis.input), "found": diagnosis.found, "pipeline": pipeline}
        print(json.dumps(report, allow_nan=False))
    elif not target:
        typer.echo(text.encode(), nl=False)


def _described(diagnosis: Diagnosis) -> Iterator[str]:
    from ..report.number_format import clock

    places, found = diagnosis.places, diagnosis.found
    several = len(places) > 1
    where = f", judged at {len(places)} places" * several + " near its beginning" * (not diagnosis.whole)
    yield f"{diagnosis.width}×{diagnosis.height}{where}."
    kinds = ", ".join(sorted({place.impulse_kind for place in places} - {"none"}))
    for name, each in found.items():
        kind = f" ({kinds})" if name == "impulses" and kinds else ""
        yield f"Found {finding(name, each['amount'])}{kind}" + f", at {each['places']} of them" * several + "."
    if not found:
        yield "Found no impulses, dirt, weather or sensor noise, so no filter is needed."
    if found and several:
        yield ""
        yield "".join(f"{name:>10}" for name in ("time", *_COLUMNS))
        for place in places:
            amounts = ((getattr(place, name), form) for name, form in _COLUMNS.items())
            cells = "".join(f"{form.format(amount) if amount else '-':>10}" for amount, form in amounts)
            yield f"{clock(place.time, 1):>10}{cells}"
