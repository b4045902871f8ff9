"""Finds a batch's files by their content, and the place of each under the output folder."""

import glob
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..config import paths_and_urls
from ..errors import PipelineError
from ..media.read.sniff import why_no_video
from ..redaction import redact_url
from .state import FOLDER

# A file with one of these endings is meant as a video. If it holds none, that is a failure, not a file to pass over.
VIDEOS = (*paths_and_urls.CONTAINERS, ".3g2", ".f4v", ".m2t", ".mod", ".qt", ".rm", ".tod")

Verdicts = dict[Path, str | None]
"""Why each file or folder is passed over; None for a file that is taken."""


def find(
    given: Sequence[str], output_dir: Path, videos: bool, pictures: bool
) -> tuple[dict[Path, Path], dict[Path, str]]:
    """Each input file, absolute, with its path in the mirrored tree; and each file passed over, with the reason.

    Folders and patterns give their `videos`, their `pictures`, or both.
    """
    trees: dict[Path, list[Path]] = {}
    files = []
    verdicts: Verdicts = {}
    for text in given:
        if not paths_and_urls.is_path(text):
            raise PipelineError(
                f"A batch reads files, not {redact_url(text)}. Use `streamfilt run` for pipes, URLs and cameras."
            )
        path = Path(os.path.abspath(text))
        if path.is_dir():
            root, found = path, list(_walk(path, output_dir, verdicts))
        elif glob.has_magic(text) and not path.exists():
            root = Path(os.path.abspath(Path(*itertools.takewhile(lambda p: not glob.has_magic(p), Path(text).parts))))
            matches = (Path(os.path.abspath(match)) for match in glob.glob(text, recursive=True))
            found = [file for match in matches for file in _matched(match, root, output_dir, verdicts)]
        else:
            files.append(path)  # one that is missing fails by itself, and stops no other
            continue
        verdicts |= {file: _why_not(file, videos, pictures) for file in set(found) - verdicts.keys()}
        if not (wanted := [file for file in found if not verdicts[file]]):
            kind = " or ".join(["video"] * videos + ["picture"] * pictures)
            only = f", only such as {found[0].name} ({verdicts[found[0]]})" if found else ""
            raise PipelineError(f"{text} holds no file that is a {kind}{only}. Check the path.")
        trees.setdefault(root, []).extend(wanted)
    places = {}
    for roots, members in (({file.parent for file in files}, files), (trees, itertools.chain(*trees.values()))):
        base = _common(list(roots))
        places.update({file: file.relative_to(base or file.anchor) for file in members})
    passed = {
        file: why for file in sorted(verdicts.keys() - places, key=paths_and_urls.natural) if (why := verdicts[file])
    }
    return {file: places[file] for file in sorted(places, key=paths_and_urls.natural)}, passed


def _why_not(file: Path, videos: bool, pictures: bool) -> str | None:
    ending = file.suffix.lower()
    if ending in paths_and_urls.PICTURE_CODECS:
        return None if pictures else "a picture"
    if not videos:
        return "no picture"
    return None if ending in VIDEOS else why_no_video(file)


def _common(folders: list[Path]) -> str | None:
    try:
        return os.path.commonpath(folders)
    except ValueError:  # none, or on different drives
        return None


def _matched(match: Path, root: Path, output_dir: Path, verdicts: Verdicts) -> Iterator[Path]:
    if match.is_relative_to(output_dir) and not root.is_relative_to(output_dir):
        return
    yield from _walk(match, output_dir, verdicts) if match.is_dir() else [match]


def _walk(root: Path, output_dir: Path, verdicts: Verdicts) -> Iterator[Path]:
    """The files at any depth, also behind links. What is left out gets its verdict."""
    trees, output = [root.resolve()], output_dir.resolve()

    def wanted(path: Path) -> bool:
        if path.name.startswith("."):
            verdicts[path] = "hidden"
        elif path.is_symlink() and path.is_dir():
            real = path.resolve()
            if any(map(real.is_relative_to, trees)):
                verdicts[path] = "a link to files that are found by another name"
            elif trees[0].is_relative_to(real):
                verdicts[path] = "a link to a folder above"
            elif real.is_relative_to(output):
                verdicts[path] = "a link into the output folder"
            else:
                trees.append(real)
        return not verdicts.get(path)

    def unreadable(error: OSError) -> None:
        verdicts[Path(error.filename)] = "not a readable folder"

    for parent, folders, names in os.walk(root, onerror=unreadable, followlinks=True):
        inner = (Path(parent, name) for name in sorted(folders) if name != FOLDER)
        folders[:] = [folder.name for folder in inner if folder.resolve() != output and wanted(folder)]
        yield from filter(wanted, (Path(parent, name) for name in names))
