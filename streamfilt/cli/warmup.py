"""`warmup`."""

from __future__ import annotations

import time
from typing import Annotated

import typer

from ..errors import OutputError
from . import options as o
from .messages import say


def warmup(
    stages: Annotated[
        list[str] | None, typer.Argument(metavar="[STAGE]...", help="Only these filters and noises. Default: all.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes. Default: one for each core.", show_default=False)
    ] = None,
    quiet: o.Quiet = False,
) -> None:
    """Compile the filters now, so that no later run waits for that: for container images and servers."""
    from ..pipeline.warmup import DEPTHS, parts, warm_up
    from ..simd.kernel_cache import folders, writable_folder

    began, names = time.monotonic(), parts(stages or ())
    if (folder := writable_folder()) is None:
        places = " or ".join(map(str, folders()))
        raise OutputError(
            f"Compiled code cannot be kept in {places}. Set NUMBA_CACHE_DIR to a folder that you can write."
        )
    tell = (lambda _: None) if quiet else say
    tell("Compiling for this processor. What is compiled already is kept.")
    for count, (name, depth) in enumerate(warm_up(names, workers), 1):
        tell(f"{count}/{len(names) * len(DEPTHS)} {name}, {'8 bits' if depth == 8 else 'over 8 bits'}")
    tell(f"Done in {time.monotonic() - began:.0f} s. The cache is {folder}")
