"""Records what a release offers and stores: python record.py CHECKOUT FOLDER, with that checkout first on the path."""

import inspect
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av
import numpy as np

import streamfilt as sf

COMMAND = [sys.executable, "-m", "streamfilt"]
MODIFIED_NS = 1_700_000_000 * 10**9
FREE_TO_IMPROVE = {"weather", "despeckle", "denoise", "dirt", "auto", "rain", "snow"}
LOGGED = "clean samples/street.mp4 --noise impulse --seed 1 -f median --measures mse,mae,psnr,snr,nmse,isnr,sharpness"
EVERY_KEY = """\
version: 1
input: {path: ../samples/street.mp4, reference: ../samples/street.mp4, start: "0:00.04", duration: 1, frames: 4,
        rate: 25, size: 128x64, timeout: 3, deinterlace: true, strict: true, stream: 0, ca_file: ca.pem,
        insecure: true}
deinterlace: true
color: gray
seed: 2
threads: 2
overwrite: true
noise: ["salt_pepper:density=5%"]
filters:
  - Fuzzy-Median: {method: b, protect: [[0, 0, 8, 8], 8x8+8+8, {x: 16, y: 0, width: 8, height: 8}]}
  - dirt: {effort: fast, force: true, during: ["0-0.08", "00:00:00:03-00:00:00:05"]}
  - none
output: {path: ..\\out\\every.mkv, codec: h264, crf: 20, preset: ultrafast, pixel_format: yuv444p, view: removed,
         options: {tune: film}, profile: high444, overwrite: true}
metrics: {path: ../out/every.jsonl, measures: [psnr, ssim, iqi], overwrite: true}
report: ../out/every.html
"""
DELIVERY = "input: ../samples/street.mp4\nfilters: [median]\noutput: {path: ../out/delivery.mp4, bitrate: 200k}\n"
LOSSLESS = "output: {path: x.mkv, codec: ffv1}\nmetrics: x.csv\n"


def command(words, folder=None, start=COMMAND):
    return subprocess.run([*start, *words.split()], cwd=folder, capture_output=True, text=True, check=True).stdout


