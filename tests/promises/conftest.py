import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parent.glob("release-*"))


def pytest_generate_tests(metafunc):
    if "pipeline_file" in metafunc.fixturenames:
        files = [(release, path.name) for release in RELEASES for path in sorted(release.glob("pipelines/*.yaml"))]
        metafunc.parametrize(("release", "pipeline_file"), files, ids=[f"{a.name}-{b}" for a, b in files])
    elif "release" in metafunc.fixturenames:
        metafunc.parametrize("release", RELEASES, ids=[release.name for release in RELEASES])


@pytest.fixture
def offered(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture
def stored(tmp_path, release, offered):
    """A copy of the release's files. Git keeps no times, and a batch knows its inputs by theirs."""
    folder = shutil.copytree(release, tmp_path / "stored")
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
