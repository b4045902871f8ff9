"""What differs on Windows, simulated."""

import concurrent.futures.process
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import cv2
from rigs.clips import COMMAND, make, scene

from streamfilt.batch import runner, workers
from streamfilt.config.document import Document
from streamfilt.config.validation import build

TYPER_ON_WINDOWS = """
import os, sys, types, typer.core, streamfilt
typer.core.os = types.SimpleNamespace(**{**vars(os), "name": "nt"})
streamfilt.main()
"""


def test_a_pattern_of_pictures_stays_one_argument(tmp_path):
    for number, picture in enumerate(scene(3)):
        cv2.imwrite(str(tmp_path / f"{number}.png"), picture)
    words = [sys.executable, "-c", TYPER_ON_WINDOWS, "clean", "*.png", "-f", "none", "--json"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["frames"] == 3


def test_a_pipeline_file_may_be_named_from_the_home_folder(tmp_path):
    make(tmp_path / "in.mkv", 2)
    (tmp_path / "job.yaml").write_text("input: in.mkv\nfilters: []\n")
    words = [sys.executable, "-c", TYPER_ON_WINDOWS, "run", "~/job.yaml", "--json"]
    home = dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path))
    done = subprocess.run(words, env={**os.environ, **home}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["frames"] == 2


def test_symbols_are_spelled_out_on_a_cp1252_pipe(tmp_path):
    def piped(*words):
        env = {**os.environ, "PYTHONIOENCODING": "cp1252"}
        return subprocess.run([*COMMAND, *words], cwd=tmp_path, env=env, capture_output=True, check=True)

    assert b"measured sigma" in piped("stages", "denoise").stdout
    assert "σ" in piped("stages", "--markdown").stdout.decode("utf-8")
    make(tmp_path / "in.mkv", 2)
    said = piped("clean", "in.mkv", "-o", "雪.mkv", "--noise", "impulse", "-f", "median").stderr
    assert b" -> " in said and rb"\u96ea.mkv" in said


def test_a_batch_asks_for_no_more_workers_than_windows_allows(tmp_path, monkeypatch):
    for module in (concurrent.futures.process, workers):
        monkeypatch.setattr(module, "sys", SimpleNamespace(**{**vars(sys), "platform": "win32"}), raising=False)
    pipeline = build(Document.load({"input": "each", "filters": [], "output": "x.mkv"}))
    assert runner.run_batch(pipeline, [str(make(tmp_path / "a.mkv", 2))], tmp_path / "out", jobs=128)["done"] == 1
