"""An OpenCV camera loop with one more line: each frame is cleaned before it is used.

    python examples/webcam.py                 camera 0, until Ctrl-C
    python examples/webcam.py clip.mp4        or anything else that cv2.VideoCapture opens

streamfilt installs the OpenCV that has no windows, so this records clean.avi where you might call cv2.imshow.
"""

import argparse
import contextlib

import cv2

import streamfilt as sf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", nargs="?", default="0", help="a camera's number, a file or a URL")
    parser.add_argument("--output", default="clean.avi")
    parser.add_argument("--filter", default="auto")
    arguments = parser.parse_args()

    capture = cv2.VideoCapture(int(arguments.source) if arguments.source.isdecimal() else arguments.source)
    if not capture.isOpened():
        raise SystemExit(f"Cannot open {arguments.source}. `streamfilt cameras` lists the cameras.")
    rate = capture.get(cv2.CAP_PROP_FPS)
    size = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
    writer = cv2.VideoWriter(arguments.output, cv2.VideoWriter.fourcc(*"MJPG"), rate if rate > 0 else 30, size)
    cleaner = sf.Cleaner([arguments.filter], order="bgr")

    with contextlib.suppress(KeyboardInterrupt):
        while True:
            good, frame = capture.read()
            if not good:
                break
            writer.write(cleaner(frame))
            print(f"{cleaner.mask.mean():6.1%} changed; found: {', '.join(cleaner.found) or 'nothing'}")
    capture.release()
    writer.release()


if __name__ == "__main__":
    main()
