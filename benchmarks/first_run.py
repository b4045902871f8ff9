"""How long the first `streamfilt clean` of a snowy clip waits for the compiler, against another checkout.

The wait is the time of a run with an empty cache, less that of the same run again.
"""

import argparse
import os
import tempfile
from pathlib import Path

from timing import STREAMFILT, command

ROOT = Path(__file__).resolve().parents[1]


def clean(checkout: Path, cache: str, clip: Path, *options: object) -> tuple[float, float]:
    os.chdir(checkout)  # `python -m` looks here first
    os.environ.update(PYTHONPATH=str(checkout), NUMBA_CACHE_DIR=cache)
    return command(*STREAMFILT, "clean", clip, "--frames", 24, "-qy", *options)[:2]


def wait(checkout: Path, clip: Path) -> tuple[float, float]:
    """Wall and processor seconds."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (clean(checkout, cache, clip, "-o", Path(cache, "out.mkv")) for _ in range(2))
    return cold[0] - warm[0], cold[1] - warm[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", type=Path, help="a checkout of another version")
    parser.add_argument("clip", type=Path, nargs="?", help="default: the sample clip, with drawn snow")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    if not (given.peer / "streamfilt" / "__main__.py").is_file():
        parser.error(f"{given.peer} is no checkout of streamfilt")
    peer, clip = given.peer.resolve(), given.clip and given.clip.resolve()
    with tempfile.TemporaryDirectory() as folder:
        if not clip:
            clip = Path(folder, "snow.mkv")
            clean(ROOT, folder, ROOT / "samples" / "street.mp4", "--noise", "snow", "-f", "none", "-o", clip)
        rounds = [(wait(ROOT, clip), wait(peer, clip)) for _ in range(given.rounds)]
    for number, clock in enumerate(("wall", "processor")):
        ours, theirs = (min(pair[side][number] for pair in rounds) for side in (0, 1))
        print(f"first run's wait, {clock:<10}{ours / theirs:6.2f}× {peer.name}  ({ours:.1f} s against {theirs:.1f})")


if __name__ == "__main__":
    main()
