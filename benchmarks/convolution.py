"""Our convolutions beside OpenCV's, on `weather`'s U-Net at 1080p and one thread: python -m benchmarks.convolution

It needs the `training` extra, and onnx. `cv2.dnn` gets tiles, which suit it best, and is charged neither for their
overlap nor for the features, the head and the mix, which our time includes.
"""

import io

import cv2
import numpy as np
import torch

from streamfilt.filters._kernel_prediction import candidates, features, unet
from training.networks import LARGE, Restorer

from .timing import race, show

HEIGHT, WIDTH, TILES = 544, 960, 4


class Body(Restorer):
    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.body(inputs)


def main() -> None:
    cv2.setNumThreads(1)
    tile = torch.rand(1, features.count(LARGE.planes), HEIGHT // TILES, WIDTH // TILES)
    torch.onnx.export(Body(LARGE).eval(), (tile,), exported := io.BytesIO(), dynamo=False, opset_version=13)
    network = cv2.dnn.readNetFromONNX(np.frombuffer(exported.getvalue(), np.uint8))
    luma = np.ones((LARGE.planes, 2 * HEIGHT, 2 * WIDTH), np.uint8)
    inputs = candidates.Inputs(luma, np.ones((6, HEIGHT, WIDTH), np.uint8), (0, 0))

    def theirs() -> None:
        for _ in range(TILES**2):
            network.setInput(tile.numpy())
            network.forward()

    show(
        "the U-Net's convolutions",
        *race(lambda: unet.predict(unet.load_network("weather"), inputs), theirs, 5),
        "cv2.dnn",
    )


if __name__ == "__main__":
    main()
