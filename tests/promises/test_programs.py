"""A program written against a release keeps working."""

import asyncio
import functools
import inspect
import json
import os
import re
import struct
import subprocess
import sys
from importlib import resources

import aiohttp
import numpy as np
import pytest

import streamfilt as sf


def find(name):
    return functools.reduce(getattr, name.split("."), sf)


def assert_has_keys(now, then):
    """Each key is still there, at any depth, with a value of the same kind."""
    for key, value in then.items():
        if isinstance(value, dict):
            assert_has_keys(now[key], value)
        elif value and isinstance(value, list) and isinstance(value[0], dict):
            assert_has_keys(now[key][0], value[0])
        else:
            kind = object if value is None else int | float if isinstance(value, int | float) else type(value)
            assert isinstance(now[key], kind), key


def test_names(offered):
    assert set(offered["names"]) <= set(sf.__all__) and all(map(find, offered["names"]))
    assert all(issubclass(error, sf.StreamfiltError) for error in (sf.InputError, sf.OutputError, sf.PipelineError))
    assert re.match(r"\d+\.\d+", sf.__version__)
    assert json.loads(resources.files("streamfilt").joinpath("pipeline.schema.json").read_bytes())["properties"]
    from streamfilt.cli import main

    assert main is sf.main


def test_every_call_still_binds(offered):
    for name, parameters in offered["signatures"].items():
        signature = inspect.signature(find(name))
        positional = [key for key, kind, _ in parameters if kind != "KEYWORD_ONLY"]
        assert list(signature.bind_partial(*positional).arguments) == positional, name
        signature.bind(**{key: None for key, _, _ in parameters})
        signature.bind(**{key: None for key, _, required in parameters if required})


@pytest.mark.parametrize("chain", ["filters", "noise"])
def test_every_stage_takes_the_values_that_it_took(offered, chain):
    for name, parameters in offered[chain].items():
        assert callable(find(f"{chain}.{name}"))
        for key, values in parameters.items():
            for value in values:
                assert list(sf.stream([], **{"filters": [], chain: [{name: {key: value}}]})) == []


