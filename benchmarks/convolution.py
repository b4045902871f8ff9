"""Our convolutions beside OpenCV's, on `weather`'s U-Net at 1080p and one thread: python -m benchmarks.convolution

It needs the `training` extra, and onnx. `cv2.dnn` gets tiles, which suit it best, and is not charged for their overlap.
"""

import io

import cv2
import numpy as np
import torch

from streamfilt.filters._kernel_prediction import convolution, features, unet
from training.networks import Restorer

from .timing import race, show

HEIGHT, WIDTH, TILES = 544, 960, 4


class Body(Restorer):
    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.body(inputs)


def main() -> None:
    cv2.setNumThreads(1)
    tile = torch.rand(1, features.FEATURES, HEIGHT // TILES, WIDTH // TILES)
    torch.onnx.export(Body(), (tile,), exported := io.BytesIO(), dynamo=False, opset_version=13)
    network = cv2.dnn.readNetFromONNX(np.frombuffer(exported.getvalue(), np.uint8))
    inputs, enter = convolution.tensor(features.FEATURES, HEIGHT, WIDTH) + 1, unet.load("weather")["enter"]

    def theirs() -> None:
        for _ in range(TILES**2):
            network.setInput(tile.numpy())
            network.forward()

    show(
        "the U-Net's convolutions",
        *race(lambda: unet.body("weather", enter(inputs, WIDTH), WIDTH), theirs, 5),
        "cv2.dnn",
    )


if __name__ == "__main__":
    main()
