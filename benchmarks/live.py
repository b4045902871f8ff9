"""Rate, delay and memory of `streamfilt live` at 720p30, as a viewer of the page's socket meets them.

The source is the drawn street, whose drawing and noise share the cores with the filter and the two JPEGs of each frame.
A frame's delay runs from when the source was due to give it until the viewer has all its bytes.
"""

import argparse
import asyncio
import contextlib
import json
import os
import struct
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import aiohttp
import numpy as np

from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.core import registry
from streamfilt.core.frame import Frame, Window
from streamfilt.core.stage import window_filter
from streamfilt.live.session import Session, listen
from streamfilt.media.open_live import open_live

RATE, THREADS = 30, 2


@window_filter(lambda values: (5, 0))
def too_slow(window: Window) -> Frame:
    """Holds a window of frames, and lets the threads finish a third of the frames that come."""
    time.sleep(3 * THREADS / RATE)
    return window.frame


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


@contextlib.contextmanager
def running(noise: list[str], filters: list[str]) -> Iterator[Session]:
    source = {"path": "camera:demo", "size": "1280x720", "rate": RATE}
    pipeline = build(Document.load({"input": source, "noise": noise, "filters": filters, "threads": THREADS}))
    with listen("127.0.0.1", 0) as listener, contextlib.closing(open_live(pipeline.input)) as opened:
        session = Session(pipeline, opened, listener)
        thread = threading.Thread(target=session.run)
        thread.start()
        try:
            yield session
        finally:
            session.stop.set()
            thread.join()


async def watch(session: Session, seconds: float) -> tuple[np.ndarray, int, float]:
    """Each frame's delay in ms and the memory in MB, the frames dropped, and the CPU seconds, after a warm-up."""
    engine, rows, calm = session.engine, [], 0
    async with aiohttp.ClientSession() as client, client.ws_connect(session.url + "socket") as socket:
        await socket.send_json({"do": "view", "view": "compare"})
        began, dropped, cpu = float("inf"), 0, 0.0
        async for message in socket:
            if message.type != aiohttp.WSMsgType.BINARY:
                continue
            now = time.monotonic()
            await socket.send_json({"do": "shown"})
            calm = 0 if engine.compiler.busy else calm + 1
            if now > began + seconds:
                break
            if now > began:
                head = json.loads(message.data[4 : 4 + struct.unpack_from(">I", message.data)[0]])
                rows.append((1000 * (now - head["captured"]), megabytes()))
            elif calm == 45:
                began, dropped, cpu = now, engine.source.dropped, time.process_time()
        return np.array(rows), engine.source.dropped - dropped, time.process_time() - cpu


def measure(name: str, noise: list[str], filters: list[str], seconds: float) -> np.ndarray:
    with running(noise, filters) as session:
        rows, dropped, cpu = asyncio.run(watch(session, seconds))
    median, worst = np.percentile(rows[:, 0], (50, 99))
    print(
        f"{name:<24}{len(rows) / seconds:5.1f} fps, {dropped} dropped; delay {median:.0f} ms, 99th percentile "
        f"{worst:.0f} ms ({worst * RATE / 1000:.2f} frame periods); CPU {1000 * cpu / len(rows):.0f} ms a frame",
        flush=True,
    )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="the length of the soak; 300 for the full one")
    parser.add_argument("--only", choices=("rates", "soak"))
    arguments = parser.parse_args()
    if arguments.only != "soak":
        measure("fuzzy B, impulses", ["impulse"], ["fuzzy_median:method=B"], 20)
        measure("dehaze, forced", [], ["dehaze:force=true"], 15)
        measure("weather, snow", ["snow"], ["weather"], 15)
        measure("auto, snow", ["snow"], ["auto"], 15)
    if arguments.only != "rates":
        registry.add(too_slow)
        rows = measure("three times too slow", [], ["fuzzy_median:method=B", "too_slow"], arguments.seconds)
        for number, part in enumerate(np.array_split(rows, 5), 1):
            print(f"  fifth {number}: median delay {np.median(part[:, 0]):.0f} ms, memory {part[:, 1].mean():.0f} MB")


if __name__ == "__main__":
    main()
