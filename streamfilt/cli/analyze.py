"""`analyze`: what noise an input holds, as the comments of a pipeline file that removes it."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..redaction import redact_url
from ..simd.compile_timer import announced
from . import options as o
from .messages import say

if TYPE_CHECKING:
    from ..pipeline.analysis import Diagnosis

_COLUMN_WIDTH = 10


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
    if (hidden := redact_url(pipeline["input"])) != pipeline["input"]:
        pipeline["input"] = hidden
        say(
            "Warning: the input's secrets are left out of the pipeline. Give the whole address with -i when you run it."
        )
    lines = list(_described(diagnosis))
    text = "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n" + yaml_io.dump(pipeline)
    if target:
        write_whole(target, text.encode())
        say("\n".join([*lines, "", f"Wrote {target}. Run it with: streamfilt run {target}"]))
    if as_json:
        print(json.dumps({**diagnosis.to_dict(), "pipeline": pipeline}, allow_nan=False))
    elif not target:
        typer.echo(text.encode(), nl=False)


def _described(diagnosis: Diagnosis) -> Iterator[str]:
    places, found = diagnosis.places, diagnosis.found
    several = len(places) > 1
    where = f", judged at {len(places)} places" * several + " near its beginning" * (not diagnosis.whole)
    yield f"{diagnosis.width}×{diagnosis.height}{where}."
    for name, each in found.items():
        step, kind, in_auto = diagnosis.remedies[name]
        varieties = ", ".join(sorted({place.varieties[name] for place in places} - {"none"}))
        words = kind.described(each["amount"]) + (f" ({varieties})" if varieties else "")
        yield f"Found {words}" + f", at {each['places']} of them" * several + "."
        if not in_auto:
            yield f"  `auto` leaves that alone. To keep it, take {step.name} out of the filters."
    if not found:
        titles = [remedy.kind.title.lower() for remedy in diagnosis.remedies.values()]
        yield f"Found nothing, so no filter is needed. Looked for: {', '.join(titles)}."
    if found and several:
        yield ""
        yield from _table(diagnosis)


def _table(diagnosis: Diagnosis) -> Iterator[str]:
    from ..report.number_format import clock

    kinds = [remedy.kind for remedy in diagnosis.remedies.values()]
    rows = [["time", *(kind.name for kind in kinds)]]
    for place in diagnosis.places:
        amounts = [place.amounts[kind.name] for kind in kinds]
        cells = [kind.figure(amount) if amount else "-" for kind, amount in zip(kinds, amounts)]
        rows.append([clock(place.time, 1), *cells])
    widths = [max(_COLUMN_WIDTH, len(heading) + 2) for heading in rows[0]]
    for row in rows:
        yield "".join(cell.rjust(width) for cell, width in zip(row, widths))