def picture(width, height, shift=0):
    y, x = np.mgrid[:height, shift : shift + width]
    return np.stack([60 + (x // 8 + y // 8 + k) % 4 * 40 for k in range(3)], -1).astype(np.uint8)


def clip(path, count, width, height):
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(path, "w") as file:
        video = file.add_stream("libx264", 25, {"g": "5"}, width=width, height=height)
        for shift in range(count):
            file.mux(video.encode(av.VideoFrame.from_ndarray(picture(width, height, shift), "rgb24")))
        file.mux(video.encode())
    os.utime(path, ns=(MODIFIED_NS, MODIFIED_NS))


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty] for p in parameters]


def accepted(chain):
    """For each stage and parameter, its default, its limits and its choices."""

    def values(schema):
        own = [schema[key] for key in ("default", "minimum", "maximum") if key in schema] + schema.get("enum", [])
        return own + [value for other in schema.get("anyOf", []) for value in values(other)]

    def takes(name, key, value):
        try:
            sf.stream([], **{chain: [{name: {key: value}}]})
        except sf.PipelineError:  # such as a t1 above t2
            return False
        return True

    stages = json.loads(command("schema"))["properties"][chain]["items"]["anyOf"][-1]["properties"]
    return {
        name: {
            key: [v for v in dict.fromkeys(values(s)) if takes(name, key, v)] for key, s in stage["properties"].items()
        }
        for name, stage in stages.items()
    }


def surface(folder):
    names = re.findall(r"^  ([a-z]+)  ", command("--help").partition("Commands:")[2], re.M)
    helps = {name: command(f"{name} --help") for name in ["", *names]}
    functions = {name: getattr(sf, name) for name in "run stream Cleaner main register_filter Param Summary".split()}
    functions |= {f"metrics.{name}": getattr(sf.metrics, name) for name in sf.metrics.__all__}
    return {
        "names": sf.__all__,
        "signatures": {name: signature(function) for name, function in functions.items()},
        "flags": {
            name: " ".join(re.findall(r"(?:^  |(?<=^  -., ))(--?[a-z][a-z-]*)", text, re.M))
            for name, text in helps.items()
        },
        "filters": accepted("filters"),
        "noise": accepted("noise"),
        "summary": json.loads(command(f"{LOGGED} --json", folder)),
        "analysis": json.loads(command("analyze samples/street.mp4 --json", folder)),
    }


def arrays(offered):
    clean = picture(32, 24)
    noisy = sf.noise.salt_pepper(clean, density=0.2, seed=1)
    found = {"clean": clean, "noisy": noisy}
    for name in offered["filters"].keys() - FREE_TO_IMPROVE:
        found[f"filters.{name}"] = getattr(sf.filters, name)(noisy)
    for name in offered["noise"].keys() - FREE_TO_IMPROVE:
        found[f"noise.{name}"] = getattr(sf.noise, name)(clean, seed=1, frame=2)
    given = {"sharpness": [noisy], "isnr": [clean, noisy, clean // 2]}
    for name in sf.metrics.__all__:
        found[f"metrics.{name}"] = getattr(sf.metrics, name)(*given.get(name, [clean, noisy]))
    return dict(sorted(found.items()))


def batches(folder, offered):
    """Finished archives, one of them with every stage, and one that was killed among its segments."""
    clip(folder / "short/a.mp4", 2, 32, 32)
    clip(folder / "long/a.mp4", 40, 32, 32)
    with av.open(folder / "mask.png", "w") as file:
        video = file.add_stream("png", width=32, height=32, pix_fmt="gray")
        file.mux(video.encode(av.VideoFrame.from_ndarray(np.tri(32, dtype=np.uint8) * 255, "gray")))
    pipelines = {
        "defaults": f"noise: {list(offered['noise'])}\nfilters: {list(offered['filters'])}\n",
        "tuned": "seed: 4\nnoise: [impulse: {density: 2%, seed: 1}]\nfilters:\n  - despeckle: {effort: best}\n"
        "  - fuzzy_median: {t1: 15, t2: 40, protect: [mask.png, 8x8+0+0]}\n  - posterize\n"
        "  - weather: {effort: fast, force: true, during: 0-0.04}\n",
        "killed": "noise: [uniform]\nfilters: [median]\n",
    }
    for name, text in pipelines.items():
        (folder / f"{name}.yaml").write_text(text + LOSSLESS)
    for name in ("defaults", "tuned"):
        command(f"batch {name}.yaml short --output-dir {name}", folder, [sys.executable, "../posterize.py"])
    words = "batch killed.yaml long --output-dir killed --segment 0.2 --jobs 1".split()
    with subprocess.Popen([*COMMAND, *words], cwd=folder, start_new_session=True) as process:
        while len(list(folder.glob("killed/.streamfilt/*/segments/*.segment"))) < 3:
            assert process.poll() is None
            time.sleep(0.001)
        os.killpg(process.pid, signal.SIGKILL)
    for path in folder.rglob("*.json"):
        path.write_text(path.read_text().replace(str(folder), "archive"))


def record(checkout, folder):
    def example(page, language):
        return re.search(rf"```{language}\n(.*?)```", (checkout / "docs" / page).read_text(), re.S)[1]

    clip(folder / "samples/street.mp4", 6, 128, 64)
    shutil.copytree(checkout / "pipelines", folder / "pipelines")
    (folder / "pipelines/every_key.yaml").write_text(EVERY_KEY)
    (folder / "pipelines/delivery.yaml").write_text(DELIVERY)
    (folder / "posterize.py").write_text(example("plugins.md", "python"))
    command("init pipelines/init.yaml", folder)
    command("analyze samples/street.mp4 -o pipelines/analyzed.yaml", folder)
    for ending in ("csv", "jsonl"):
        command(f"{LOGGED} --metrics log.{ending}", folder)
    offered = {**surface(folder), "logged": LOGGED, "modified_ns": MODIFIED_NS}
    np.savez_compressed(folder / "arrays.npz", **arrays(offered))
    batches(folder / "archive", offered)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in offered.items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines).replace(f"{folder}/", "") + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(sys.argv[1]), Path(temporary).resolve())
        shutil.copytree(temporary, sys.argv[2], ignore=shutil.ignore_patterns("__pycache__"))