def test_functions_on_arrays_give_the_same_results(stored):
    with np.load(stored / "arrays.npz") as file:
        results = dict(file)
    clean, noisy = results.pop("clean"), results.pop("noisy")
    for name, then in results.items():
        if name.startswith("metrics"):
            given = {"metrics.sharpness": [noisy], "metrics.isnr": [clean, noisy, clean // 2]}.get(name, [clean, noisy])
            np.testing.assert_allclose(find(name)(*given), then, rtol=1e-4, atol=1e-5, err_msg=name)
        else:
            now = find(name)(noisy) if name.startswith("filters") else find(name)(clean, seed=1, frame=2)
            rounding = name in ("filters.ifaf", "noise.gaussian")  # in floating point, which differs by processor
            assert now.dtype == then.dtype and np.abs(now.astype(int) - then).max() <= rounding, name


def test_stream_is_lazy_and_gives_one_array_for_each():
    given = iter([np.full((16, 16), 1000 * level, np.uint16) for level in range(30)])
    results = sf.stream(given, ["median:size=3", {"mean": {"size": 3}}], noise=[], seed=1, threads=1)
    first = next(results)
    assert (first.dtype, first.shape) == (np.uint16, (16, 16)) and next(given, None) is not None
    assert len(list(results)) == 28


def test_stream_takes_floats_in_opencvs_order_at_a_rate():
    frames = np.random.default_rng(1).random((4, 16, 16, 3), np.float32)
    results = list(sf.stream(frames, [{"median": {"during": "0.2-0.4"}}], order="bgr", rate=10))
    assert [np.array_equal(*pair) for pair in zip(frames, results)] == [True, True, False, False]
    assert results[2].dtype == np.float32


def test_a_cleaner_gives_each_frame_back_and_says_what_it_did():
    clean = np.full((48, 64, 3), 120, np.uint8)
    noisy = sf.noise.salt_pepper(clean, density=0.05, seed=1)
    cleaner = sf.Cleaner(["despeckle"], order="bgr", rate=30)
    result = cleaner(noisy)
    assert sf.metrics.psnr(clean, result) > sf.metrics.psnr(clean, noisy) + 10 and cleaner.found["impulses"] > 0
    assert np.array_equal(cleaner.mask, (result != noisy).any(axis=2))
    cleaner.reset()
    assert np.array_equal(cleaner(clean), clean) and cleaner.found == {}


TEMPORAL = """
import numpy as np, streamfilt as sf
@sf.register_filter(before=1, after=1)
def temporal_median(planes):
    return np.median(planes, axis=0).astype(planes.dtype)
frames = [np.full((8, 8), level, np.uint8) for level in (1, 9, 2, 3)]
print([int(frame[0, 0]) for frame in sf.stream(frames, ["temporal_median"])])
"""


def test_a_plug_in_with_neighbouring_frames():
    assert json.loads(subprocess.check_output([sys.executable, "-c", TEMPORAL])) == [1, 2, 3, 3]


def test_run_and_its_errors(stored, offered):
    clip = str(stored / "samples/street.mp4")
    summary = sf.run({"input": clip, "noise": ["impulse"], "filters": ["median"]})
    assert isinstance(summary, sf.Summary) and summary.frames == summary["frames"] == 6
    assert summary.measures["psnr"] > summary.measures["psnr_in"]
    assert all(summary.to_dict()[key] == getattr(summary, key) for key in offered["summary"])
    for error, pipeline in {
        sf.PipelineError: {"input": clip, "filters": ["no_such_filter"]},
        sf.InputError: {"input": str(stored / "gone.mp4")},
        sf.OutputError: {"input": clip, "output": f"{clip}/under_a_file.mp4"},
    }.items():
        with pytest.raises(error):
            sf.run(pipeline)


def test_commands_keep_their_flags(offered, command):
    for name, flags in offered["flags"].items():
        assert set(flags.split()) <= set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", command(f"{name} --help"))), name


def test_commands_keep_their_arguments_and_exit_statuses(stored, command):
    clip = "samples/street.mp4"
    words = f"clean {clip} -o a.mkv -f median:size=3 --codec ffv1 --start 0.04 --frames 3 --view split --threads 1 -q"
    assert command(words) == ""
    command(words, status=2)
    command(f"{words} -y --set filters.0.size=5")
    assert command(f"clean {clip} -o - -f none").startswith("YUV4MPEG2 W128 H64")
    assert json.loads(command(f"compare {clip} {clip} --json"))["measures"]["psnr"] == 100
    assert "t1" in command("stages fuzzy_median") and command("--version").startswith("streamfilt ")
    command("init new.yaml")
    assert (stored / "new.yaml").is_file()
    command("clean gone.mp4 -o b.mp4 -f none", status=1)


def test_json_keeps_its_keys(offered, command):
    assert_has_keys(json.loads(command(f"{offered['logged']} --json")), offered["summary"])
    findings = {"found": {}, "pipeline": {"input": "", "filters": []}}  # what a detector finds may improve
    assert_has_keys(json.loads(command("analyze samples/street.mp4 --json")), offered["analysis"] | findings)


def test_the_plug_in_example_as_a_script_and_by_its_entry_point(stored, command):
    words = "clean samples/street.mp4 --color rgb -f posterize:levels=4 --json"
    assert json.loads(command(words, script="posterize.py"))["changed"] > 0.5
    (installed := stored / "posterize-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: posterize\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[streamfilt.stages]\nposterize = posterize:posterize\n")
    path = os.pathsep.join(filter(None, [str(stored), os.environ.get("PYTHONPATH")]))
    assert "How many levels remain." in command("stages posterize", env={**os.environ, "PYTHONPATH": path})


async def visit(address):
    """Use each route of the live page, and return the pipeline file that it offers."""
    async with asyncio.timeout(300), aiohttp.ClientSession(address, raise_for_status=True) as client:

        async def get(route):
            async with client.get(route) as response:
                return await response.read()

        parts = re.findall(r'"/?(static/[^"]+)"', (await get("/")).decode())
        assert parts and all([await get(f"/{part}") for part in parts])
        async with client.ws_connect("/socket") as socket:
            await socket.send_json({"do": "view", "view": "result"})
            kinds = set()
            while not kinds >= {"hello", "cards", "readings", "picture"}:
                data = (await socket.receive()).data
                if isinstance(data, bytes):
                    [length] = struct.unpack_from(">I", data)
                    assert {"frame", "captured", "turned", "panes"} <= json.loads(data[4 : 4 + length]).keys()
                kinds.add("picture" if isinstance(data, bytes) else json.loads(data)["type"])
        assert (await get("/snapshot.png?view=result")).startswith(b"\x89PNG")
        return await get("/pipeline.yaml")


def test_the_live_routes(stored, command):
    words = "-m streamfilt live samples/street.mp4 -f median --host 127.0.0.1 --port 0 --no-browser".split()
    with subprocess.Popen([sys.executable, *words], cwd=stored, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(found[0] for line in process.stderr if (found := re.search(r"http://[\d.:]+", line)))
            (stored / "downloaded.yaml").write_bytes(asyncio.run(visit(address)))
        finally:
            process.kill()
    assert "median" in json.loads(command("run downloaded.yaml --json"))["stage_ms"]
