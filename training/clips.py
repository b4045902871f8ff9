"""The dry clips that scenes are cut from, and whether they are those behind the shipped weights."""

import argparse
import hashlib
from pathlib import Path

HASHES = Path(__file__).with_name("clips.sha256")
"""Of the clips behind the shipped weights, as `sha256sum` writes them."""
_HELD_OUT = slice(4, None, 8)  # by name: every eighth, which leaves most for training and has some of every sort


def split(folder: Path, parser: argparse.ArgumentParser) -> tuple[list[Path], list[Path]]:
    """The folder's clips for training, and those that are set aside for choosing checkpoints and thresholds."""
    found = sorted(path for path in folder.glob("*") if path.suffix.lower() in (".mp4", ".mkv", ".mov"))
    held_out = found[_HELD_OUT]
    if not held_out:
        parser.error(f"{folder} holds {len(found)} MP4, MKV or MOV clips. Five or more are needed.")
    lines = {f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}" for path in found}
    differing = {line.split("  ")[1] for line in lines ^ set(HASHES.read_text().splitlines())}
    if differing:
        print(f"{len(differing)} clips differ from {HASHES.name}, so the weights will differ from the shipped ones.")
    return [path for path in found if path not in held_out], held_out
