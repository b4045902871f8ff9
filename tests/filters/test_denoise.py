import itertools
from dataclasses import replace
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from rigs.noisy_clips import framed, grainy, psnr, rounded, samples, street, through, weave
from skimage import data as photographs

import streamfilt as sf
from streamfilt.core.frame import Format, Frame
from streamfilt.filters._denoise import noise_estimator


def cleaned(clip, **values):
    return samples(through(framed(clip), "denoise", **values))


def levels(clip, **values):
    return np.array([frame.notes["sigma"] for frame in through(framed(clip), "denoise", **values)])


@pytest.mark.parametrize("sigma", [3, 10, 25])
def test_it_measures_the_noise_and_does_as_well_as_when_told(sigma):
    noisy = grainy(street(), sigma)
    assert np.abs(levels(noisy) / sigma - 1).max() < 0.15
    assert psnr(cleaned(noisy), street()) > psnr(cleaned(noisy, sigma=sigma), street()) - 0.5


def test_other_frames_help_and_later_ones_help_more():
    noisy = grainy(street(), 15)
    alone = psnr([sf.filters.denoise(frame) for frame in noisy], street())
    past, both = (psnr(cleaned(noisy, lookahead=lookahead), street()) for lookahead in (0, 4))
    assert psnr(noisy, street()) + 4 < alone < past - 1.5 < both - 2


def test_coarse_noise_that_is_stronger_in_the_dark():
    noisy = grainy(street(), 12 - street() / 25, blur=0.8)
    found = psnr(cleaned(noisy), street())
    assert found > psnr(noisy, street()) + 4.5
    assert found > psnr(cleaned(noisy, sigma=9), street()) + 2


def test_each_plane_has_its_own_level():
    chroma = street()[:, ::2, ::2].copy()
    noisy = grainy(chroma, 12)
    frames = [Frame(three, Format("yuv"), i) for i, three in enumerate(zip(street(), noisy, chroma))]
    y, u, v = zip(*(frame.planes for frame in through(frames, "denoise")))
    assert psnr(u, chroma) > psnr(noisy, chroma) + 3 and min(psnr(y, street()), psnr(v, chroma)) > 42


def test_bars_do_not_hide_the_noise():
    bars = ((0, 0), (70, 70), (40, 40))
    assert levels(np.pad(grainy(street(), 10), bars, constant_values=60)).min() > 8.5


def test_a_colour_picture():
    picture = photographs.astronaut()[:256, 100:356]
    noisy = grainy(picture, 20)
    apart = np.dstack([sf.filters.denoise(noisy[..., channel]) for channel in range(3)])
    assert psnr(sf.filters.denoise(noisy), picture) > psnr(apart, picture) + 1 > psnr(noisy, picture) + 8


@pytest.mark.parametrize("lookahead", [0, 4])
def test_nothing_crosses_a_cut(lookahead):
    first, second = grainy(street(6), 12), grainy(street(6, 300)[:, ::-1], 12)
    apart = np.concatenate([cleaned(shot, lookahead=lookahead) for shot in (first, second)])
    assert np.array_equal(cleaned(np.concatenate([first, second]), lookahead=lookahead), apart)


@pytest.mark.parametrize("lookahead", [0, 4])
@pytest.mark.parametrize("contrast", [-15, 15, 60])
def test_a_faint_fast_object_leaves_no_ghost(lookahead, contrast):
    masks = np.zeros(street().shape, bool)
    for i, mask in enumerate(masks):
        mask[40 + 60 * (i % 2) :][:20, 20 + 23 * i :][:, :20] = True
    truth = rounded(np.clip(street()[0], 40, 170) + contrast * masks.astype(int))
    error = cleaned(grainy(truth, 10), lookahead=lookahead) - truth.astype(float)
    assert abs(error[1:][masks[:-1]].mean()) < 0.8  # where it has just been
    assert abs(error[masks].mean()) < 3  # where it is: the faintest keeps four fifths of its contrast


def test_texture_is_told_from_noise_by_time():
    assert not levels(weave(), floor=2).any()
    assert levels(grainy(weave(), 8), floor=2).all()


def test_the_filter_fades_in_above_the_floor():
    noisy = grainy(street(), 6)
    none, part, whole = (np.abs(cleaned(noisy, floor=floor) - noisy.astype(int)).mean() for floor in (7, 5, 3))
    assert none == 0 and 0.2 * whole < part < 0.9 * whole
    assert np.array_equal(cleaned(noisy, sigma=0), noisy)


def test_force_overrules_the_floor():
    noisy = grainy(street(6), 6)
    assert np.array_equal(cleaned(noisy, floor=20), noisy)
    assert np.array_equal(cleaned(noisy, floor=20, force=True), cleaned(noisy))
    assert psnr(cleaned(street(6), force=True), street(6)) > 45


@pytest.mark.parametrize(("depth", "full_range"), [(10, False), (16, True)])
def test_deeper_samples_are_cleaned_alike(depth, full_range):
    noisy, form = grainy(street(6), 10), Format("gray", depth, full_range)
    frames = [Frame(((plane * form.unit).astype(np.uint16),), form, i) for i, plane in enumerate(noisy)]
    deep = samples(through(frames, "denoise"))
    assert deep.max() <= form.peak and psnr(deep / form.unit, cleaned(noisy)) > 48


@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (90, 1), (7, 9), (9, 200), (33, 47)])
@pytest.mark.parametrize("values", [{}, {"force": True}, {"sigma": 128}, {"sigma": 0.001}])
def test_any_size_and_layout(shape, values):
    random = np.random.default_rng(0)
    small = tuple(-(-side // by) for side, by in zip(shape, (2, 4)))
    for form, shapes in ((Format("yuv"), [shape, small, small]), (Format("rgb"), [shape] * 3)):
        for sigma in (0, 9):
            frames = [Frame(tuple(rounded(random.normal(90, sigma, s)) for s in shapes), form, i) for i in range(3)]
            for frame in through([*frames, replace(frames[0], interlaced=True)], "denoise", **values):
                assert [plane.shape for plane in frame.planes] == shapes
                assert all(np.abs(plane - 90.0).max() <= 5 * sigma for plane in frame.planes)


def test_a_frame_depends_only_on_its_reach():
    noisy = grainy(street(14), 2.8)
    whole = samples(through(framed(noisy), "denoise", threads=2, floor=2))
    assert np.array_equal(cleaned(noisy[3:13], floor=2)[4:6], whole[7:9]) and not np.array_equal(whole, noisy)


@pytest.mark.parametrize(("name", "least"), [("foreman", 34), ("mobile", 30.2)])
def test_real_footage_at_sigma_20(data, name, least):
    with av.open(str(data / f"clips/{name}_cif.264")) as container:
        clip = np.array([picture.to_ndarray()[:288] for picture in itertools.islice(container.decode(video=0), 30)])
    assert psnr(cleaned(grainy(clip, 20)), clip) > least


def test_noise_that_jpeg_has_chewed():
    noisy = np.array([cv2.imdecode(cv2.imencode(".jpg", f, [1, 70])[1], 0) for f in grainy(street(), 10, blur=0.5)])
    assert psnr(cleaned(noisy), street()) > psnr(noisy, street()) + 4


def through_x264(clip, crf):
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.height, encoder.width = clip.shape[1:]
    encoder.pix_fmt, encoder.time_base = "yuv420p", Fraction(1, 25)
    encoder.options, packets = {"crf": str(crf), "preset": "veryfast", "threads": "1"}, []
    for index, luma in enumerate(clip):
        frame = av.VideoFrame.from_ndarray(np.vstack([luma, np.full_like(luma[::2], 128)]), format="yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    frames = (frame for packet in [*packets, *encoder.encode(None), None] for frame in decoder.decode(packet))
    return np.array([frame.to_ndarray()[: encoder.height] for frame in frames])


def test_noise_that_an_encoder_has_thinned_is_not_underrated(monkeypatch):
    noisy = through_x264(grainy(street(), 12), 28)
    allowed_for = psnr(cleaned(noisy), street())
    monkeypatch.setattr(noise_estimator, "_MOST_UNDERSTATED", 1)
    assert allowed_for > psnr(cleaned(noisy), street()) + 0.3 > psnr(noisy, street()) + 1


def shadows(black):
    """A ramp from black to 60 levels above it, in six frames."""
    return np.tile(np.linspace(black, black + 60, 192), (6, 96, 1))


@pytest.mark.parametrize(
    ("depth", "full_range", "black"), [(8, True, 0), (8, False, 0), (8, False, 16), (10, False, 16)]
)
@pytest.mark.parametrize("white", [False, True])
def test_clipped_noise_leaves_no_lift(depth, full_range, black, white):
    form, truth = Format("gray", depth, full_range), shadows(black)
    noisy = np.maximum(np.random.default_rng(0).normal(truth, 20), black)
    if white:
        truth, noisy = ((251 if black else 255) - each for each in (truth, noisy))
    planes = np.rint(noisy * form.unit).astype(np.uint8 if depth == 8 else np.uint16)
    result = samples(through([Frame((plane,), form, i) for i, plane in enumerate(planes)], "denoise")) / form.unit
    dark = np.s_[..., 10:50]
    assert abs((noisy - truth)[dark].mean()) > 3.5 and abs((result - truth)[dark].mean()) < 0.8


def test_clipped_noise_in_each_channel_of_a_colour_picture():
    truth = np.dstack([shadows(0)[0], shadows(100)[0], shadows(0)[0, :, ::-1]])
    error = sf.filters.denoise(grainy(truth, 20)) - truth
    assert max(abs(error[:, 10:50, 0].mean()), abs(error[..., 1].mean()), abs(error[:, -50:-10, 2].mean())) < 1


def test_shadows_stay_where_noise_is_not_clipped_and_bars_are_black():
    truth = shadows(16)
    noisy = np.pad(grainy(truth, 4), ((0, 0), (32, 32), (0, 0)), constant_values=16)
    result = samples(through([Frame((p,), Format("gray", 8, False), i) for i, p in enumerate(noisy)], "denoise"))
    assert abs((result[:, 32:-32] - truth)[..., :20].mean()) < 0.3 and (result[:, :24] == 16).all()
