"""Each filter's peak memory and the frames that it reads: python benchmarks/memory.py [WET_CLIP] [-f FILTER]...

The clip is looped, and cleaned to H.264 with libx264 veryfast. Without one, snow is drawn over a 1080p pan.
"""

import argparse
import tempfile
from pathlib import Path

from footage import OUR_X264, looped
from timing import STREAMFILT, command
from weather import drawn

from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.pipeline.chain import total_reach

FILTERS = [
    "none",
    "fuzzy_median",
    "despeckle:force=true",
    "denoise:sigma=5",
    "dehaze:force=true",
    "dirt:force=true",
    "weather:effort=fast",
    "weather",
    "auto",
]


def reach(name: str) -> tuple[int, int]:
    filters = [] if name == "none" else [name]
    return total_reach(build(Document.load({"input": "any.mp4", "filters": filters})).filters)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", type=Path)
    parser.add_argument("--frames", type=int, default=160)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("-f", "--filter", action="append")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        source = looped(given.clip or drawn(folder)[0], given.frames, folder)
        words = [*STREAMFILT, "clean", source, "-o", folder / "out.mp4", "-yq", "--threads", given.threads, *OUR_X264]
        print("| filter | frames back | frames ahead | peak, MB |\n|---|---|---|---|")
        for name in given.filter or FILTERS:
            command(*words, "-f", name, "--frames", 12)  # the compiler's memory is left out
            peak = command(*words, "-f", name)[2]
            back, ahead = reach(name)
            print(f"| `{name}` | {back} | {ahead} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
