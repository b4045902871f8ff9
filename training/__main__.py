"""Makes all the shipped weights from nothing: python -m training FOLDER_OF_DRY_CLIPS

A run that is stopped goes on from its checkpoints in the work folder, which needs about 30 GB.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from . import clips, samples
from .recipe import PARTS, Run, prepare_worker


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("folder", type=Path, help="of five or more clips without weather or dirt, each of one shot")
    parser.add_argument("--work", type=Path, default=Path("out/training"), help="for samples and checkpoints")
    parser.add_argument("--output", type=Path, help="a folder for the weights, in place of the package's own")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="times the usual scenes and steps, but for despeckle")
    parser.add_argument("--jobs", type=int, default=2, help="processes, which do not change the result")
    given = parser.parse_args()
    run = Run(*clips.split(given.folder, parser), given.work, given.output, given.seed, given.scale)

    chains = [["weather", "dirt"], ["detector"], ["weather_fast"], ["despeckle"]]  # the first two share a course
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("spawn"), prepare_worker) as pool:
        if set(given.only) != {"despeckle"}:
            list(pool.map(samples.write, *zip(*run.drawing_tasks())))
        list(pool.map(run.train, ([part for part in chain if part in given.only] for chain in chains)))


if __name__ == "__main__":
    main()
