"""One file of a batch: whether it needs doing, and the tasks that do it."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._version import __version__
from ..config import paths_and_urls
from ..config.model import Pipeline
from ..errors import InputError, PipelineError
from ..media.write.segment_sinks import LIBRARY_VERSION, Unsplittable
from . import ownership, worker_tasks
from .fingerprint import file_fingerprint
from .state import State

Task = tuple[Callable[..., Any], *tuple[Any, ...]]
Rounds = Generator[list[Task], list[Any], Any]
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
    notes: list[str] = field(default_factory=list)
    """Warnings of this run of the batch, which are given even if the file then fails."""

    def fail(self, error: str) -> None:
        self.status, self.error = "failed", error

    def report(self) -> dict[str, Any]:
        """Its part of the JSON summary."""
        own = {"input": str(self.source), "status": self.status, "error": self.error}
        warnings = [*self.summary.get("warnings", ()), *self.notes]
        return {**self.summary, **own, "warnings": warnings, "segments": self.segments, "segments_reused": self.reused}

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
        if paths_and_urls.is_numbered(str(self.name)):
            raise PipelineError(f"{self.name} would be taken for a numbered pattern. Rename the input.")
        state = State(output_dir, self.name)
        sizes = worker_tasks.sizes_of(pipeline)
        if state.data.get("key") in (key, *older_keys) and "summary" in state.data and sizes == state.data["outputs"]:
            self.status, self.summary = "skipped", state.data["summary"]
            if state.source != str(self.source):
                state.update(source=str(self.source))
            return
        targets = worker_tasks.targets_of(pipeline)
        ours = ownership.make_way(targets, sizes, self.source, state, pipeline.overwrite, self.notes.append)
        ownership.clear_leftovers(targets, state)
        # Segments from another release or FFmpeg might not match new ones.
        layout = [key, seconds, __version__, LIBRARY_VERSION]
        plan = state.data.get("plan") if state.data.get("layout") == layout else None
        if not plan:
            state.drop_segments()
        record = {"name": self.name.as_posix(), "source": str(self.source), "key": key}
        state.save(**record, outputs=ours, layout=layout, plan=plan, writing=ownership.growing_names(targets))
        try:
            self.summary, sizes = yield from self._work(replace(pipeline, overwrite=True).to_dict(), state, seconds)
        except Exception:
            ownership.clear_leftovers(targets, state)
            state.update(writing=None)
            raise
        if self.segments:
            ownership.clear_leftovers(targets, state)
        state.save(**record, outputs=sizes, summary=self.summary)
        state.drop_segments()
        self.status = "done"

    def _work(self, data: dict[str, Any], state: State, seconds: float | None) -> Rounds:
        """Returns the summary and the outputs' sizes."""
        reasons = []
        if seconds and paths_and_urls.suffix(str(self.source)) not in paths_and_urls.PICTURE_CODECS:
            try:
                if not state.data["plan"]:
                    [plan] = yield [(worker_tasks.plan, data, seconds)]
                    state.update(plan=plan)
                if len(state.data["plan"]) > 1:
                    return (yield from self._in_segments(data, state.data["plan"], state))
            except Unsplittable as reason:
                self.segments = self.reused = 0
                reasons.append(f"{self.source} was done in one piece: {reason}.")
        [(summary, sizes)] = yield [(worker_tasks.run_whole, data)]
        summary["warnings"] += reasons
        return summary, sizes

    def _in_segments(self, data: dict[str, Any], plan: list[dict[str, Any]], state: State) -> Rounds:
        paths = [state.segment(number) for number in range(len(plan))]
        stored = set(paths[0].parent.glob("*"))  # asked for by name, NFS would remember a missing one as absent
        missing = [
            (worker_tasks.run_segment, data, part, str(path)) for part, path in zip(plan, paths) if path not in stored
        ]
        self.segments, self.reused = len(plan), len(plan) - len(missing)
        if missing:
            yield list(missing)
        [result] = yield [(worker_tasks.join, data, list(map(str, paths)))]
        return result
