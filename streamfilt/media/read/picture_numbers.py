"""The gaps in a sequence of numbered pictures."""

import itertools
import math
import re
from pathlib import Path

_LAST_NUMBER = re.compile(r"([0-9]+)(?=[^0-9]*$)")
_MOST_MISSING = 0.5  # for each picture present; with more, they are a selection or named by the clock, and not a film


def missing_before(files: list[Path]) -> list[int]:
    """How many numbers are missing before each file. A sequence may count in steps, such as 10, 20, 30."""
    steps = [0, *itertools.starmap(_step, itertools.pairwise(files))]
    usual = math.gcd(*steps) or 1
    return [max(0, step // usual - 1) for step in steps]


def are_lost_frames(missing: list[int]) -> bool:
    return sum(missing) <= _MOST_MISSING * len(missing)


def _step(earlier: Path, later: Path) -> int:
    """0 unless the names differ in their last number alone."""
    one, other = (_LAST_NUMBER.split(path.stem) for path in (earlier, later))
    alike = len(one) > 1 and one[::2] == other[::2] and earlier.parent == later.parent
    return int(other[1]) - int(one[1]) if alike else 0
