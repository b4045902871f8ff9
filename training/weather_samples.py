"""Draws the samples on which the weather filter's weights are fitted: python training/weather_samples.py FOLDER"""

import argparse
from pathlib import Path

import cv2
import numpy as np
from weather_scenes import HEIGHT, WIDTH, pair

from streamfilt import motion
from streamfilt.core.frame import Frame, Window
from streamfilt.filters._weather import features
from streamfilt.filters._weather.background_model import long_run
from streamfilt.filters._weather.exposure_matching import even_out
from streamfilt.filters._weather.repair import align

LENGTH = 23
REACHES = [(5, 5)] * 10 + [(8, 0), (8, 0), (0, 5), (1, 5), (2, 5), (5, 3), (2, 2), (1, 1), (3, 0), (1, 0)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--clips", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0, help="of the first clip")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    shape = 3 * arguments.clips, features.PLANES + 1, HEIGHT, WIDTH
    samples = np.lib.format.open_memmap(arguments.folder / "samples.npy", "w+", np.uint8, shape)
    settings = []
    for seed in range(arguments.seed, arguments.seed + arguments.clips):
        wet, clean = pair(seed, LENGTH)
        frames = [Frame.from_array(picture) for picture in wet]
        random = np.random.default_rng([seed, 1])
        for centre in (random.integers(5, 11), random.integers(11, 15), 17):
            before, after = REACHES[random.integers(len(REACHES))]
            centre = max(centre, before)
            window = Window(frames, centre).around(0, 17 if before >= 5 else before, after)
            if found := motion.neighbours(window, before, after):
                chosen, sample = features.choose(found), samples[len(settings)]
                shot = [0, *(n.offset for n in motion.neighbours(window, window.before, window.after))]
                aligned = align(chosen, [n.frame.planes[0] for n in chosen], wet[centre])
                even_out(wet[centre], aligned)
                sample[:-1] = features.gather(wet[centre], aligned, long_run(window, shot, dark=False))
                sample[-1] = clean[centre]
                settings.append(features.setting(chosen))
    np.save(arguments.folder / "settings.npy", settings)


if __name__ == "__main__":
    main()
