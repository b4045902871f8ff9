"""One `streamfilt live`, from opening the port to naming the recording."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import os
import socket
import threading
import time
from collections.abc import Callable

from aiohttp import web

from ..config.model import Pipeline
from ..errors import StreamfiltError
from ..media.open_sink import open_sink
from ..media.realtime.live_source import LiveSource
from ..pipeline.frame_work import cores
from ..pipeline.signals import stop_on_signal
from ..pipeline.summary import Summary
from . import access_control
from .engine import Engine, Processed
from .filter_chain import FilterChain
from .recorder import Recorder
from .server import Server

_MOST_THREADS = 8


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host.strip("[]"), port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        remedy = "Choose another --port, or 0 for any." if number == errno.EADDRINUSE else "Check --host and --port."
        why = os.strerror(number) if number > 0 else "there is no such address"
        raise StreamfiltError(f"Cannot listen on {host}, port {port}: {why}. {remedy}") from None


class Session:
    """Serves the page on `listener`. `note` is a line for the page to show about its input.

    `warn` is told at once when the output first gets a frame that a filter has missed.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        source: LiveSource,
        listener: socket.socket,
        note: str = "",
        warn: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._warn = warn
        self._pipeline, self._source, self._listener = pipeline, source, listener
        self.stop = threading.Event()
        threads = pipeline.threads or min(cores(), _MOST_THREADS)
        self.engine = Engine(
            source, FilterChain(pipeline), threads, self._deliver, recording=pipeline.output is not None
        )
        host, port = listener.getsockname()[:2]
        self.token = access_control.token_for(host)
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{port}/" + f"?token={self.token}" * bool(self.token)
        facts = {"input": source.name, "note": note, "recording": pipeline.output is not None}
        self._server = Server(self.engine, self.token, facts)
        self._recorder: Recorder | None = None

    def run(self, serving: Callable[[], None] = lambda: None) -> Summary:
        """Serve until Ctrl-C, `stop` or the end of the source. `serving` is called once the page is there."""
        began, pipeline, engine = time.monotonic(), self._pipeline, self.engine
        with stop_on_signal(self.stop):
            if pipeline.output:
                sink = open_sink(pipeline.output, self._source, pipeline.overwrite)
                self._recorder = Recorder(sink, pipeline.output.view)
            try:
                asyncio.run(self._serve(serving))
            finally:
                engine.stop()
                seconds = time.monotonic() - began
                output = self._recorder.finish() if self._recorder else None
        if engine.error:
            raise engine.error
        warnings = [*self._source.warnings, *(self._recorder.warnings if self._recorder else ())]
        if output and engine.skipped:
            warnings.append(f"{engine.skipped} frames went out without a filter that was compiling or had failed.")
        return Summary(
            frames=engine.frames,
            dropped=self._source.dropped,
            damaged=self._source.damaged,
            seconds=seconds,
            fps=engine.frames / seconds,
            input=self._source.name,
            output=output,
            warnings=warnings,
            interrupted=self.stop.is_set(),
        )

    async def _serve(self, serving: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        runner = web.AppRunner(self._server.app, access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        reporting = asyncio.create_task(self._server.report_forever())
        try:
            await web.SockSite(runner, self._listener).start()
            self.engine.start()
            serving()
            while not (self.stop.is_set() or self.engine.ended.is_set() or (self._recorder and self._recorder.error)):
                await asyncio.sleep(0.05)
        finally:
            self._source.stop()
            reporting.cancel()
            await self._server.say_goodbye()
            await runner.cleanup()

    def _deliver(self, result: Processed) -> None:
        with contextlib.suppress(RuntimeError):  # the server has ended before the last frame
            self._loop.call_soon_threadsafe(self._server.show, result)
        if self._recorder:
            if result.skipped and self.engine.skipped == 1:
                why = "has failed" if result.faults else "is compiling (`streamfilt warmup` does that ahead)"
                self._warn(f"From {result.item.frame.time:.1f} s, the output goes without a filter that {why}.")
            self._recorder.add(result.item)
