"""Which files in the output folder are a job's own, to replace or to clear away."""

import glob
import os
from collections.abc import Callable
from pathlib import Path

from ..config.paths_and_urls import LOG_SUFFIXES
from ..errors import PipelineError
from ..media.write.atomic_write import check_targets, identity, partial_name, temporary_prefix, writing
from .fingerprint import hash_of_ends
from .state import State
from .worker_tasks import Sizes


def make_way(
    targets: list[Path], sizes: Sizes, source: Path, state: State, overwrite: bool, warn: Callable[[str], None]
) -> Sizes:
    """Refuse other files in the way, and keep those that may be another's. Returns the ones that may be replaced."""
    recorded = state.data.get("outputs", {})
    unedited = {name for name, size in sizes.items() if recorded.get(name) == size}
    # A job that was killed may have finished a file without recording it.
    claimed = [target for target in targets if target.name in (sizes if state.under_way else unedited)]
    check_targets([target for target in targets if target not in claimed], [source], overwrite)
    if not claimed:
        return {}
    size, time, ends = state.data["key"][1:]
    same_place = identity(state.source) == identity(source)
    same_content = hash_of_ends(source, size) == ends
    moved = source.stat().st_mtime_ns == time or not os.path.exists(state.source)
    same_file = same_content and (same_place or moved)
    if overwrite:
        return {name: sizes[name] for name in unedited if same_file}
    if not same_place and not same_content:
        raise PipelineError(
            f"{claimed[0]} already exists, and was made from {state.source or 'another file'}. "
            "Choose another --output-dir, or give -y to replace it."
        )
    # A second card in the same reader has the same paths, so nothing tells it from a new version of the first.
    for target in claimed:
        if not (same_file and target.name in unedited):
            warn(f"The earlier {target} may not be of the same recording, so it is kept as {_keep(target).name}.")
    return {target.name: sizes[target.name] for target in claimed}


def _keep(target: Path) -> Path:
    """Give a file a second name, so that it stays in its place too until its successor is whole."""
    real = target.resolve()
    kept = partial_name(real, "earlier")
    with writing(kept):
        try:
            os.link(real, kept)
        except OSError:  # FAT and some shares have no hard links
            real.rename(kept)
    return kept


def growing_names(targets: list[Path]) -> list[str]:
    """The visible names that the logs will have until they are whole."""
    return [partial_name(target).name for target in targets if target.suffix.lower() in LOG_SUFFIXES]


def clear_leftovers(targets: list[Path], state: State) -> None:
    """Remove what a killed worker had begun to write."""
    if not state.under_way:
        return
    leftovers = [targets[0].with_name(name) for name in state.data.get("writing", ())]
    for target in targets:
        leftovers += target.parent.glob(f"{glob.escape(temporary_prefix(target))}{'[0-9a-f]' * 8}.tmp")
    for leftover in leftovers:
        leftover.unlink(missing_ok=True)
