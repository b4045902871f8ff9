"""The tasks that workers run: a whole file, or the plan, the segments and the join of a long one.

They take and return plain data, and may be run twice: each result appears whole or not at all.
"""

import bisect
import contextlib
import json
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

from ..config.document import Document
from ..config.model import Pipeline
from ..config.validation import build
from ..core.frame import Frame
from ..core.frame_in_flight import Item
from ..errors import InputError
from ..media import frame_conversion
from ..media.read.source import context_of
from ..media.read.video_source import DEINTERLACER_REACH, VideoSource
from ..media.write import views
from ..media.write.atomic_write import AtomicFile, writing
from ..media.write.segment_sinks import Encoded, JoinSink, PartSink, Unsplittable, frame_stamps
from ..pipeline.chain import total_reach
from ..pipeline.job import Flow, run_job
from ..pipeline.memory_model import choose_threads
from ..pipeline.outputs import Outputs
from ..pipeline.per_frame_work import Work
from ..pipeline.summary import Summary, Totals
from .state import VERSION
from .workers import check_wanted

Data = dict[str, Any]
Sizes = dict[str, int]  # bytes, by file name


def _pipeline(data: Data) -> Pipeline:
    return build(Document.load(data))


def targets_of(pipeline: Pipeline) -> list[Path]:
    paths = (pipeline.output and pipeline.output.path, pipeline.metrics.path, pipeline.report)
    return [Path(path) for path in paths if path]


def sizes_of(pipeline: Pipeline) -> Sizes:
    return {target.name: target.stat().st_size for target in targets_of(pipeline) if target.exists()}


def run_whole(data: Data) -> tuple[Data, Sizes]:
    """The summary and the outputs' sizes. Over NFS, another machine may not see the new files yet."""
    pipeline = _pipeline(data)
    summary = run_job(pipeline, check_wanted, codec_threads=pipeline.threads or 1)
    return summary.to_dict(), sizes_of(pipeline)


def plan(data: Data, seconds: float) -> list[Data]:
    """The segments: their frames by number, and by timestamp the first, the last and where their lead-in begins."""
    pipeline = _pipeline(data)
    if pipeline.report or pipeline.input.start or pipeline.input.duration or pipeline.input.frames:
        raise Unsplittable("a report, or a start, duration or frame count, needs one run")
    stamps, tick, gop = frame_stamps(pipeline.input, pipeline.output)
    before = total_reach(pipeline.steps)[0]
    segments = []
    first = 0
    while first < len(stamps):
        end = max(first + 1, bisect.bisect_left(stamps, stamps[first] + Fraction(str(seconds)) / tick))
        end = min(len(stamps), end + -end % gop)  # each segment begins on a keyframe, which must not break the pattern
        lead = max(0, first - before)
        seek = max(0, lead - DEINTERLACER_REACH * pipeline.input.deinterlace)
        segments.append(
            {
                "frames": [lead, first, end],
                "stamps": [stamps[lead], stamps[first], stamps[end - 1]],
                "seek": stamps[seek] if seek else None,
                "last": end == len(stamps),
            }
        )
        first = end
    return segments


def _first_frame(source: VideoSource, pipeline: Pipeline) -> tuple[Frame, Any]:
    """What the sink would be given first in a single run, as far as its header goes."""
    frame = next(source.frames())
    shown = views.render(pipeline.output.view, frame, frame) if pipeline.output else frame
    return shown, frame_conversion.to_picture(shown)


def _record(file: BinaryIO, header: Data, payload: bytes = b"") -> None:
    """A segment file is a series of these: a line of JSON, then `size` bytes."""
    file.write(json.dumps({**header, "size": len(payload)}).encode() + b"\n" + payload)


def _records(path: str) -> Iterator[tuple[Data, bytes]]:
    header: Data = {}
    with open(path, "rb") as file, contextlib.suppress(ValueError, KeyError):
        while line := file.readline():
            header = json.loads(line)
            yield header, file.read(header["size"])
    if "damaged" not in header:
        raise Unsplittable("a stored segment is incomplete")


