"""One run: decoding, filtering and encoding overlap on threads, joined by bounded queues."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from ..config.model import Pipeline
from ..core.frame_in_flight import Item
from ..errors import StreamfiltError
from ..media.open_source import open_source
from ..media.read.source import Source
from .bounded_queue import Channel, Stopped
from .chain import run_chain, total_reach
from .machine_limits import cores, visible_cores
from .memory_model import choose_threads
from .outputs import Outputs, check_outputs
from .per_frame_work import Result, Work, paired
from .signals import stop_on_signal
from .summary import Summary, Totals
from .timing import Stopwatch, bottleneck, since, work_clock

Progress = Callable[[int, int | None], None]
"""Told the frames done, and about how many there will be."""

# Frames between two threads. The codecs and the filters have more in hand, and a 4K result takes up to 100 MB.
_DECODED = 2
_FILTERED = 1


class Flow:
    """The results for a stream of items. With `alone`, all is done on the caller's thread."""

    def __init__(self, items: Iterable[Item], work: Work, threads: int, stop: threading.Event, alone: bool) -> None:
        self.decoding = Stopwatch()
        self.threads, self._stop = threads, stop
        self._channels: list[Channel[Item] | Channel[Result]] = []
        items = self.decoding.timed(items)
        if alone:
            self.results: Iterable[Result] = run_chain(items, work.steps, 1, work.finish)
        else:
            decoded = Channel("decode", lambda: items, _DECODED, stop)
            filtered = partial(run_chain, decoded, work.steps, threads, work.finish)
            self.results = Channel("chain", filtered, _FILTERED, stop)
            self._channels = [decoded, self.results]

    def close(self) -> bool:
        """Stop the threads. Returns False if the source is stuck in a read, and so must be left open."""
        self._stop.set()
        return all([channel.join(timeout) for channel, timeout in zip(self._channels, (2, None))])


def run_job(
    pipeline: Pipeline,
    progress: Progress | None = None,
    *,
    comparing: bool = False,
    codec_threads: int = 0,
    stop: threading.Event | None = None,
) -> Summary:
    """Run a pipeline. After Ctrl-C, SIGTERM or `stop`, the outputs are partial and the summary says `interrupted`.

    The codecs' threads do not follow `pipeline.threads`, as lossy encoders give other pixels with other counts.
    """
    began = time.perf_counter(), work_clock()
    stop = stop or threading.Event()
    check_outputs(pipeline)
    if not codec_threads and cores() < visible_cores():  # FFmpeg knows nothing of a quota
        codec_threads = cores()
    with contextlib.ExitStack() as sources:
        source = sources.enter_context(contextlib.closing(open_source(pipeline.input, pipeline.color, codec_threads)))
        reference = None
        if pipeline.input.reference:
            start = source.timecode.start(pipeline.input.start)
            spec = replace(pipeline.input, path=pipeline.input.reference, start=start, stream=None, program=None)
            reference = sources.enter_context(contextlib.closing(open_source(spec, pipeline.color, codec_threads)))
        work = Work(pipeline, source, comparing)
        source.context = total_reach(work.steps)
        threads, codec_threads = choose_threads(pipeline, work.steps, source, codec_threads)
        with stop_on_signal(stop):
            outputs = Outputs(pipeline, source, codec_threads)
            items = paired(source.frames(), source, reference, comparing)
            totals = Totals(source.timecode)
            flow = Flow(items, work, threads, stop, alone=threads == codec_threads == 1)
            try:
                try:
                    summary = _drain(flow, outputs, source, stop, progress, began, totals)
                finally:
                    source.stop()
                    if not flow.close():
                        sources.pop_all()
                if not summary.frames:
                    outputs.discard()
                    return summary
                alone = flow.decoding.count == 1
                for step in pipeline.filters:
                    if step.stage.needs_clip and alone and not summary.interrupted:
                        summary.warnings.append(f"{step.stage.why_no_picture} Give it a clip or a folder of frames.")
                summary.warnings.extend(totals.missed(pipeline.filters))
                if reference:
                    summary = replace(summary, reference=reference.name, warnings=summary.warnings + reference.warnings)
                # A live source has no end of its own, so being stopped is how its recording becomes whole.
                return outputs.publish(summary, whole=source.live or not summary.interrupted)
            except BaseException as error:
                outputs.discard()
                if isinstance(error, MemoryError):
                    raise StreamfiltError("Out of memory. Try fewer --threads, or a smaller picture.") from None
                raise


def _drain(
    flow: Flow,
    outputs: Outputs,
    source: Source,
    stop: threading.Event,
    progress: Progress | None,
    began: tuple[float, float],
    totals: Totals,
) -> Summary:
    encoding = 0.0
    interrupted = False
    try:
        for result in flow.results:
            mark = work_clock()
            outputs.write(result)
            encoding += since(mark)
            totals.add(result.row, result.item.frame.notes, result.seconds)
            if progress:
                progress(totals.frames, source.expected)
            if stop.is_set():
                raise Stopped
    except Stopped:
        interrupted = True
    mark = work_clock()
    warnings = outputs.close(whole=not interrupted)
    encoding += since(mark)
    seconds, working = time.perf_counter() - began[0], since(began[1])
    fields = totals.fields()
    each = 1000 / max(1, totals.frames)
    fields["stage_ms"] = {"decode": flow.decoding.seconds * each, **fields["stage_ms"]}
    if outputs.sink:
        fields["stage_ms"]["encode"] = encoding * each
    return Summary(
        **fields,
        dropped=source.dropped,
        damaged=source.damaged,
        copied=outputs.sink.copied if outputs.sink else 0,
        seconds=seconds,
        compile_seconds=max(0.0, round(seconds - working, 3)),
        fps=totals.frames / working,
        input=source.name,
        bottleneck=bottleneck(fields["stage_ms"], max(1, min(flow.threads, totals.frames))),
        warnings=[*source.warnings, *warnings],
        interrupted=interrupted,
    )
