"""Quality on a folder of spoilt and clean pairs, such as NTURain: python benchmarks/pairs.py FOLDER [--filter dirt]

A pair is two videos, or two folders of pictures, side by side anywhere under FOLDER. The name of one ends in `rain`,
`wet` or `dirty`, and that of the other in `gt` or `clean`, as with NTURain's `a1_Rain` and `a1_GT`. The figures are
luma PSNR over the whole clip: the input's, and then the gain of each filter.
"""

import argparse
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from footage import table
from timing import FFMPEG, STREAMFILT, command

OURS = {"best": "effort=best", "fast": "effort=fast", "fast, no lookahead": "effort=fast,lookahead=0"}
# tmedian drops the frames at both ends, so they are repeated first.
THEIRS = {f"tmedian of {2 * r + 1}": f"tpad={r}:{r}:clone:clone,tmedian={r},setpts=PTS-STARTPTS" for r in (1, 2)}


def contenders(source: Path, result: Path, name: str, spotless: Path | None) -> dict[str, list]:
    """The commands that clean `source` into `result`: our filter of this `name`, and its peers."""
    ours = [*STREAMFILT, "clean", source, "-o", result, "-qy", "--codec", "ffv1", "-f"]
    found = {title: [*ours, f"{name}:{values}"] for title, values in OURS.items()}
    for title, graph in THEIRS.items():
        found[title] = [*FFMPEG, "-i", source, "-vf", graph, "-fps_mode", "passthrough", "-c:v", "ffv1", result]
    if spotless:
        found["SpotLess"] = [spotless, Path(__file__).with_name("spotless.py"), source, result]
    return found


def pairs(folder: Path) -> Iterator[tuple[str, Path, Path]]:
    for spoilt in sorted(folder.rglob("*")):
        if named := re.fullmatch(r"(.*)(rain|wet|dirty)", spoilt.stem, re.I):
            for clean in spoilt.parent.iterdir():
                if re.fullmatch(rf"{re.escape(named[1])}(gt|clean)", clean.stem, re.I):
                    yield named[1].strip("_-. ") or spoilt.parent.name, spoilt, clean


def as_video(source: Path, target: Path) -> Path:
    if not source.is_dir():
        return source
    pattern = source / f"*{min(source.iterdir()).suffix}"
    command(*FFMPEG, "-pattern_type", "glob", "-i", pattern, "-pix_fmt", "yuv420p", "-c:v", "ffv1", target)
    return target


def psnr(test: Path, clean: Path) -> float:
    with av.open(str(test)) as first, av.open(str(clean)) as second:
        errors = []
        for both in zip(first.decode(video=0), second.decode(video=0), strict=True):
            a, b = (frame.to_ndarray(format="yuv420p")[: frame.height].astype(np.float32) for frame in both)
            errors.append(np.mean((a - b) ** 2))
    return float(10 * np.log10(255**2 / np.mean(errors)))


def scores(spoilt: Path, clean: Path, name: str, spotless: Path | None) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        spoilt, clean = as_video(spoilt, Path(folder, "spoilt.mkv")), as_video(clean, Path(folder, "clean.mkv"))
        out, found = Path(folder, "out.mkv"), [psnr(spoilt, clean)]
        for words in contenders(spoilt, out, name, spotless).values():
            command(*words)
            found.append(psnr(out, clean) - found[0])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--filter", default="weather", choices=["weather", "dirt", "auto"])
    parser.add_argument("--spotless", type=Path, metavar="PYTHON", help="one that can run spotless.py")
    given = parser.parse_args()
    if not (found := list(pairs(given.folder))):
        parser.error(f"{given.folder} holds no pair. Name them like a1_rain and a1_gt.")
    columns = ["input", *OURS, *THEIRS, *(["SpotLess"] if given.spotless else [])]
    table("dB", columns, ((name, scores(*pair, given.filter, given.spotless)) for name, *pair in found))


if __name__ == "__main__":
    main()
