"""Finds a batch's files, and the place of each under the output folder."""

import glob
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..config import addresses
from ..errors import PipelineError

VIDEOS = (*addresses.CONTAINERS, ".3g2", ".f4v", ".m2t", ".mod", ".qt", ".rm", ".tod")


def find(given: Sequence[str], output_dir: Path, suffixes: Sequence[str]) -> dict[Path, Path]:
    """Each input file, absolute, with its path in the mirrored tree. Folders give their files with these `suffixes`."""
    trees: dict[Path, list[Path]] = {}
    files = []
    for text in given:
        if not addresses.is_path(text):
            raise PipelineError(f"A batch reads files, not {text}. Use `streamfilt run` for pipes, URLs and cameras.")
        path = Path(os.path.abspath(text))
        if path.is_dir():
            root, found = path, list(_walk(path, output_dir, suffixes))
        elif glob.has_magic(text) and not path.exists():
            root = Path(os.path.abspath(Path(*itertools.takewhile(lambda p: not glob.has_magic(p), Path(text).parts))))
            matches = (Path(os.path.abspath(match)) for match in glob.glob(text, recursive=True))
            found = [file for match in matches for file in _matched(match, root, output_dir, suffixes)]
        else:
            files.append(path)  # one that is missing fails by itself, and stops no other
            continue
        if not found:
            raise PipelineError(f"{text} holds no file that ends in {', '.join(suffixes[:30])}. Check the path.")
        trees.setdefault(root, []).extend(found)
    places = {}
    for roots, members in (({file.parent for file in files}, files), (trees, itertools.chain(*trees.values()))):
        base = _common(list(roots))
        places.update({file: file.relative_to(base or file.anchor) for file in members})
    return {file: places[file] for file in sorted(places, key=addresses.natural)}


def _common(folders: list[Path]) -> str | None:
    try:
        return os.path.commonpath(folders)
    except ValueError:  # none, or on different drives
        return None


def _matched(match: Path, root: Path, output_dir: Path, suffixes: Sequence[str]) -> Iterator[Path]:
    if output_dir in (match, *match.parents) and output_dir not in (root, *root.parents):
        return
    if match.is_dir():
        yield from _walk(match, output_dir, suffixes)
    elif match.suffix.lower() in suffixes:
        yield match


def _walk(folder: Path, output_dir: Path, suffixes: Sequence[str]) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and Path(parent, name) != output_dir]
        yield from (Path(parent, n) for n in names if not n.startswith(".") and addresses.suffix(n) in suffixes)
