"""Threads and workers fit a container's quota, its memory and the frame's size."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from rigs.clips import COMMAND, cli, listing, make, pictures, run, said, scene

import streamfilt as sf
from streamfilt.pipeline import job, machine_limits

V1 = "4:memory:/pod/own\n2:cpu,cpuacct:/pod/own\n0::/\n"
V2 = "0::/pod/own\n"
HD = [np.zeros((1080, 1920), np.uint8)] * 2


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Lays out control groups as Linux shows them, on a host with 64 cores."""

    def enter(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (path := tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    monkeypatch.setattr(machine_limits, "_MEMBERSHIP", tmp_path / "groups/membership")
    monkeypatch.setattr(machine_limits, "_GROUPS", tmp_path / "groups")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("STREAMFILT_MEMORY", raising=False)
    return enter


LAYOUTS = {
    "its own group": (V2, {"pod/own/cpu.max": "250000 100000\n", "pod/own/memory.max": "900000000\n"}),
    "the group above": (
        V2,
        {
            "pod/own/cpu.max": "max 1000",
            "pod/own/memory.max": "max",
            "pod/cpu.max": "3000 1000",
            "pod/memory.max": "900000000",
        },
    ),
    "its own namespace": ("0::/\n", {"cpu.max": "300000 100000", "memory.high": "900000000"}),
    "version 1": (
        V1,
        {
            "cpu/pod/own/cpu.cfs_quota_us": "-1",
            "cpu/pod/own/cpu.cfs_period_us": "100000",
            "cpu/cpu.cfs_quota_us": "300000",
            "cpu/cpu.cfs_period_us": "100000",
            "memory/pod/own/memory.limit_in_bytes": "9223372036854771712",
            "memory/memory.limit_in_bytes": "900000000",
        },
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tightest_limit_counts(container, layout):
    assert machine_limits.cores() == 64
    container(*LAYOUTS[layout])
    assert (machine_limits.cores(), machine_limits.memory()) == (3, 9e8)


@pytest.fixture
def chosen(monkeypatch):
    """The filter threads and the encoder threads of each run."""
    seen, choose = [], job.choose_threads
    monkeypatch.setattr(job, "choose_threads", lambda *given: seen.append(choose(*given)) or seen[-1])
    return seen


def test_threads_follow_the_quota_the_memory_and_the_frames_size(tmp_path, container, chosen):
    small, large = make(tmp_path / "small.mkv", 2), make(tmp_path / "large.mkv", HD)
    container(V2, {"memory.max": "900000000"})
    run(small)
    run(large)
    assert chosen[0] == (16, 0) and 1 < chosen[1][0] == chosen[1][1] < 16
    assert f"Only {chosen[1][0]} of the 16 threads" in said(run(large, threads=16))
    container(V2, {"cpu.max": "200000 100000"})
    run(small)
    assert chosen[-1] == (2, 2)


def test_a_job_that_cannot_fit_is_refused_before_it_writes(tmp_path, monkeypatch):
    source = make(tmp_path / "in.mkv", HD)
    monkeypatch.setenv("STREAMFILT_MEMORY", "500M")
    with pytest.raises(sf.StreamfiltError, match=r"1920×1080 needs about [\d.]+ GB .* has 0.50 GB. Allow it more"):
        run(source, tmp_path / "out.mp4", ["auto"])
    assert listing(tmp_path) == ["in.mkv"]
    monkeypatch.setenv("STREAMFILT_MEMORY", "lots")
    with pytest.raises(sf.PipelineError, match="such as 800M"):
        run(source)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux counts it")
def test_the_stated_need_covers_the_real_peak_and_is_not_twice_that(tmp_path):
    make(tmp_path / "in.mkv", scene(45, 1280, 720), "libx264", options={"preset": "ultrafast"})
    words = ["clean", "in.mkv", "-o", "out.mp4", "-f", "weather:force=true", "-q"]
    refusal = cli(*words, cwd=tmp_path, env=os.environ | {"STREAMFILT_MEMORY": "1M"}).stderr
    need = float(re.search(r"about ([\d.]+) GB", refusal)[1]) + 0.01  # it is rounded
    # Through a small process of its own: a child's peak begins at the size of the parent that forked it.
    meter = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); print(r.getrusage(-1)[2])"
    allowed = os.environ | {"STREAMFILT_MEMORY": f"{need:.2f}G"}
    peak = subprocess.check_output([sys.executable, "-c", meter, *COMMAND, *words], cwd=tmp_path, env=allowed)
    assert need / 2 < int(peak) * 1024 / 1e9 <= need


@pytest.mark.parametrize("more", [[], ["--segment", "0.04"]])
def test_a_batch_goes_on_with_fewer_workers_and_fails_only_what_cannot_fit(tmp_path, more):
    make(tmp_path / "a.mkv", 2)
    make(tmp_path / "b.mkv", HD)
    make(tmp_path / "c.mkv", [np.zeros((4320, 7680), np.uint8)])
    (tmp_path / "p.yaml").write_text("filters: [median]")
    words = ["batch", "p.yaml", "*.mkv", "--output-dir", "out", "--jobs", 2, "--json", *more]
    done = cli(*words, cwd=tmp_path, env=os.environ | {"STREAMFILT_MEMORY": "780M"})
    a, b, c = json.loads(done.stdout)["files"]
    assert (a["status"], a["warnings"]) == ("done", []) and len(pictures(tmp_path / "out/b.mkv")) == 2
    assert "workers are now 1" in b["warnings"][0] and "has 0.60 GB" in c["error"]
