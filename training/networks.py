"""The networks in PyTorch. streamfilt runs the same layers, by the same names, in 16-bit integers."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from streamfilt.filters._kernel_prediction import features
from streamfilt.filters._kernel_prediction.candidates import FEW_PLANES, PLANES
from streamfilt.filters._kernel_prediction.unet import CHROMA_BOOST, RESIDUAL_GAIN

from .batches import Batch


class Widths(NamedTuple):
    planes: int
    """That the network sees."""
    mixed: int
    """Of those, how many the result is mixed from."""
    half: int
    """Channels at half size, and in the head."""
    quarter: int
    deep: int
    """Channels from an eighth on."""


LARGE = Widths(PLANES, mixed=12, half=16, quarter=32, deep=32)
SMALL = Widths(FEW_PLANES, mixed=8, half=8, quarter=16, deep=16)
_MOST_SCORE = 40 * math.log(2)  # as in the product


def _same(inputs: int, outputs: int, size: int = 3) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, size, padding=size // 2)


def _halving(inputs: int, outputs: int) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 2, stride=2)


def _initialise(network: nn.Module) -> None:
    for layer in network.children():
        nn.init.kaiming_normal_(layer.weight, a=0.7)
        if layer.bias is not None:
            nn.init.zeros_(layer.bias)
    network.to(memory_format=torch.channels_last)


def _halved_precision(network: nn.Module) -> torch.autocast:
    """While training, on a processor that has bfloat16: it does the convolutions in half the time."""
    return torch.autocast(
        "cpu", torch.bfloat16, network.training and torch.cpu.get_capabilities().get("avx512_bf16", False)
    )


def _channels_first(layer: nn.Linear, inputs: Tensor) -> Tensor:
    """The layer's outputs in floats, with the channels in front: PyTorch is slow along a short last axis."""
    outputs = torch.addmm(layer.bias[:, None], layer.weight, inputs.flatten(0, -2).T)
    return outputs.float().unflatten(1, inputs.shape[:-1])


class Restorer(nn.Module):
    """A U-Net from half size down to a sixteenth, and a head that weighs each pixel's candidates."""

    def __init__(self, widths: Widths) -> None:
        super().__init__()
        self.planes, self.mixed, half, quarter, deep = widths
        self.enter = _same(features.count(self.planes), half, 1)
        self.encode2 = _same(half, half)
        self.down4, self.encode4 = _halving(half, quarter), _same(quarter, quarter)
        self.down8, self.encode8 = _halving(quarter, deep), _same(deep, deep)
        self.down16, self.encode16 = _halving(deep, deep), _same(deep, deep)
        self.up8, self.decode8 = _same(deep, deep), _same(deep, deep)
        self.up4, self.decode4 = _same(deep, quarter, 1), _same(quarter, half)
        self.up2 = _same(half, 4 * half, 1)
        self.context = nn.Linear(half, 4 * half)
        self.own = nn.Linear(self.planes, half, bias=False)
        self.luma = nn.Linear(half, self.mixed)
        self.chroma = nn.Linear(half, 3)
        _initialise(self)
        with torch.no_grad():  # to begin with, little changes
            for head in (self.luma, self.chroma):
                head.weight *= 0.2
                head.bias -= 3
            self.luma.bias[0] = 0

    def body(self, inputs: Tensor) -> Tensor:
        half = F.relu_(self.encode2(F.relu_(self.enter(inputs))))
        quarter = F.relu_(self.encode4(F.relu_(self.down4(half))))
        eighth = F.relu_(self.encode8(F.relu_(self.down8(quarter))))
        sixteenth = self.up8(F.relu_(self.encode16(F.relu_(self.down16(eighth)))))
        eighth = F.relu_(self.decode8(eighth + F.interpolate(sixteenth, scale_factor=2.0)))
        quarter = F.relu_(self.decode4(quarter + F.interpolate(self.up4(eighth), scale_factor=2.0)))
        return half + F.pixel_shuffle(self.up2(quarter), 2)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """The change of luma at the batch's phase of each 2×2 block, and that of U and V in every other row."""
        with _halved_precision(self):
            half = self.body(batch.inputs.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
            own = batch.inputs[..., batch.phase * self.planes :][..., : self.planes]
            context = F.linear(half, self.context.weight.chunk(4)[batch.phase], self.context.bias.chunk(4)[batch.phase])
            scores = _channels_first(self.luma, F.relu_(self.own(own) + context))
            colour_scores = _channels_first(self.chroma, half[:, ::2])

        # The first score is the residual. In the softmax its place is the pixel's own, whose odds are 1.
        residual, scores = scores.split([1, self.mixed - 1])
        odds = scores.clamp(max=_MOST_SCORE).exp()
        change = (odds * batch.steps[1 : self.mixed]).sum(0) / (1 + odds.sum(0)) + RESIDUAL_GAIN * residual[0]

        odds = colour_scores.clamp(max=_MOST_SCORE).exp()
        to_past, to_future, boosted = odds / (1 + odds.sum(0))
        here, past, future, _ = batch.chroma.split(2)
        return change, (past - here) * to_past + (future - here) * to_future + CHROMA_BOOST * (here - 128) * boosted


class Detector(nn.Module):
    """For each 16×16 cell, the log-odds of bright weather, dark weather and dirt against dry, and of lying sideways."""

    def __init__(self, first: int = 16, quarter: int = 24, deep: int = 32) -> None:
        super().__init__()
        self.enter = _same(features.count(PLANES), first, 1)
        self.down4, self.encode4 = _halving(first, quarter), _same(quarter, quarter)
        self.down8, self.encode8 = _halving(quarter, deep), _same(deep, deep)
        self.down16, self.encode16 = _halving(deep, deep), _same(deep, deep)
        self.gather = _same(deep, deep)
        self.odds = _same(deep, 4, 1)
        _initialise(self)

    def forward(self, inputs: Tensor) -> Tensor:
        planes = inputs.permute(0, 3, 1, 2)
        *hidden, last = self.children()
        with _halved_precision(self):
            for layer in hidden:
                planes = F.relu_(layer(planes))
        return last(planes.float())
