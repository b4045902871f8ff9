"""The delay of `camera:browser` over time, with Chromium's fake camera. It needs playwright and Chromium.

The delay is the page's own reading: from when it took a frame from the camera until it had drawn that frame, cleaned.
The browser shares the cores with streamfilt, and has no GPU.
"""

import argparse
import re
import shutil
import subprocess
import sys

import numpy as np
from playwright.sync_api import sync_playwright

CAMERA = ["--use-fake-device-for-media-stream=fps=30", "--use-fake-ui-for-media-stream"]
WARM_UP = 10  # seconds without compiling, before the first reading
READ = """() => ({
  delay: +document.querySelector("#delay b").textContent,
  frame: +document.getElementById("picture").dataset.frame,
  now: performance.now() / 1000,
  compiling: Boolean(document.querySelector(".cost.busy")),
})"""


def readings(url: str, seconds: float) -> list[dict[str, float]]:
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        page = playwright.chromium.launch(executable_path=path, args=CAMERA).new_page()
        page.set_default_timeout(300_000)
        page.goto(url)
        page.get_by_text("camera to screen").wait_for()
        print(page.inner_text("#format"))
        rows: list[dict[str, float]] = []
        while not rows or rows[-1]["now"] < rows[0]["now"] + WARM_UP + seconds:
            page.wait_for_timeout(250)
            row = page.evaluate(READ)
            rows = [] if row["compiling"] else [*rows, row]
    return [row for row in rows if row["now"] >= rows[0]["now"] + WARM_UP]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--filter", default="weather")
    parser.add_argument("--noise", default="snow")
    arguments = parser.parse_args()
    words = f"live camera:browser --port 0 --no-browser -f {arguments.filter} --noise {arguments.noise}".split()
    with subprocess.Popen([sys.executable, "-m", "streamfilt", *words], stderr=subprocess.PIPE, text=True) as process:
        try:
            url = next(found[0] for line in process.stderr if (found := re.search(r"http://\S+", line)))
            rows = readings(url, arguments.seconds)
        finally:
            process.kill()
    for number, part in enumerate(np.array_split(rows, 4), 1):
        rate = (part[-1]["frame"] - part[0]["frame"]) / (part[-1]["now"] - part[0]["now"])
        delay = np.median([row["delay"] for row in part])
        print(f"quarter {number}: median delay {delay:.0f} ms, {rate:.1f} frames a second cleaned")


if __name__ == "__main__":
    main()
