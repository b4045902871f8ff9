"""`camera:browser`, the picker and the page's recordings, as the server meets them."""

import asyncio
import struct
import time

import aiohttp
import cv2
import numpy as np
import pytest
from rigs.live import PATIENCE, ask, pictures, session, until

from streamfilt.errors import InputError, PipelineError
from streamfilt.live import server
from streamfilt.live.camera.browser import MOST_BYTES
from streamfilt.media.realtime import cameras


def jpeg(width=64, height=48, *settings):
    return cv2.imencode(".jpg", np.full((height, width, 3), 200, np.uint8), settings)[1].tobytes()


def claiming(width, height):
    data = jpeg()
    at = data.index(b"\xff\xc0") + 5
    return data[:at] + struct.pack(">HH", height, width) + data[at + 4 :]


def talk(live, script):
    async def main():
        async with asyncio.timeout(PATIENCE), aiohttp.ClientSession() as client:
            return await script(lambda: client.ws_connect(live.url + "camera"))

    return asyncio.run(main())


async def send(socket, data):
    await socket.send_bytes(data)
    return await socket.receive_json()


def test_frames_out_of_bounds_are_refused_and_the_next_sender_is_served():
    async def script(connect):
        for data, words in (
            (claiming(60000, 60000), "60000×60000"),
            (jpeg(1922, 16), "1920×1080"),
            (jpeg(8, 8), "16×16"),
            (jpeg(64, 48, cv2.IMWRITE_JPEG_PROGRESSIVE, 1), "no baseline JPEG"),
            (cv2.imencode(".png", np.zeros((32, 32), np.uint8))[1].tobytes(), "no baseline JPEG"),
            (jpeg()[:30], "no baseline JPEG"),
            (b"", "no baseline JPEG"),
        ):
            async with connect() as socket:
                assert words in (await send(socket, data))["problem"]
        async with connect() as socket:
            with pytest.raises((TypeError, ConnectionError)):  # it is closed, with no answer
                await send(socket, jpeg() + bytes(MOST_BYTES))
        assert not live.engine.frames
        while live._server._sender is not None:
            await asyncio.sleep(0.05)
        async with connect() as socket:
            return [await send(socket, data) for data in (jpeg()[:200], jpeg(1080, 1920))]

    with session(input="camera:browser") as live:
        assert talk(live, script) == [{"position": 1}, {"position": 2}]
        assert until(lambda: live.engine.latest).item.frame.height == 1920


def test_the_rate_is_limited():
    async def script(connect):
        async with connect() as socket:
            began = time.monotonic()
            answers = [await send(socket, jpeg()) for _ in range(200)]
            return sum(answer["position"] is not None for answer in answers), time.monotonic() - began

    with session(input={"path": "camera:browser", "rate": 2}) as live:
        taken, seconds = talk(live, script)
    assert 3 <= taken <= 3 + 2.2 * seconds < 200


def test_one_sender_at_a_time_and_a_silent_one_gives_way(monkeypatch):
    monkeypatch.setattr(server, "_SENDER_SECONDS", PATIENCE)

    async def script(connect):
        async with connect() as first:
            await send(first, jpeg())
            async with connect() as second:
                assert "Only one" in (await second.receive_json())["problem"]
            assert await send(first, jpeg()) == {"position": 2}
            await first.send_str("done")
            await first.receive()
        async with connect() as silent:
            assert await send(silent, jpeg()) == {"position": 3}
            monkeypatch.setattr(server, "_SENDER_SECONDS", 0)
            async with connect() as last:
                assert "took over" in (await silent.receive_json())["problem"]
                assert "position" in await send(last, jpeg())

    with session(input="camera:browser") as live:
        talk(live, script)


def test_no_frame_is_taken_for_another_input():
    async def script(connect):
        async with connect() as socket:
            return await socket.receive_json()

    with session() as live:
        assert "not camera:browser" in talk(live, script)["problem"]


class Device:
    """What OpenCV gives for a camera that sees a dark grey."""

    def __init__(self, number):
        self.isOpened = lambda: number in Device.present

    present = (1,)
    set = release = lambda *_: None
    get, getBackendName = lambda *_: 25, lambda _: "a test"

    def read(self):
        time.sleep(0.04)
        return True, np.full((36, 64, 3), 30, np.uint8)


def test_a_recording_runs_on_across_cameras_that_are_picked_from_the_list(monkeypatch, tmp_path):
    monkeypatch.setattr(cameras, "_capture", Device)
    monkeypatch.setattr(cameras.av, "enumerate_input_devices", lambda system: [])
    monkeypatch.chdir(tmp_path)
    with session(input={"path": "camera:demo", "size": "64x36"}) as live:
        picker, engine = live.controls.picker, live.engine
        for place in (2, -1, True, "camera:1", "/dev/video0"):
            with pytest.raises(PipelineError, match="no camera"):
                ask(live, do="camera", place=place)
        ask(live, do="search")
        until(lambda: not picker.searching)
        assert [each["address"] for each in picker.state()["offered"]] == ["camera:browser", "camera:demo", "camera:1"]
        monkeypatch.setattr(Device, "present", ())
        with pytest.raises(InputError, match="Cannot open camera:1"):
            ask(live, do="camera", place=2)
        monkeypatch.setattr(Device, "present", (1,))
        ask(live, do="record", on=True)
        for place in (1, 2, 1):
            ask(live, do="camera", place=place)
            assert picker.state()["chosen"] in engine.chain.as_yaml()
            count = engine.frames + 8
            until(lambda: engine.frames > count)  # noqa: B023
    [path] = tmp_path.glob("streamfilt-*.mp4")
    stamps, greys = np.array(pictures(path)).T
    assert stamps[0] < 0.1 and (np.diff(stamps) > 0).all() and np.count_nonzero(np.diff(abs(greys - 30) < 5)) == 2


def test_the_page_stops_the_output_and_records_more_beside_it(tmp_path):
    with session(output={"path": str(tmp_path / "talk.mkv"), "codec": "ffv1"}) as live:
        recordings = until(lambda: live.engine.frames and live.controls.recordings)
        for _ in range(3):
            ask(live, do="record", on=True, path=str(tmp_path / "mine.mkv"))
            count = live.engine.frames + 3
            until(lambda: live.engine.frames > count)  # noqa: B023
            ask(live, do="record", on=False)
            assert len(pictures(until(lambda: recordings.saved))) >= 3
    assert len(list(tmp_path.glob("talk*.mkv"))) == len(list(tmp_path.iterdir())) == 3


def test_a_recording_that_fails_is_named_and_the_picture_goes_on(monkeypatch, tmp_path):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("streamfilt.media.write.video_encoder.VideoEncoder.encode", full)
    with session() as live:
        ask(live, do="record", on=True)
        assert "Free some space" in until(lambda: live.controls.recordings.state()["problem"])
        count = live.engine.frames
        until(lambda: live.engine.frames > count + 3)
