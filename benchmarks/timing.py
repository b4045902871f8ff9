"""Times a function against its peer in the same run."""

import os
import subprocess
import sys
import time
from collections.abc import Callable


def race(ours: Callable[[], object], peer: Callable[[], object], rounds: int = 30) -> tuple[float, float]:
    """The best time of each in seconds, taking turns so that both meet the same machine. Compiling is left out."""
    best = [float("inf"), float("inf")]
    ours(), peer()
    for _ in range(rounds):
        for side, function in enumerate((ours, peer)):
            began = time.perf_counter()
            function()
            best[side] = min(best[side], time.perf_counter() - began)
    return best[0], best[1]


def show(what: str, ours: float, peer: float, peer_name: str) -> None:
    print(f"{what:<44}{ours / peer:7.2f}× {peer_name}  ({ours * 1000:.2f} ms against {peer * 1000:.2f})", flush=True)


FFMPEG = ["ffmpeg", "-v", "error", "-y"]
STREAMFILT = [sys.executable, "-m", "streamfilt"]


def command(*words: object) -> tuple[float, float, float]:
    """Run a command, and return its wall seconds, processor seconds and peak megabytes."""
    began = time.perf_counter()
    process = subprocess.Popen([str(word) for word in words])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{words[0]} failed")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes
