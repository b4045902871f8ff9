"""Draws samples/street.mp4: four seconds of the built-in street, with chimes for sound."""

from pathlib import Path

import av
import cv2
import numpy as np

from streamfilt.demo import Street

WIDTH, HEIGHT, RATE, SECONDS, SAMPLE_RATE = 960, 540, 25, 4, 48000


def chimes() -> np.ndarray:
    time = np.arange(SECONDS * SAMPLE_RATE) / SAMPLE_RATE
    sound = np.zeros((2, len(time)))
    for beat, semitones in enumerate((0, 4, 7, 12, 9, 7, 4)):
        since = np.maximum(time - beat / 2, 0)
        phase = 2 * np.pi * 392 * 2 ** (semitones / 12) * since
        note = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * np.exp(-4 * since) * np.minimum(since * 200, 1)
        sound += 0.12 * np.outer([1 - beat / 10, 0.4 + beat / 10], note)
    return sound.astype(np.float32)


def main() -> None:
    # Drawn larger and shrunk, so that things move by fractions of a pixel, as they do before a camera.
    street = Street(WIDTH * 8 // 3, HEIGHT * 8 // 3)
    with av.open(str(Path(__file__).with_name("street.mp4")), "w") as output:
        video = output.add_stream("libx264", RATE, {"crf": "13", "preset": "slow"}, width=WIDTH, height=HEIGHT)
        video.colorspace = video.color_primaries = video.color_trc = video.color_range = 1  # BT.709, limited range
        audio = output.add_stream("aac", SAMPLE_RATE, bit_rate=96000)
        for index in range(SECONDS * RATE):
            drawn = cv2.resize(street.frame(index), (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
            picture = av.VideoFrame.from_ndarray(drawn, "rgb24")
            output.mux(video.encode(picture.reformat(format="yuv420p", dst_colorspace="ITU709", dst_color_range=1)))
        sound = av.AudioFrame.from_ndarray(chimes(), "fltp", "stereo")
        sound.sample_rate, sound.pts = SAMPLE_RATE, 0
        output.mux([*video.encode(), *audio.encode(sound), *audio.encode()])


if __name__ == "__main__":
    main()
