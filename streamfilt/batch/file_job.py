"""One file of a batch: whether it needs doing, and the tasks that do it."""

import glob
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._version import __version__
from ..config import paths_and_urls
from ..config.model import Pipeline
from ..errors import InputError, PipelineError
from ..media.write.atomic_write import check_targets, temporary_prefix
from ..media.write.segment_sinks import LIBRARY_VERSION, Unsplittable
from . import worker_tasks
from .fingerprint import file_fingerprint
from .state import State

Task = tuple[Callable[..., Any], *tuple[Any, ...]]
Rounds = Generator[list[Task], list[Any], None]
"""Yields tasks that may run side by side, and is sent their results, or thrown the first error."""


@dataclass
class Entry:
    source: Path
    name: Path
    """Its output's path under the output folder."""
    status: str = "waiting"
    """Then done, skipped or failed."""
    error: str | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    segments: int = 0
    reused: int = 0

    def fail(self, error: str) -> None:
        self.status, self.error = "failed", error

    def report(self) -> dict[str, Any]:
        """Its part of the JSON summary."""
        own = {"input": str(self.source), "status": self.status, "error": self.error}
        return {**self.summary, **own, "segments": self.segments, "segments_reused": self.reused}

    def pipeline(self, template: Pipeline, output_dir: Path) -> Pipeline:
        """The template with this file's paths. Logs and reports lie beside the output."""

        def beside(path: str | None) -> str | None:
            return path and str((output_dir / self.name).with_suffix(Path(path).suffix))

        return replace(
            template,
            input=replace(template.input, path=str(self.source)),
            output=template.output and replace(template.output, path=str(output_dir / self.name)),
            metrics=replace(template.metrics, path=beside(template.metrics.path)),
            report=beside(template.report),
        )

    def rounds(self, pipeline: Pipeline, fingerprints: list[str], output_dir: Path, seconds: float | None) -> Rounds:
        """`fingerprints` are the pipeline's fingerprints, and `seconds` is the length of a segment."""
        try:
            source = file_fingerprint(self.source)
        except OSError as error:
            raise InputError(f"Cannot read {self.source}: {error.strerror}. Check the path.") from None
        key, *older_keys = ([fingerprint, *source] for fingerprint in fingerprints)
        paths = (pipeline.output and pipeline.output.path, pipeline.metrics.path, pipeline.report)
        targets = [Path(path) for path in paths if path]
        if paths_and_urls.is_numbered(str(self.name)):
            raise PipelineError(f"{self.name} would be taken for a numbered pattern. Rename the input.")
        state = State(output_dir, self.name)
        # Each output that we wrote, with its size; None while it is being written.
        ours: dict[str, int | None] = state.data.get("outputs", {})
        sizes = {target.name: target.stat().st_size for target in targets if target.exists()}
        if state.data.get("key") in (key, *older_keys) and "summary" in state.data and sizes == ours:
            self.status, self.summary = "skipped", state.data["summary"]
            return
        foreign = [t for t in targets if t.name not in ours or ours[t.name] not in (None, sizes.get(t.name))]
        check_targets(foreign, [self.source], pipeline.overwrite)
        if None in ours.values():
            _clear_leftovers(targets)
        # Segments from another release or FFmpeg might not match new ones.
        layout = [key, seconds, __version__, LIBRARY_VERSION]
        plan = state.data.get("plan") if state.data.get("layout") == layout else None
        if not plan:
            state.drop_segments()
        state.save(
            name=self.name.as_posix(), key=key, outputs={t.name: None for t in targets}, layout=layout, plan=plan
        )
        data = replace(pipeline, overwrite=True).to_dict()
        notes = []
        if seconds and paths_and_urls.suffix(str(self.source)) not in paths_and_urls.PICTURE_CODECS:
            try:
                if not plan:
                    [plan] = yield [(worker_tasks.plan, data, seconds)]
                    state.update(plan=plan)
                if len(plan) > 1:
                    yield from self._in_segments(data, plan, state)
            except Unsplittable as reason:
                self.segments = self.reused = 0
                notes.append(f"{self.source} was done in one piece: {reason}.")
        if not self.summary:
            [self.summary] = yield [(worker_tasks.run_whole, data)]
        self.summary["warnings"] += notes
        sizes = {target.name: target.stat().st_size for target in targets}
        state.save(name=self.name.as_posix(), key=key, outputs=sizes, summary=self.summary)
        state.drop_segments()
        if self.segments:
            _clear_leftovers(targets)
        self.status = "done"

    def _in_segments(self, data: dict[str, Any], plan: list[dict[str, Any]], state: State) -> Rounds:
        paths = [state.segment(number) for number in range(len(plan))]
        missing = [
            (worker_tasks.run_segment, data, part, str(path)) for part, path in zip(plan, paths) if not path.exists()
        ]
        self.segments, self.reused = len(plan), len(plan) - len(missing)
        if missing:
            yield list(missing)
        [self.summary] = yield [(worker_tasks.join, data, list(map(str, paths)))]


def _clear_leftovers(targets: list[Path]) -> None:
    """Remove what a killed worker had begun to write."""
    for target in targets:
        for leftover in target.parent.glob(f"{glob.escape(temporary_prefix(target))}{'[0-9a-f]' * 8}.tmp"):
            leftover.unlink(missing_ok=True)
        if target.suffix.lower() in paths_and_urls.LOG_SUFFIXES:
            target.with_stem(f"{target.stem}.partial").unlink(missing_ok=True)
