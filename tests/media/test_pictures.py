import os

import av
import cv2
import numpy as np
import pytest
from PIL import Image, ImageCms, PngImagePlugin
from rigs.clips import cli, ffmpeg, listing, make, pictures, pixels, run, said, scene

import streamfilt as sf


def read(path):
    return cv2.imread(str(path), cv2.IMREAD_UNCHANGED)


@pytest.mark.parametrize("ending", [".png", ".tif"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 1), (9, 7), (9, 7, 3), (9, 7, 4)])
def test_a_picture_gives_what_the_array_function_gives(tmp_path, ending, dtype, shape):
    image = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype)
    cv2.imwrite(str(tmp_path / "in.png"), image)
    run(tmp_path / "in.png", tmp_path / f"out{ending}", ["fuzzy_median"])
    expected = sf.filters.fuzzy_median(image)
    if shape[-1] == 4:
        expected[..., 3] = image[..., 3]
    if ending == ".tif":  # OpenCV multiplies a TIFF's colours by its alpha
        ffmpeg("-i", tmp_path / "out.tif", tmp_path / "out.png")
    assert np.array_equal(read(tmp_path / "out.png"), expected)


def test_a_palette_picture(tmp_path):
    picture = ffmpeg("-i", make(tmp_path / "a.mkv", 1), "-pix_fmt", "pal8", tmp_path / "in.png")
    run(picture, tmp_path / "out.png")
    assert np.array_equal(read(tmp_path / "out.png"), sf.filters.median(read(picture)))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_rotation_is_applied_once_and_the_rest_kept(tmp_path, orientation):
    entries = b"\1\x0f\0\2\0\0\0\4Cam\0" + b"\1\x12\0\3\0\0\0\1\0" + bytes([orientation, 0, 0])
    exif = b"Exif\0\0MM\0*\0\0\0\x08\0\2" + entries + bytes(4)
    plain = cv2.imencode(".jpg", scene(1)[0])[1].tobytes()
    (tmp_path / "in.jpg").write_bytes(plain[:2] + b"\xff\xe1" + (len(exif) + 2).to_bytes(2, "big") + exif + plain[2:])
    for name in ("out.jpg", "out.png"):
        run(tmp_path / "in.jpg", tmp_path / name, ["none"])
        assert sf.metrics.psnr(*(cv2.imread(str(tmp_path / n)) for n in ("in.jpg", name))) > 33
        assert b"Cam\0" in (tmp_path / name).read_bytes()


@pytest.fixture
def shots(tmp_path):
    (folder := tmp_path / "shots").mkdir()
    for number in (1, 2, 10, 11):
        cv2.imwrite(str(folder / f"f{number}.png"), np.full((16, 16), number, np.uint8))
    (folder / "notes.txt").write_text("no picture")
    return folder


@pytest.mark.parametrize("pattern", ["", "*.png", "f%d.png"])
def test_folders_and_patterns_are_read_in_natural_order(shots, tmp_path, pattern):
    run(shots / pattern, tmp_path / "out.mkv", output={"codec": "ffv1"})
    assert pixels(tmp_path / "out.mkv", "gray")[:, 0, 0].tolist() == [1, 2, 10, 11]


def test_pictures_of_mixed_kinds_keep_their_names_and_kinds(shots, tmp_path):
    cv2.imwrite(str(shots / "f3.png"), np.full((8, 20, 4), 300, np.uint16))
    run(shots, f"{tmp_path}/out/", ["weather"])
    assert listing(tmp_path / "out") == ["f1.png", "f10.png", "f11.png", "f2.png", "f3.png"]
    assert all(np.array_equal(read(tmp_path / "out" / name), read(shots / name)) for name in listing(tmp_path / "out"))
    assert len(pictures(run(shots, tmp_path / "out.mp4").output)) == 5


def test_a_numbered_output_counts_from_one_and_replaces_nothing(tmp_path):
    clip = make(tmp_path / "in.mkv", 3)
    run(clip, tmp_path / "out" / "f%03d.jpg")
    assert listing(tmp_path / "out") == ["f001.jpg", "f002.jpg", "f003.jpg"]
    assert sf.metrics.psnr(pixels(clip)[2], read(tmp_path / "out" / "f003.jpg")[..., ::-1]) > 30
    with pytest.raises(sf.PipelineError, match="already exists"):
        run(clip, tmp_path / "out" / "f%03d.jpg")


def test_many_frames_do_not_fit_one_picture(tmp_path):
    with pytest.raises(sf.PipelineError, match=r"out%04d\.png"):
        run(make(tmp_path / "in.mkv", 3), tmp_path / "out.png")
    assert listing(tmp_path) == ["in.mkv"]


def test_a_folder_cannot_be_cleaned_onto_itself(shots):
    with pytest.raises(sf.PipelineError, match="is the input"):
        run(shots, shots, overwrite=True)


def test_a_damaged_picture_is_skipped_and_named(shots, tmp_path):
    (shots / "f5.png").write_bytes(b"not a picture")
    summary = run(shots)
    assert (summary.frames, summary.damaged) == (4, 1) and "f5.png" in summary.warnings[0]
    with pytest.raises(sf.InputError, match=r"f5\.png"):
        run(shots, input={"strict": True})


def test_an_animated_png_is_a_video_and_further_pages_are_named(tmp_path):
    pages = [np.full((16, 16, 3), 60 * i, np.uint8) for i in range(3)]
    with av.open(str(tmp_path / "moving.png"), "w", format="apng") as container:
        stream = container.add_stream("apng", 10, width=16, height=16, pix_fmt="rgb24")
        for page in pages:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(page, "rgb24")))
        container.mux(stream.encode())
    cv2.imwritemulti(str(tmp_path / "pages.tif"), pages)
    assert run(tmp_path / "moving.png").frames == 3
    summary = run(tmp_path)
    assert summary.frames == 2 and "moving.png, pages.tif" in summary.warnings[0]


PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def profiled(path, mode="RGB", **options):
    Image.fromarray(scene(1)[0]).convert(mode).save(path, icc_profile=PROFILE, **options)
    return path


@pytest.mark.parametrize("target", ["png", "jpg", "tif", "webp"])
@pytest.mark.parametrize("source", ["png", "jpg", "tif", "webp"])
def test_a_picture_keeps_its_icc_profile(tmp_path, source, target):
    out = tmp_path / f"out.{target}"
    assert "ICC" not in said(run(profiled(tmp_path / f"in.{source}"), out))
    with Image.open(out) as picture:
        assert picture.info["icc_profile"] == PROFILE and np.array(picture).shape == (64, 96, 3)


def test_a_profile_goes_into_mp4_and_is_named_where_it_has_no_place(tmp_path):
    picture = profiled(tmp_path / "in.png")
    assert "ICC" not in said(run(picture, tmp_path / "out.mp4")) and PROFILE in (tmp_path / "out.mp4").read_bytes()
    assert "ICC profile" in said(run(picture, tmp_path / "out.bmp"))
    assert "ICC profile" in said(run(picture, tmp_path / "out.avi"))
    assert "ICC profile" in said(run(picture, tmp_path / "gray.png", color="gray"))


def test_no_side_data_or_name_crashes_the_process(tmp_path):
    """In a process of its own, as the fault was a double free. Each file reaches the decoder by another way."""
    (folder := tmp_path / "in").mkdir()
    notes = PngImagePlugin.PngInfo()
    notes.add(b"tEXt", b"Caf\xe9\0cr\xe8me")
    picture = profiled(folder / "palette.png", "P", pnginfo=notes)
    profiled(folder / "animated.png", save_all=True, append_images=[Image.new("RGB", (96, 64))])
    profiled(folder / os.fsdecode(b"caf\xe9.tif"), description=b"cr\xe8me")
    profiled(folder / "misnamed.jpg", format="PNG")
    ffmpeg("-i", picture, "-c", "copy", folder / "movie.mov")
    mask = f"[{{median: {{protect: [{picture}]}}}}]"
    (tmp_path / "p.yaml").write_text(f"filters: {mask}\noutput: {{path: x.mov, codec: png}}\n")
    done = cli("batch", tmp_path / "p.yaml", *folder.iterdir(), "--output-dir", tmp_path / "out", "--jobs", 1)
    assert "5 done" in done.stderr, done.stderr


def test_exr_pictures_keep_their_shades(tmp_path):
    ramp = np.broadcast_to(np.linspace(0, 1, 96, dtype=np.float32), (3, 3, 8, 96))
    ramp.tofile(tmp_path / "ramp.raw")
    ffmpeg("-f rawvideo -s 96x8 -pix_fmt gbrpf32le -i", tmp_path / "ramp.raw", "-format", "half", tmp_path / "%d.exr")
    assert run(tmp_path / "%d.exr", tmp_path / "out" / "%d.exr").frames == 3
    row = np.frombuffer(pictures(tmp_path / "out" / "3.exr")[0].planes[0], np.float32)[:96]
    assert row == pytest.approx(ramp[0, 0, 0], abs=0.002)
