"""The command line. Its modules import the heavy parts inside each command, so that `--help` is quick."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .._version import __version__
from ..errors import PipelineError, StreamfiltError
from ..pipeline.allocator import keep_heap_compact
from ..redaction import redact_url
from . import analyze, batch, clean_run_compare, live, stages, warmup
from .messages import say, spell_out_symbols


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Exception as error:
            if hasattr(error, "message"):  # a usage error, which typer prints itself with the stray argument
                error.message = redact_url(error.message)
            raise


app = typer.Typer(
    cls=_Commands,
    name="streamfilt",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _command in (
    clean_run_compare.clean,
    clean_run_compare.run,
    analyze.analyze,
    live.live,
    live.cameras,
    clean_run_compare.compare,
    batch.batch,
    stages.stages,
    stages.init,
    stages.schema,
    warmup.warmup,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"streamfilt {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Take rain, snow and impulse noise out of video. Start with: streamfilt clean INPUT -o OUTPUT"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, with any filters that the calling script has registered, and exit.

    The exit status is 0 when done, 1 if the job failed, 2 for wrong usage and 130 when interrupted.
    """
    # Nothing here multiplies large matrices, and starting BLAS's threads delays every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    keep_heap_compact()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    spell_out_symbols()
    try:
        app(arguments, prog_name="streamfilt", windows_expand_args=False)  # shots/*.png is one input
    except StreamfiltError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, PipelineError) else 1)
    except Exception as error:
        if os.environ.get("STREAMFILT_DEBUG"):
            raise
        say(f"Error: {type(error).__name__}: {error}. This was not foreseen; set STREAMFILT_DEBUG=1 to see where.")
        sys.exit(1)
