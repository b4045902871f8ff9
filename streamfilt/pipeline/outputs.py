"""All that a run writes: the video, the log and the report. They become whole, partial or nothing together."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..config import paths_and_urls, yaml_io
from ..config.model import Pipeline
from ..media.open_sink import open_sink, targets
from ..media.read.source import Source
from ..media.write import encoders
from ..media.write.atomic_write import AtomicFile, check_targets, writing
from ..media.write.sink import Sink
from ..redaction import redact_url
from ..report.metrics_log import Log
from .per_frame_work import Result
from .summary import Summary

if TYPE_CHECKING:
    from ..report.page import Report


def check_outputs(pipeline: Pipeline) -> None:
    """Refuse, before anything is opened, an output that would replace what it must not."""
    pictures = paths_and_urls.pictures(pipeline.input.path) if paths_and_urls.is_path(pipeline.input.path) else []
    inputs = [file for step in pipeline.filters if step.protection for file in step.protection.files]
    for address in (pipeline.input.path, pipeline.input.reference):
        if address == "-":
            inputs.append(Path("/dev/stdin"))
        elif address and paths_and_urls.is_path(address):
            inputs += paths_and_urls.pictures(address) or [Path(address)] * os.path.exists(address)
    written = [Path(path) for path in (pipeline.metrics.path, pipeline.report) if path]
    if pipeline.output:
        encoders.check(pipeline.output)
        written[:0] = targets(pipeline.output, pictures)
    check_targets(written, inputs, pipeline.overwrite)


class Outputs:
    def __init__(self, pipeline: Pipeline, source: Source, threads: int = 0, sink: Sink | None = None) -> None:
        """`sink` stands in for the one that the pipeline's output would open."""
        self._pipeline = pipeline
        self.sink = sink
        self.log: Log | None = None
        self._page: AtomicFile | None = None
        self._report: Report | None = None
        spec = pipeline.input
        duration = source.timecode.duration(spec.duration)
        lengths = [length for length in (duration, spec.frames and float(spec.frames / source.rate)) if length]
        try:
            if pipeline.output and not sink:
                self.sink = open_sink(pipeline.output, source, pipeline.overwrite, threads, min(lengths, default=None))
            if pipeline.metrics.path:
                self.log = Log(pipeline.metrics.path)
            if pipeline.report:
                from ..report.page import Report

                self._page = AtomicFile(pipeline.report)
                self._report = Report(pipeline.metrics.measures or ())
        except BaseException:
            self.discard()
            raise

    def write(self, result: Result) -> None:
        if self.sink:
            self.sink.write(result.shown, result.picture)
        if self.log:
            self.log.write(result.row)
        if self._report:
            self._report.add(result.row, result.item)

    def close(self, whole: bool) -> list[str]:
        """Finish writing, and return the warnings."""
        if self.log:
            self.log.close()
        if self.sink:
            self.sink.close(whole)
        return self.sink.warnings if self.sink else []

    def publish(self, summary: Summary, whole: bool) -> Summary:
        """Give each file its name, or its partial name, and return the summary with those."""
        pipeline = self._pipeline

        def name(staged: AtomicFile) -> str:
            return str(staged.commit(pipeline.overwrite) if whole else staged.keep_partial())

        if self.sink:
            summary = replace(summary, output=self.sink.commit() if whole else self.sink.keep_partial())
        if self.log:
            summary = replace(summary, metrics=name(self.log.staged))
        if self._page and self._report:
            page = self._report.render(summary.to_dict(), yaml_io.dump(redact_url(pipeline.to_dict())))
            with writing(self._page.target):
                self._page.path.write_text(page, encoding="utf-8", errors="replace")
            summary = replace(summary, report=name(self._page))
        return summary

    def discard(self) -> None:
        for output in (self.sink, self.log, self._page):
            if output:
                output.discard()
