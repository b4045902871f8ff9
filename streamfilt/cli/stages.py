"""`stages`, `init` and `schema`: what can go into a pipeline file."""

from __future__ import annotations

import json
import textwrap
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from ..errors import PipelineError, suggest
from . import options as o
from .messages import say


def stages(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The stage to explain.")] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the whole reference as Markdown.")] = False,
) -> None:
    """List the filters and noises, or explain one."""
    from ..config import stage_reference
    from ..core import registry

    known = [*registry.stages("filter").values(), *registry.stages("noise").values()]
    for problem in registry.plugin_problems():
        say(f"Warning: {problem}")
    if markdown:
        typer.echo(stage_reference.markdown().encode(), nl=False)  # a file, so UTF-8 on any system
    elif name is None:
        for kind, title in (("filter", "Filters (-f NAME)"), ("noise", "Noise (--noise NAME)")):
            print(title, *(f"  {s.name:<17}{s.summary}" for s in known if s.kind == kind), "", sep="\n")
        print("`streamfilt stages NAME` explains one.")
    elif named := [stage for stage in known if stage.name == name.lower().replace("-", "_")]:
        for place, stage in enumerate(named):  # a filter, and the noise that it removes, may share a name
            print("\n" * place + f"{stage.name} ({stage.kind}): {stage.description}")
            for key, default, allowed, words in stage_reference.parameters(stage):
                print(f"\n  {key} = {default}  ({allowed})")
                print(textwrap.fill(words, 110, initial_indent=" " * 6, subsequent_indent=" " * 6))
    else:
        raise PipelineError(f"There is no stage '{name}'. {suggest(name, dict.fromkeys(s.name for s in known))}")


def init(
    file: Annotated[str, typer.Argument(metavar="[FILE]", help="Where to write it.")] = "pipeline.yaml",
    overwrite: o.Overwrite = False,
) -> None:
    """Write a commented pipeline file to start from."""
    from ..media.write.atomic_write import check_targets, write_whole

    check_targets([Path(file)], [], overwrite)
    write_whole(Path(file), resources.files("streamfilt.config").joinpath("template.yaml").read_bytes())
    say(f"Wrote {file}. Name your video in it, then: streamfilt run {file}")


def schema() -> None:
    """Print the JSON Schema of pipeline files, for an editor to check and complete them."""
    from ..config.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
