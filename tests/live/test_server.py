import asyncio
import contextlib
import http.client
import re
import threading
from dataclasses import replace
from typing import Literal
from urllib.parse import urlsplit

import aiohttp
import numba
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload
from rigs.live import PATIENCE, SMALL_SCENE, Command, free_port, session, until
from ruamel.yaml import YAML

from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.core import registry
from streamfilt.core.frame import Frame
from streamfilt.core.frame_in_flight import Item
from streamfilt.core.stage import frame_filter, window_filter
from streamfilt.errors import PipelineError, StreamfiltError
from streamfilt.live import access_control
from streamfilt.live.engine import Engine
from streamfilt.live.filter_chain import FilterChain
from streamfilt.live.session import listen
from streamfilt.live.source_switch import SourceSwitch
from streamfilt.media.open_live import open_live
from streamfilt.pipeline.chain import run_chain

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
PRIVATE = ("/", "/socket", "/pipeline.yaml", "/snapshot.png", "/camera", "/recording")
ANSWERS = [200, 101, 200, 200, 101, 404]


def get(url, path, **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE)) as connection:
        connection.request(
            "GET", path, headers={**(SOCKET if path.startswith(("/socket", "/camera")) else {}), **headers}
        )
        response = connection.getresponse()
        return response.status, b"" if response.status == 101 else response.read()


def filter_chain(**pipeline):
    return FilterChain(build(Document.load({"input": SMALL_SCENE, **pipeline})))


@pytest.fixture
def plug_in(monkeypatch):
    return lambda stage: monkeypatch.setitem(registry._added, stage.name, stage)


