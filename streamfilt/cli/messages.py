"""Progress and the closing summary, on standard error."""

from __future__ import annotations

import codecs
import contextlib
import io
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..redaction import redact

if TYPE_CHECKING:
    from ..config.model import Pipeline
    from ..pipeline.summary import Summary

Progress = Callable[[int, int | None], None]
_LINE_SECONDS = 5  # between two lines of progress, where there is no terminal
_LISTED_SPANS = 6  # of each kind; the report and --json have them all
_SPELLED = dict(zip("σΣ×→−–≤≥±²", ("sigma", "sum", "x", "->", "-", "-", "<=", ">=", "+-", "^2"), strict=True))


def spell_out_symbols() -> None:
    """Let both streams take any text where their encoding is narrow, as that of a pipe on Windows is."""

    def spell(error: Any) -> tuple[str, int]:
        lacking = error.object[error.start : error.end]
        return "".join(_SPELLED.get(symbol) or ascii(symbol)[1:-1] for symbol in lacking), error.end

    codecs.register_error("streamfilt.spell", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="streamfilt.spell")


def say(text: str) -> None:
    """Print a message. A file's name cannot steer the terminal, and a closed terminal cannot stop a job."""
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], redact(text))
    with contextlib.suppress(OSError):
        print(plain, file=sys.stderr, flush=True)


class _Pace:
    """Speed and time left, counted from the first frame so that start-up does not drag them down."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._first: tuple[float, int] | None = None

    def words(self, done: int, total: int | None) -> str:
        from ..report.number_format import clock

        now = time.monotonic()
        began, before = self._first = self._first or (now, done)
        text = f"{done}/{max(done, total)} {self._unit}" if total else f"{done} {self._unit}"
        if done == before or now == began:
            return text
        speed = (done - before) / (now - began)
        text += f", {speed:.1f} fps" if self._unit == "frames" else ""
        return text + (f", {clock(max(0, total - done) / speed, 0)} left" if total else "")


@contextlib.contextmanager
def progress_display(quiet: bool, unit: str = "frames") -> Iterator[Progress | None]:
    """A bar on a terminal, and a plain line every few seconds elsewhere."""
    pace = _Pace(unit)
    if quiet:
        yield None
    elif sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TextColumn("{task.description}")
        with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("starting; a filter's first run compiles it", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total, description=pace.words(done, total))
    else:
        due = 0.0

        def line(done: int, total: int | None) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _LINE_SECONDS
                say(pace.words(done, total))

        yield line


def _quality(measures: Mapping[str, float], asked_for: Sequence[str], filtered: bool) -> Iterator[tuple[str, str]]:
    from ..metrics.catalog import MEASURES, shown

    for name in shown(measures, asked_for):
        measure, after = MEASURES[name], measures[name]
        before = measures.get(f"{name}_in") if filtered else None
        form = "{:.2f}" if measure.unit or min(after, before or after) >= 10 else "{:.4g}"
        text = " → ".join(form.format(value) for value in (before, after) if value is not None)
        remark = f"{after - before:+.2f}" if before is not None and measure.unit else measure.caveat
        yield name, f"{text} {measure.unit}".rstrip() + (f" ({remark})" if remark and before is not None else "")


def _effect(summary: Summary, pipeline: Pipeline) -> Iterator[tuple[str, str]]:
    """What the filters found, and how much they changed."""
    from ..report.findings import finding

    for name, found in summary.found.items():
        yield "found", f"{finding(name, found['amount'])}, in {found['frames']:.0f} of {_frames(summary.frames)}"
    if not summary.found and any(part.stage.detector for step in pipeline.filters for part in step.parts()):
        yield "found", "nothing to remove"
    if summary.changed_frames:
        share = f"{summary.changed:.1%}" if summary.changed >= 0.001 else "under 0.1%"
        yield "changed", f"{summary.changed_frames} of {_frames(summary.frames)}, {share} of all samples"
    elif pipeline.filters:
        yield "changed", "no frame"
    yield from _spans(summary)


def _spans(summary: Summary) -> Iterator[tuple[str, str]]:
    from ..report.findings import by_kind, kind
    from ..report.number_format import clock

    for name, spans in by_kind(summary.spans).items():
        for span in spans[:_LISTED_SPANS]:
            times = f"{clock(span['start'])}-{clock(span['end'])}  {span['start_timecode']}-{span['end_timecode']}"
            yield "span", f"{times}  {kind(name).title.lower()}"
        if len(spans) > _LISTED_SPANS:
            yield "span", f"and {len(spans) - _LISTED_SPANS} more of these, which --json and --report list"


def _frames(count: int) -> str:
    return f"{count} frame{'s' * (count != 1)}"


def describe(summary: Summary, pipeline: Pipeline, comparing: bool = False) -> str:
    """The closing summary: what was found and changed, where the files are, and then the details."""
    if not summary.frames:
        return "Interrupted before the first frame. Nothing was written."
    speed = f"{summary.fps:.1f} fps"
    speed += f", not counting {summary.compile_seconds:.1f} s of compiling" if summary.compile_seconds >= 0.05 else ""
    head = f"{_frames(summary.frames)} in {summary.seconds:.1f} s ({speed})"
    head += f", {summary.dropped} dropped" if summary.dropped else ""
    head += f", {summary.copied} copied untouched" if summary.copied else ""
    files = {"output": summary.output, "metrics": summary.metrics, "report": summary.report}
    rows = [*_effect(summary, pipeline), *((name, path) for name, path in files.items() if path)]
    asked_for = list(summary.measures) if comparing else pipeline.metrics.measures or ()
    rows += _quality(summary.measures, asked_for, bool(pipeline.filters))
    times = ", ".join(f"{name} {ms:.1f}" for name, ms in summary.stage_ms.items())
    rows.append(("bottleneck", f"{summary.bottleneck} (ms a frame: {times})"))
    title = f"Interrupted after {head}. What was done is kept:" if summary.interrupted else f"Done: {head}"
    return "\n".join([title, *(f"  {name:<11}{text}" for name, text in rows)])
