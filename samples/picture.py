"""Draws docs/img/weather.jpg: one frame of the sample clip under snow, before and after `weather`."""

import tempfile
from pathlib import Path

import cv2

import streamfilt as sf

HERE = Path(__file__).parent
FRAME = 32


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sf.run(
            {
                "input": {"path": HERE / "street.mp4", "frames": FRAME + 20},
                "seed": 1,
                "noise": ["snow"],
                "filters": ["weather"],
                "output": {"path": f"{folder}/%d.png", "view": "side_by_side"},
            }
        )
        both = cv2.imread(f"{folder}/{FRAME}.png")
    half = both.shape[1] // 2
    both[:, half - 3 : half + 3] = 255
    for left, word in ((0, "before"), (half, "after")):
        cv2.putText(both, word, (left + 22, 48), cv2.FONT_HERSHEY_DUPLEX, 1.2, (255, 255, 255), 2, cv2.LINE_AA)
    (HERE.parent / "docs" / "img").mkdir(exist_ok=True)
    cv2.imwrite(str(HERE.parent / "docs" / "img" / "weather.jpg"), both, [cv2.IMWRITE_JPEG_QUALITY, 90])


if __name__ == "__main__":
    main()
