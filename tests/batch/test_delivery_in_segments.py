"""Segments add up with `during`, with delivery formats and with copied frames."""

from rigs.clips import SOUND, ffmpeg, frame_kinds, probe, run, sound_packets, times, video_packets

from streamfilt.batch import worker_tasks
from streamfilt.config.document import Document
from streamfilt.config.validation import build

MOVING = "-f lavfi -i testsrc2=s=256x128:d=2"


def in_segments(clip, out, filters, **output):
    """The workers' tasks, one after the other, with segments of 0.6 s. Returns the summary and their number."""
    data = build(Document.load({"input": clip, "filters": filters, "output": {"path": out, **output}})).to_dict()
    plan = worker_tasks.plan(data, 0.6)
    paths = [f"{out}.{number}.segment" for number in range(len(plan))]
    for segment, path in zip(plan, paths):
        worker_tasks.run_segment(data, segment, path)
    summary, _ = worker_tasks.join(data, paths)
    return summary, len(plan)


def test_segments_copy_the_frames_outside_during(tmp_path):
    clip = ffmpeg(f"{MOVING} {SOUND} -c:v prores -c:a pcm_s16le -timecode 10:00:00:00", tmp_path / "in.mov")
    filters = [{"median": {"during": ["0.5-0.7", "10:00:01:10-10:00:01:12"]}}]
    summary, count = in_segments(clip, out := tmp_path / "out.mov", filters)
    single = run(clip, tmp_path / "single.mov", filters)
    changed = [n for n, (old, new) in enumerate(zip(video_packets(clip), video_packets(out))) if old != new]
    assert (count, changed, summary["copied"], single.copied) == (4, [13, 14, 15, 16, 17, 35, 36], 43, 43)
    assert video_packets(out) == video_packets(tmp_path / "single.mov") and summary["spans"] == single.spans
    assert b"".join(sound_packets(out)) == b"".join(sound_packets(clip)) and times(out) == times(clip)


def test_segments_of_xdcam_keep_its_gop(tmp_path):
    clip = ffmpeg(f"{MOVING} {SOUND} -c:v ffv1 -c:a pcm_s24le", tmp_path / "in.mkv")
    _, count = in_segments(clip, out := tmp_path / "out.mxf", ["median"], codec="xdcam")
    keyframes = {n for n, kind in enumerate(frame_kinds(out)) if kind == "I"}
    assert count == 3 and keyframes - {23, 47} == {0, 12, 24, 36, 48}  # a segment's last frames make a short GOP
    assert probe(out)["streams"][0]["bit_rate"] == "50000000" and times(out) == times(clip)


def test_segments_of_dnxhr_equal_a_single_run(tmp_path):
    clip = ffmpeg(f"{MOVING} -c:v ffv1", tmp_path / "in.mkv")
    in_segments(clip, out := tmp_path / "out.mxf", ["median"], codec="dnxhr", profile="lb")
    run(clip, tmp_path / "single.mxf", output={"codec": "dnxhr", "profile": "lb"})
    assert video_packets(out) == video_packets(tmp_path / "single.mxf") and times(out) == times(clip)


def test_segments_of_imx_stay_d10(tmp_path):
    rates = "-b:v 30M -minrate 30M -maxrate 30M -bufsize 1200000 -rc_init_occupancy 1200000"
    words = f"-f lavfi -i testsrc2=s=720x608:d=0.8 -c:v mpeg2video -pix_fmt yuv422p -g 1 -flags +low_delay {rates}"
    clip = ffmpeg(f"{words} -f mxf_d10", tmp_path / "in.mxf")
    summary, count = in_segments(clip, out := tmp_path / "out.mxf", [{"median": {"during": "0.55-0.65"}}])
    assert (count, summary["copied"], frame_kinds(out)) == (2, 17, "I" * 20)
    assert {len(packet) for packet in video_packets(out)} == {150_000}


def test_the_gop_timecodes_of_segments_run_on(tmp_path):
    clip = ffmpeg(f"{MOVING} -c:v prores -timecode 10:00:00:00", tmp_path / "in.mov")
    out = tmp_path / "out.mxf"
    in_segments(clip, out, ["median"], codec="xdcam")
    frames = probe(out, "-show_frames")["frames"]
    labels = [data["timecode"] for frame in frames for data in frame.get("side_data_list", []) if "timecode" in data]
    assert labels == sorted(set(labels)) and {"10:00:00:00", "10:00:00:24", "10:00:01:23"} <= set(labels)


def test_segments_from_matroska_equal_a_single_run(tmp_path):
    clip = ffmpeg(f"{MOVING}:r=24000/1001 -c:v utvideo", tmp_path / "in.mkv")
    for ending in ("mkv", "mov"):
        parts, single = tmp_path / f"parts.{ending}", tmp_path / f"single.{ending}"
        assert in_segments(clip, parts, ["median"], codec="huffyuv")[1] > 2
        run(clip, single, output={"codec": "huffyuv"})
        assert video_packets(parts) == video_packets(single) and times(parts) == times(single)
    assert probe(parts)["streams"][0]["avg_frame_rate"] == "24000/1001"
