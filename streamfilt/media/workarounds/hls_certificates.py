"""Opens HLS over HTTPS where FFmpeg does not know the certificate authorities by itself.

av 19 verifies each segment's server, but its HLS demuxer does not hand `ca_file` on to those connections. So each
is made here, by FFmpeg's own protocols. The demuxer then sees no redirects and no cookies. av 18 does not verify.
"""

import contextlib
import errno
from typing import Any

import av

_BLOCK = 32768


def may_explain(error: av.FFmpegError, options: dict[str, str]) -> bool:
    """Whether opening may have failed only because the segments' server was refused."""
    like_refusal = isinstance(error, av.InvalidDataError) or error.errno == errno.EIO
    return like_refusal and "ca_file" in options and av.library_versions["libavformat"][0] >= 63


def open_hls(url: str, options: dict[str, str], timeout: float | None) -> Any:
    return av.open(
        url,
        format="hls",
        options={**options, "http_persistent": "0", "http_multiple": "0"},  # these work only on FFmpeg's own files
        timeout=timeout,
        buffer_size=_BLOCK,
        io_open=lambda part, _, own: _Download(part, own | options, timeout),
    )


class _Download:
    """A URL's bytes. A failure ends them, as the demuxer steps over a bad segment but not over an exception."""

    def __init__(self, url: str, options: dict[str, str], timeout: float | None) -> None:
        self._container: Any = None
        self._packets: Any = iter(())
        self._rest = b""
        with contextlib.suppress(av.FFmpegError):
            options = {**options, "raw_packet_size": str(_BLOCK)}
            self._container = av.open(url, format="data", options=options, timeout=timeout)
            self._packets = self._container.demux()

    def read(self, size: int) -> bytes:
        with contextlib.suppress(av.FFmpegError):
            self._rest = self._rest or bytes(next(self._packets, b""))
        data, self._rest = self._rest[:size], self._rest[size:]
        return data

    def close(self) -> None:
        if self._container is not None:
            self._container.close()
