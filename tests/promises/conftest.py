import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASE = Path(__file__).with_name("release-0.1")


@pytest.fixture(scope="session")
def offered():
    return json.loads((RELEASE / "surface.json").read_text())


@pytest.fixture
def stored(tmp_path, offered):
    """A copy of the release's files. Git keeps no times, and a batch knows its inputs by theirs."""
    folder = shutil.copytree(RELEASE, tmp_path / "stored")
    for path in folder.rglob("*.mp4"):
        os.utime(path, ns=(offered["modified_ns"],) * 2)
    return folder


@pytest.fixture
def command(stored):
    """Runs the command among those files, checks its exit status, and returns its standard output."""

    def run(words, status=0, script=None, folder=".", **options):
        start = [sys.executable, *([script] if script else ["-m", "streamfilt"])]
        done = subprocess.run([*start, *words.split()], cwd=stored / folder, capture_output=True, **options)
        assert done.returncode == status, done.stderr.decode(errors="replace")
        return done.stdout.decode(errors="replace")

    return run
