"""FFmpeg's own filters, for what PyAV cannot do to a picture directly."""

import struct
from collections.abc import Iterable, Iterator
from typing import Any

import av
import av.filter
from av import VideoFrame

_COMBED = 0.25  # least share of the pictures that are combed
_ONE_ORDER = 0.8  # least share of those that agree on the field order


def _open(like: VideoFrame) -> tuple[Any, Any]:
    graph = av.filter.Graph()
    graph.threads = 1
    source = graph.add(
        "buffer",
        f"video_size={like.width}x{like.height}:pix_fmt={like.format.name}:pixel_aspect=1/1"
        f":time_base={like.time_base or '1/25'}:colorspace={int(like.colorspace)}:range={int(like.color_range)}",
    )
    return graph, source


def _chain(like: VideoFrame, *filters: str) -> Any:
    graph, source = _open(like)
    nodes = (graph.add(*text.split("=", 1)) for text in (*filters, "buffersink"))
    graph.link_nodes(source, *nodes).configure()
    return graph


def _drain(graph: Any) -> Iterator[VideoFrame]:
    while True:
        try:
            yield graph.pull()
        except (av.BlockingIOError, av.EOFError):
            return


def through(picture: VideoFrame, *filters: str) -> VideoFrame | None:
    """One picture through a chain of filters such as `transpose=clock`."""
    graph = _chain(picture, *filters)
    graph.push(picture)
    graph.push(None)
    return next(_drain(graph), None)


def writable_copy(picture: VideoFrame) -> VideoFrame:
    """A copy with the same flags and side data (field order, captions), which PyAV cannot set by hand."""
    copy = through(picture, "null")
    assert copy is not None
    copy.make_writable()
    return copy


def without_profile(picture: VideoFrame) -> VideoFrame:
    """The picture without its ICC profile. On a PNG that has one, PyAV's `side_data` frees memory twice."""
    bare = through(picture, "sidedata=mode=delete:type=ICC_PROFILE")
    assert bare is not None
    return bare


def flagged(picture: VideoFrame, scan: str) -> VideoFrame:
    """The picture, marked as `tff`, `bff` or `prog`."""
    marked = through(picture, f"setfield={scan}")
    assert marked is not None
    return marked


def top_field_first(picture: VideoFrame) -> bool:
    return through(picture, "select=eq(interlace_type,TOPFIRST)") is not None


def display_matrix(picture: VideoFrame) -> tuple[int, ...] | None:
    """How a player turns or mirrors the picture, if it does."""
    data = picture.side_data.get("DISPLAYMATRIX")
    matrix = struct.unpack("9i", bytes(data)[:36]) if data else None
    return matrix if matrix and (matrix[0] <= 0 or matrix[4] <= 0 or matrix[1] or matrix[3]) else None


def upright(picture: VideoFrame) -> VideoFrame:
    """The picture with its display matrix applied to the pixels."""
    matrix = display_matrix(picture)
    if not matrix:
        return picture
    turned = abs(matrix[1]) > abs(matrix[0])
    across, down = (matrix[3], matrix[1]) if turned else (matrix[0], matrix[4])
    wanted = {"transpose=cclock_flip": turned, "hflip": across < 0, "vflip": down < 0}
    # `copy` undoes the negative row stride that `vflip` leaves.
    filters = [*(name for name, used in wanted.items() if used), "copy", "sidedata=mode=delete:type=DISPLAYMATRIX"]
    return through(picture, *filters) or picture


def with_palette(picture: VideoFrame) -> VideoFrame:
    """The picture in the 256 colours that suit it best. One that has no more than that keeps them exactly."""
    graph, source = _open(picture)
    split = graph.add("split")
    choose = graph.add("palettegen", "stats_mode=single")
    use = graph.add("paletteuse", "new=1:dither=sierra2_4a")
    graph.link_nodes(source, split, use, graph.add("buffersink"))
    split.link_to(choose, 1, 0)
    choose.link_to(use, 0, 1)
    graph.configure()
    graph.push(picture)
    graph.push(None)
    return graph.pull()  # type: ignore[no-any-return]


def unflagged_parity(runs: Iterable[list[VideoFrame]]) -> str | None:
    """`tff` or `bff` if runs of pictures are combed though none is flagged as interlaced, by FFmpeg's idet."""
    combed, count = [], 0
    for run in runs:
        if any(picture.interlaced_frame for picture in run):
            return None
        run = [
            p for p in run if (p.width, p.height, p.format.name) == (run[0].width, run[0].height, run[0].format.name)
        ]
        if run:
            graph = _chain(run[0], "idet")
            for picture in (*run, None):
                graph.push(picture)
            combed += [top_field_first(picture) for picture in _drain(graph) if picture.interlaced_frame]
            count += len(run)
    # Fine detail passes for combing too, but with no steady field order.
    top = sum(combed)
    steady = max(top, len(combed) - top) > max(_COMBED * count, _ONE_ORDER * len(combed))
    return None if not steady else "tff" if 2 * top > len(combed) else "bff"


def deinterlaced(pictures: Iterable[VideoFrame], parity: str | None = None) -> Iterator[VideoFrame]:
    """One progressive picture for each picture, by bwdif. Without a `parity`, only flagged ones are changed."""
    graph, shape = None, None
    how = f"deint=all:parity={parity}" if parity else "deint=interlaced"
    timings: list[tuple[Any, ...]] = []

    def results() -> Iterator[VideoFrame]:
        for result in _drain(graph):
            result.pts, result.duration, result.time_base = timings.pop(0)
            yield result

    for picture in pictures:
        if shape != (picture.width, picture.height, picture.format.name):
            shape = picture.width, picture.height, picture.format.name
            if graph:
                graph.push(None)
                yield from results()
            graph = _chain(picture, f"bwdif=mode=send_frame:{how}")
        assert graph
        timings.append((picture.pts, picture.duration, picture.time_base))
        graph.push(picture)
        yield from results()
    if graph:
        graph.push(None)
        yield from results()