def run_segment(data: Data, segment: Data, path: str) -> None:
    pipeline = _pipeline(data)
    threads, first = pipeline.threads or 1, segment["frames"][1]
    with contextlib.ExitStack() as stack:
        stored = AtomicFile(path)
        stack.callback(stored.discard)
        stack.enter_context(writing(path))
        file = stack.enter_context(stored.path.open("wb"))
        lenient = replace(pipeline.input, strict=False)
        head, source = (
            stack.enter_context(contextlib.closing(VideoSource(lenient, pipeline.color, threads))) for _ in "12"
        )
        work = Work(pipeline, head)
        threads, codec_threads = choose_threads(pipeline, work.steps, head, threads)
        opening = _first_frame(head, pipeline)
        sink = None
        if pipeline.output:

            def keep(packet: Encoded) -> None:
                _record(file, {"packet": [packet.pts, packet.dts, packet.duration, packet.key]}, packet.data)

            sink = PartSink(pipeline.output, head, codec_threads, keep)
            stack.callback(sink.discard)
            sink.begin(*opening)
        _record(file, {"version": VERSION, "signature": sink and sink.signature})
        frames = _Frames(source, pipeline, segment, opening[0].origin.time)
        flow = Flow(map(Item.of, frames), work, threads, threading.Event(), alone=threads == 1)
        stack.callback(flow.close)
        for result in flow.results:
            check_wanted()
            if sink:
                sink.write(result.shown, result.picture)
            _record(file, {"row": result.row, "found": dict(result.item.frame.notes), "seconds": result.seconds})
        if frames.damaged and pipeline.input.strict:
            raise InputError(f"{source.name} is damaged after frame {first}. Without strict, the damage is skipped.")
        _record(
            file,
            {"lost": sink.finish() if sink else [], "damaged": frames.damaged, "copied": sink.copied if sink else 0},
        )
        file.close()
        stored.flush()
        stored.commit()


class _Frames:
    """A segment's frames with those that its windows reach, numbered as in a single run."""

    def __init__(self, source: VideoSource, pipeline: Pipeline, segment: Data, zero: Fraction) -> None:
        self._source, self._pipeline, self._segment, self._zero = source, pipeline, segment, zero
        self.damaged = 0

    def __iter__(self) -> Iterator[Frame]:
        source, segment = self._source, self._segment
        index, first, end = segment["frames"]
        expected = dict(zip((index, first, end - 1), segment["stamps"]))
        stop = end + max(1, total_reach(self._pipeline.steps)[1])
        source.steady = True
        earlier = 0
        for picture in source.pictures(None if segment["seek"] is None else segment["seek"] * source.time_base):
            if picture.pts < segment["stamps"][0]:
                earlier = source.damaged
                continue
            if expected.get(index, picture.pts) != picture.pts or (index == end and segment["last"]):
                break
            if index < first:
                earlier = source.damaged
            elif index < end:
                self.damaged = source.damaged - earlier
            yield replace(source.frame(picture, index, self._zero), context=context_of(index, first, end))
            index += 1
            if index == stop:
                return
        else:
            if index >= end:
                return
        raise Unsplittable("its frames do not match its packets, as happens where it is damaged")


def join(data: Data, paths: list[str]) -> tuple[Data, Sizes]:
    pipeline = _pipeline(data)
    began = time.perf_counter()
    lost: list[str] = []
    damaged = copied = 0
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(contextlib.closing(VideoSource(pipeline.input, pipeline.color, 1)))
        totals = Totals(source.timecode)
        sink = JoinSink(pipeline.output, source, pipeline.threads or 1) if pipeline.output else None
        outputs = Outputs(pipeline, source, sink=sink)
        stack.callback(outputs.discard)
        if sink:
            sink.begin(*_first_frame(source, pipeline))
        for header, payload in (record for path in paths for record in _records(path)):
            if "packet" in header and sink:
                pts, dts, duration, key = header["packet"]
                sink.add(Encoded(pts, dts, duration, key, payload))
            elif "row" in header:
                check_wanted()
                totals.add(header["row"], header["found"], header["seconds"])
                if outputs.log:
                    outputs.log.write(header["row"])
            elif "damaged" in header:
                lost, damaged = lost + header["lost"], damaged + header["damaged"]
                copied += header.get("copied", 0)
            elif header["signature"] != (sink and sink.signature):
                raise Unsplittable("the workers' encoders differ")
        if sink:
            sink.copy_rest(lost)
            source.check_length()
        sink_warnings = outputs.close(whole=True)
        damaged = damaged or source.damaged
        warnings = [source.damage_warning(damaged, totals.frames)] if damaged else []
        warnings += totals.missed(pipeline.filters)
        fields = totals.fields()
        seconds = time.perf_counter() - began + sum(fields["stage_ms"].values()) * totals.frames / 1000
        summary = Summary(
            **fields,
            damaged=damaged,
            copied=copied,
            seconds=seconds,
            fps=totals.frames / seconds,
            input=source.name,
            warnings=source.warnings + warnings + sink_warnings,
        )
        summary = outputs.publish(summary, whole=True)
    return summary.to_dict(), sizes_of(pipeline)