def test_other_sites_are_turned_away():
    with session() as live:
        until(lambda: live.engine.frames)
        port = urlsplit(live.url).port
        assert [get(live.url, path)[0] for path in PRIVATE] == ANSWERS
        assert get(live.url, "/socket", Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 101
        for headers in (
            {"Host": f"site.example:{port}"},
            {"Host": f"localhost.site.example:{port}", "Origin": f"http://localhost.site.example:{port}"},
            {"Origin": "http://site.example"},
            {"Origin": f"http://127.0.0.1:{port + 1}"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "cross-site"},
        ):
            assert {get(live.url, path, **headers)[0] for path in PRIVATE} == {403}, headers


def test_only_loopback_goes_without_a_token():
    assert not any(map(access_control.token_for, ("127.0.0.1", "127.0.0.2", "::1")))
    tokens = [access_control.token_for(host) for host in ("0.0.0.0", "::", "192.0.2.1")]
    assert len(set(tokens)) == 3 and min(map(len, tokens)) > 20


def test_a_token_is_printed_and_asked_for():
    """The server stays on loopback, and is told that this is some other address."""
    script = "from streamfilt import cli; from streamfilt.live import access_control as guard\n"
    script += "guard.is_loopback = lambda host: False; cli.main()"
    arguments = "live", "camera:demo", "--size", "64x36", "--noise", "none", "-f", "none", "--port", 0, "--no-browser"
    with Command(*arguments, script=script) as run:
        url = run.says(r"http://\S+")
        query = urlsplit(url).query
        until(lambda: get(url, f"/snapshot.png?{query}")[0] == 200)
        assert [get(url, f"{path}?{query}", Host="box:1")[0] for path in PRIVATE] == ANSWERS
        for wrong in ("", "?token=", f"?{query}x", "?token=%C3%A9"):
            assert {get(url, path + wrong)[0] for path in PRIVATE} == {403}


def test_a_port_in_use_names_the_remedy():
    with listen("127.0.0.1", 0) as taken, pytest.raises(StreamfiltError, match="another --port"):
        listen(*taken.getsockname())


def test_the_page_cannot_name_a_file(plug_in):
    @frame_filter()
    def tinted(frame: Frame, *, table: str = "warm.cube") -> Frame:
        return frame

    plug_in(tinted)
    chain = filter_chain(filters=["tinted"])
    before, card = chain.as_yaml(), chain.cards()[-1]["id"]
    for request in (
        {"do": "set", "id": card, "key": "protect", "value": "mask.png"},
        {"do": "set", "id": card, "key": "table", "value": "other.cube"},
        {"do": "add", "name": "median:protect=mask.png"},
        {"do": "input", "id": card, "value": "clip.mp4"},
        {"do": "protect", "value": "mask.png"},
        {"do": "protect", "value": ["mask.png"]},
    ):
        with pytest.raises(PipelineError):
            chain.edit(request)
    assert chain.as_yaml() == before


def test_no_filter_looks_ahead():
    chain = filter_chain(filters=["auto", "weather:lookahead=3"])
    chain.edit({"do": "add", "name": "despeckle"})
    with pytest.raises(PipelineError, match="Always 0"):
        chain.edit({"do": "set", "id": chain.cards()[-1]["id"], "key": "lookahead", "value": 2})
    assert len(chain.links) > 3 and {link.step.reach[1] for link in chain.links} == {0}


def test_only_playing_is_hurried_and_the_download_holds_what_the_user_chose(plug_in):
    @window_filter(lambda values: (1, values["lookahead"]))
    def tidy(window, *, lookahead: int = 2, effort: Literal["fast", "best"] = "best"):
        return window.frame

    def seen():
        played, planned = (tuple(step.values.values()) for step in (chain.links[0].step, chain.plan.steps[0]))
        return played, planned, chain.as_yaml().splitlines()[-1].strip(" -")

    plug_in(tidy)
    chain = FilterChain(build(Document.load({"input": SMALL_SCENE, "filters": ["tidy"]})), pausable=True)
    edit = {"do": "set", "id": chain.cards()[-1]["id"]}
    assert seen()[:2] == ((0, "fast"), (2, "best")) and not re.search("lookahead|effort", chain.as_yaml())
    chain.edit({**edit, "key": "effort", "value": "best"})
    chain.edit({**edit, "key": "lookahead", "value": "1"})
    assert seen() == ((0, "best"), (1, "best"), "tidy: {lookahead: 1, effort: best}")
    chain.edit({**edit, "key": "effort", "value": "auto"})
    assert seen() == ((0, "fast"), (1, "best"), "tidy: {lookahead: 1}")


def test_marks_go_with_all_filters_or_one_and_outlast_a_download():
    def marks_of(chain):
        return [
            (list(step.protection.rectangles if step.protection else ()), [each.text for each in step.during or ()])
            for step in chain.plan.steps
        ]

    chain = filter_chain(filters=["mean:protect=4x4+0+0", "median"])
    chain.edit({"do": "during", "value": "1-2"})
    chain.edit({"do": "add", "name": "nafsm"})
    chain.edit({"do": "protect", "value": [1, 2, 3, 4]})
    chain.edit({"do": "remark", "mark": chain.marks()[-1]["id"], "card": chain.cards()[-1]["id"]})
    expected = [([(0, 0, 4, 4)], ["1-2"]), ([], ["1-2"]), ([(1, 2, 3, 4)], ["1-2"])]
    again = FilterChain(build(Document.load(YAML(typ="safe", pure=True).load(chain.as_yaml()))))
    assert marks_of(chain) == marks_of(again) == expected
    assert [mark["card"] for mark in again.marks() if mark["kind"] == "during"] == [None]
    for wrong in ({"value": "2-1"}, {"value": "00:00:01:99-"}, {"value": [1, 2, 3, 4]}, {"card": 99}, {"card": []}):
        with pytest.raises(PipelineError):
            chain.edit({"do": "remark", "mark": chain.marks()[1]["id"], **wrong})
    assert marks_of(chain) == expected
    chain.edit({"do": "remove", "id": chain.cards()[-1]["id"]})
    chain.edit({"do": "unmark", "mark": chain.marks()[0]["id"]})
    assert [mark["text"] for mark in chain.marks()] == ["1-2"] and "protect" not in chain.as_yaml()


def test_the_page_is_up_before_the_stream_and_holds_no_password():
    async def listen_in(url):
        async with aiohttp.ClientSession() as client, client.ws_connect(url + "socket") as socket:
            heard = ""
            while "refused" not in heard:
                heard += await socket.receive_str(timeout=PATIENCE)
            return heard

    with session(input=f"rtsp://admin:hunter2@127.0.0.1:{free_port()}/cam?token=sesame") as live:
        seen = get(live.url, "/pipeline.yaml")[1].decode() + asyncio.run(listen_in(live.url))
    assert "admin:***@" in seen and "Waiting for" in seen
    assert "hunter2" not in seen and "sesame" not in seen


def test_a_viewer_that_shows_nothing_is_sent_little_and_slows_nobody():
    async def watch(url):
        async with aiohttp.ClientSession() as client:
            stuck, keen = [await client.ws_connect(url + "socket") for _ in range(2)]
            for socket in (stuck, keen):
                await socket.send_json({"do": "view", "view": "compare"})
            shown = 0
            while shown < 20:
                if (await keen.receive(PATIENCE)).type == aiohttp.WSMsgType.BINARY:
                    shown += 1
                    await keen.send_json({"do": "shown"})
            await stuck.send_str("not JSON")
            await stuck.send_json({"do": "add", "name": "no such filter"})
            backlog = []
            while not backlog or "verdict" not in str(backlog[-1]):
                backlog.append((await stuck.receive(PATIENCE)).data)
            return sum(isinstance(data, bytes) for data in backlog)

    with session() as live:
        assert asyncio.run(watch(live.url)) == 2


def test_threads_give_the_pixels_of_a_plain_run(plug_in):
    @window_filter(lambda values: (3, 0))
    def trail(window):
        weights = range(1, len(window.frames) + 1)
        stacks = zip(*(frame.planes for frame in window.frames))
        return window.frame.with_planes(np.average(planes, 0, weights).astype(np.uint8) for planes in stacks)

    plug_in(trail)
    pipeline = build(Document.load({"input": {**SMALL_SCENE, "rate": 500, "frames": 40}, "filters": ["trail"] * 2}))
    results = []
    with contextlib.closing(open_live(pipeline.input)) as source:
        engine = Engine(SourceSwitch(source, pipeline.input), FilterChain(pipeline), 4, results.append)
        engine.start()
        until(lambda: len(results) == 40)
        engine.stop()
    expected = run_chain([Item.of(replace(result.item.before)) for result in results], pipeline.filters)
    assert [result.item.frame.index for result in results] == list(range(40))
    assert all(
        np.array_equal(result.item.frame.planes[0], item.frame.planes[0]) for result, item in zip(results, expected)
    )


def test_the_picture_goes_on_while_a_kernel_compiles(plug_in):
    entered, release = threading.Event(), threading.Event()

    def zero():
        pass

    @overload(zero)
    def _held_in_the_compiler():
        entered.set()
        release.wait(PATIENCE)
        return lambda: 0

    kernel = numba.njit(lambda: zero())

    @frame_filter()
    def blackout(frame):
        return frame.with_planes(np.full_like(plane, kernel()) for plane in frame.planes)

    plug_in(blackout)
    with session() as live:
        engine = live.engine
        try:
            until(lambda: engine.frames)
            engine.chain.edit({"do": "add", "name": "blackout"})
            assert entered.wait(PATIENCE)
            count = engine.frames
            until(lambda: engine.frames > count + 10)
            assert engine.readings()["compiling"] == [engine.chain.cards()[-1]["id"]]
        finally:
            release.set()
        until(lambda: not engine.latest.item.frame.planes[0].any())


def test_a_filter_that_always_enters_the_compiler_still_runs(plug_in):
    @frame_filter()
    def blackout(frame):
        with global_compiler_lock:
            return frame.with_planes(map(np.zeros_like, frame.planes))

    plug_in(blackout)
    with session(filters=["blackout"]) as live:
        until(lambda: live.engine.latest and not live.engine.latest.item.frame.planes[0].any())


def test_a_filter_that_fails_is_named_and_passed_over(plug_in):
    @frame_filter()
    def broken(frame):
        raise ZeroDivisionError("oops")

    kernel = numba.njit(lambda: object())

    @frame_filter()
    def untyped(frame):
        return kernel()

    plug_in(broken)
    plug_in(untyped)
    with session(filters=["broken", "untyped"]) as live:
        faults = until(lambda: len(found := live.engine.readings()["faults"]) == 2 and list(found.values()))
        count = live.engine.frames
        until(lambda: live.engine.frames > count + 3)
    assert "oops" in faults[0] and "TypingError" in faults[1]


def test_without_a_camera_live_says_so_and_plays_the_street():
    script = "import cv2; from streamfilt import cli; from streamfilt.media.realtime import cameras\n"
    script += "cameras._capture = lambda n: cv2.VideoCapture(); cli.main()"
    with Command("live", "--size", "64x36", "-f", "none", "--port", 0, "--no-browser", script=script) as run:
        run.says("No camera")
        text = get(run.says(r"http://\S+"), "/pipeline.yaml")[1].decode()
    assert "camera:demo" in text and "snow" in text
    with Command("cameras", script=script) as listing:
        assert listing.end() == 0 and "camera:demo" in listing.process.stdout.read()
