"""`auto` against the right filters chosen by hand, for each kind of noise: python benchmarks/auto.py [CLIP ...]"""

import argparse
from pathlib import Path

from footage import SAMPLE, table

import streamfilt as sf

CASES = {
    "salt_pepper:density=30%": "despeckle",
    "impulse:density=5%": "despeckle",
    "uniform:density=10%": "despeckle",
    "rain": "weather",
    "snow": "weather",
    "gaussian:sigma=5": "denoise",
    "gaussian:sigma=20": "denoise",
    "snow gaussian:sigma=10": "weather denoise",
    "snow gaussian:sigma=10 impulse:density=5%": "despeckle weather denoise",
}


def scores(clips: list[Path], noise: str, by_hand: str) -> list[float]:
    """For each clip, the PSNR after `auto`, and how far that lies above the filters chosen by hand."""
    found = []
    for clip in clips:
        job = {"input": {"path": clip, "frames": 30}, "seed": 1, "noise": noise.split()}
        auto, hand = (sf.run({**job, "filters": names.split()}).measures["psnr"] for names in ("auto", by_hand))
        found += [auto, auto - hand]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path, default=[SAMPLE])
    clips = parser.parse_args().clips
    columns = [title for clip in clips for title in (clip.stem, "against by hand")]
    table("noise", columns, ((noise, scores(clips, noise, by_hand)) for noise, by_hand in CASES.items()))


if __name__ == "__main__":
    main()
