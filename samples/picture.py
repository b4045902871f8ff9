"""Draws docs/img/weather.jpg: the sample clip under snow and a thin caption, before and after `weather`.

The upper row is at half size, and the lower is a crop at 1:1.
"""

from pathlib import Path

import av
import cv2
import numpy as np

import streamfilt as sf

HERE = Path(__file__).parent
FRAME = 40
CROP = np.s_[20:250, 20:500]
GAP = 6  # pixels of white between the parts


def captioned(picture: np.ndarray) -> np.ndarray:
    picture = picture.copy()
    cv2.putText(picture, "LIVE 11:41  Mill Hill", (40, 70), cv2.FONT_HERSHEY_SIMPLEX, 0.8, (255,) * 3, 1, cv2.LINE_AA)
    return picture


def column(picture: np.ndarray, word: str) -> np.ndarray:
    small = cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    cv2.putText(small, word, (395, 28), cv2.FONT_HERSHEY_DUPLEX, 0.7, (255,) * 3, 1, cv2.LINE_AA)
    return np.vstack([small, np.full_like(small[:GAP], 255), picture[CROP]])


def main() -> None:
    with av.open(str(HERE / "street.mp4")) as file:
        street = [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)][: FRAME + 20]
    snowy = [captioned(sf.noise.snow(picture, seed=1, frame=number)) for number, picture in enumerate(street)]
    cleaned = list(sf.stream(snowy, filters=["weather"]))
    before, after = column(snowy[FRAME], "before"), column(cleaned[FRAME], "after")
    both = np.hstack([before, np.full_like(before[:, :GAP], 255), after])
    cv2.imwrite(str(HERE.parent / "docs/img/weather.jpg"), both[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 93])


if __name__ == "__main__":
    main()
