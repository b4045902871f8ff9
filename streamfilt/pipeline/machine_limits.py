"""The cores and the memory that this process may use, also inside a container (cgroup 1 and 2)."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ..errors import PipelineError

MEMORY_VARIABLE = "STREAMFILT_MEMORY"
_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def visible_cores() -> int:
    """All that FFmpeg goes by when it chooses its own threads."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores() -> int:
    quotas = []
    for group in _groups("cpu"):
        numbers = _numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(numbers) == 2:  # without a quota, only the period is a number
            quotas.append(math.ceil(numbers[0] / numbers[1]))
    return min([visible_cores(), *quotas])


def memory() -> float:
    """In bytes; infinite where the system does not tell."""
    if text := os.environ.get(MEMORY_VARIABLE):
        if not (size := re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([MGT])I?B?", text.upper())):
            raise PipelineError(f"{MEMORY_VARIABLE} cannot be '{text}'. Give a size such as 800M or 4G.")
        return float(size[1]) * {"M": 1e6, "G": 1e9, "T": 1e12}[size[2]]
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError):  # Windows has no sysconf
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for group in _groups("memory"):
        limits += _numbers(group / "memory.max", group / "memory.high", group / "memory.limit_in_bytes")
    return min(limits)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of our control group and of all above it. A container may see its own as the topmost."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            top = _GROUPS / controller if controllers else _GROUPS
            own = PurePosixPath(group.lstrip("/"))
            yield from (top / folder for folder in (own, *own.parents))


def _numbers(*files: Path) -> list[int]:
    """No limit is written as `max` or -1, and so gives none."""
    return [int(word) for file in files for word in _text(file).split() if word.isdigit()]


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
