"""Feeds each file's tasks to the workers, and keeps one file's failure from the others."""

import json
import os
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..config import paths_and_urls
from ..config.model import Pipeline
from ..errors import PipelineError, StreamfiltError
from ..media.write import encoders
from ..media.write.atomic_write import identity, write_whole
from ..pipeline.machine_limits import cores
from ..pipeline.memory_model import TooLittleMemory
from ..pipeline.per_frame_work import ready
from ..pipeline.signals import stop_on_signal
from ..redaction import redact_url
from . import inputs
from .file_job import Entry, Rounds, Task
from .fingerprint import pipeline_fingerprints
from .state import FOLDER, VERSION, sole_batch
from .workers import Cluster, Pool, pool_size

SUMMARY = "batch-summary.json"
SAME_AS_INPUT = "same-as-input.mkv"
"""The output path of a pipeline that names none: each output then keeps its input's ending."""


@dataclass
class _Round:
    """Tasks of one file that may run side by side."""

    entry: Entry
    rounds: Rounds
    open: int = 0
    results: list[Any] = field(default_factory=list)
    error: BaseException | None = None


def run_batch(
    template: Pipeline,
    given: Sequence[str],
    output_dir: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    segment: float | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> dict[str, Any]:
    """Run a batch and return its summary, which is also written to the output folder."""
    began = time.perf_counter()
    output_dir = Path(os.path.abspath(output_dir))
    entries, passed = _entries(template, given, output_dir)
    ready(template.steps)  # a mask that cannot be read would fail every file
    jobs = pool_size(jobs or cores())
    jobs = jobs if segment else min(jobs, len(entries))
    template = replace(template, threads=template.threads or (1 if scheduler else max(1, cores() // jobs)))
    fingerprints, stop = pipeline_fingerprints(template), threading.Event()
    todo = (
        _Round(entry, entry.rounds(entry.pipeline(template, output_dir), fingerprints, output_dir, segment))
        for entry in entries
        if entry.status == "waiting"
    )
    with (
        closing(Cluster(scheduler) if scheduler else Pool(jobs)) as workers,
        sole_batch(output_dir),
        stop_on_signal(stop),
    ):
        _fail_clashes(entries, template, output_dir)
        feeder = _Feeder(workers, todo)
        ended = sum(entry.status != "waiting" for entry in entries)
        while not stop.is_set() and feeder.step():
            if progress:
                progress(ended + feeder.ended, len(entries))
    files = [entry.report() for entry in entries]
    summary = {
        "version": VERSION,
        **{status: sum(f["status"] == status for f in files) for status in ("done", "skipped", "failed", "waiting")},
        "frames": sum(f["frames"] for f in files if f["status"] == "done"),
        "seconds": time.perf_counter() - began,
        "interrupted": stop.is_set(),
        "files": files,
        "passed_over": [{"input": str(file), "reason": why} for file, why in passed.items()],
    }
    write_whole(output_dir / SUMMARY, json.dumps(summary, indent=1).encode())
    return summary


def _entries(template: Pipeline, given: Sequence[str], output_dir: Path) -> tuple[list[Entry], dict[Path, str]]:
    """The files to do, and those passed over with the reason."""
    if template.input.reference:
        raise PipelineError("A batch has no one reference for all its files. Take `reference` out of the pipeline.")
    assert template.output
    encoders.check(template.output)
    path = template.output.path
    if not paths_and_urls.is_path(path) or paths_and_urls.is_folder(path) or paths_and_urls.is_numbered(path):
        raise PipelineError(
            f"A batch writes one file for each input, not {redact_url(path)}. Give the output a name such as x.mp4."
        )
    ending = "" if Path(path).name == SAME_AS_INPUT else Path(path).suffix
    pictures = tuple(paths_and_urls.PICTURE_CODECS)
    stills = ending.lower() in pictures
    found, passed = inputs.find(given, output_dir, videos=not stills, pictures=stills or not ending)
    stems = Counter(place.with_suffix("") for place in found.values())
    entries = []
    for source, place in found.items():
        writable = place.suffix.lower() in (*paths_and_urls.CONTAINERS, *pictures)
        if place.suffix.lower() not in (*inputs.VIDEOS, *pictures) and stems[place.with_suffix("")] > 1:
            place = place.with_name(f"{place.name}.mkv")  # as for cam.001 and cam.002, or a clip and its proxy
        entries.append(Entry(source, place.with_suffix(ending or (place.suffix if writable else ".mkv"))))
    return entries, passed


def _fail_clashes(entries: list[Entry], template: Pipeline, output_dir: Path) -> None:
    """Fail each file that would write over an input, or where an earlier file writes."""
    read = {identity(entry.source): entry.source for entry in entries}
    ignores_case = (output_dir / FOLDER.upper()).exists()
    taken: dict[str, Path] = {}
    for entry in entries:
        # A log or report is named by the stem alone, and a log grows under its partial name.
        name = entry.name.with_suffix("") if template.metrics.path or template.report else entry.name
        real = os.path.realpath(output_dir / name)
        claim = real.lower() if ignores_case else real
        claim = claim.removesuffix(".partial") if template.metrics.path else claim
        if overwritten := read.get(identity(output_dir / entry.name)):
            entry.fail(f"Its output would be the input {overwritten}. Choose another --output-dir.")
        elif taken.setdefault(claim, entry.source) != entry.source:
            entry.fail(f"Its output {entry.name} clashes with that of {taken[claim]}. Rename one.")


class _Feeder:
    """Files are begun only as workers come free, so memory and stored segments stay bounded."""

    def __init__(self, workers: Pool, todo: Iterator[_Round]) -> None:
        self._workers, self._todo = workers, todo
        self._ready: deque[tuple[_Round, Task]] = deque()
        self._suspects: deque[tuple[_Round, Task]] = deque()
        self._running: dict[Future[Any], tuple[_Round, Task]] = {}
        self._alone = False
        self.ended = 0

    def step(self) -> bool:
        """Hand out tasks and take results for a moment. Returns False when all is done."""
        if not self._running:
            if self._workers.shrinking:
                self._workers.restart()
            self._alone = bool(self._suspects)
            if self._alone:
                self._submit(*self._suspects.popleft())
        room = 0 if self._alone or self._suspects else self._workers.room
        while len(self._running) < room:
            if self._ready:
                self._submit(*self._ready.popleft())
            elif begun := next(self._todo, None):
                self._advance(begun, None)
            else:
                break
        if not self._running:
            return bool(self._ready or self._suspects)
        finished = wait(self._running, 0.2, FIRST_COMPLETED).done
        if any(not future.cancelled() and isinstance(future.exception(), BrokenExecutor) for future in finished):
            finished = wait(self._running).done
            self._workers.restart()
        self._workers.check()
        for future in finished:
            self._take(future)
        return True

    def _submit(self, owner: _Round, task: Task) -> None:
        future: Future[Any] = Future()
        try:
            if owner.error:  # no use in the other segments of a file that has failed
                raise owner.error
            future = self._workers.executor.submit(*task)
        except Exception as error:
            future.set_exception(error)
        self._running[future] = owner, task

    def _take(self, future: Future[Any]) -> None:
        owner, task = self._running.pop(future)
        dropped = StreamfiltError("The cluster dropped its task. Run the batch again.")
        error = dropped if future.cancelled() else future.exception()
        if isinstance(error, TooLittleMemory):
            error = self._workers.shrink_for(error)
            if not error:
                note = f"{owner.entry.source} needs so much memory that the workers are now {self._workers.jobs}."
                owner.entry.notes += [note] * (note not in owner.entry.notes)
                self._ready.appendleft((owner, task))
                return
        if isinstance(error, BrokenExecutor):
            if not self._alone:  # any of the tasks under way may have crashed the pool: try each by itself
                self._suspects.append((owner, task))
                return
            error = StreamfiltError("Its worker crashed or was killed, twice. Try it with `streamfilt run`.")
        owner.error = owner.error or error
        owner.results.append(None if error else future.result())
        owner.open -= 1
        if not owner.open:
            self._advance(owner, owner.results)

    def _advance(self, owner: _Round, results: Any) -> None:
        try:
            tasks = owner.rounds.throw(owner.error) if owner.error else owner.rounds.send(results)
        except StopIteration:
            self.ended += 1
        except Exception as error:
            owner.entry.fail(str(error) if isinstance(error, StreamfiltError) else f"{type(error).__name__}: {error}")
            self.ended += 1
        else:
            following = _Round(owner.entry, owner.rounds, len(tasks))
            self._ready.extendleft((following, task) for task in reversed(tasks))
