"""The networks in PyTorch. streamfilt runs the same layers, by the same names, in 16-bit integers."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from streamfilt.filters._kernel_prediction.candidates import PLANES
from streamfilt.filters._kernel_prediction.unet import CHROMA_BOOST, RESIDUAL_GAIN

from .batches import INPUTS, Batch


def _same(inputs: int, outputs: int, size: int = 3) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, size, padding=size // 2)


def _initialise(network: nn.Module) -> None:
    for layer in network.children():
        nn.init.kaiming_normal_(layer.weight, a=0.7)
        if layer.bias is not None:
            nn.init.zeros_(layer.bias)


class Restorer(nn.Module):
    """A U-Net from half size down to a sixteenth, and a head that weighs each pixel's candidates."""

    def __init__(self, first: int = 20, half: int = 24, deep: int = 32, hidden: int = 16) -> None:
        super().__init__()
        self.enter, self.encode2 = _same(INPUTS, first, 1), _same(first, half)
        self.down4, self.encode4 = nn.Conv2d(half, deep, 2, 2), _same(deep, deep)
        self.down8, self.encode8 = nn.Conv2d(deep, deep, 2, 2), _same(deep, deep)
        self.down16, self.encode16 = nn.Conv2d(deep, deep, 2, 2), _same(deep, deep)
        self.up8, self.decode8 = _same(deep, deep), _same(deep, deep)
        self.up4, self.decode4 = _same(deep, deep, 1), _same(deep, deep)
        self.up2 = _same(deep, 4 * half, 1)
        self.context, self.own = nn.Linear(half, 4 * hidden), nn.Linear(PLANES, hidden, bias=False)
        self.luma, self.chroma = nn.Linear(hidden, PLANES), nn.Linear(half, 3)
        self.mixed = (torch.arange(PLANES) < PLANES - 1).float()
        _initialise(self)
        with torch.no_grad():
            for head in (self.luma, self.chroma):
                head.weight *= 0.2
                head.bias -= 3
            self.luma.bias[-1] = 0

    def body(self, inputs: Tensor) -> Tensor:
        half = F.relu_(self.encode2(F.relu_(self.enter(inputs))))
        quarter = F.relu_(self.encode4(F.relu_(self.down4(half))))
        eighth = F.relu_(self.encode8(F.relu_(self.down8(quarter))))
        deepest = self.up8(F.relu_(self.encode16(F.relu_(self.down16(eighth)))))
        eighth = F.relu_(self.decode8(eighth + F.interpolate(deepest, scale_factor=2.0)))
        quarter = F.relu_(self.decode4(quarter + F.interpolate(self.up4(eighth), scale_factor=2.0)))
        return half + F.pixel_shuffle(self.up2(quarter), 2)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """The restored luma at the batch's phase of each 2×2 block, and the restored U and V."""
        half = self.body(batch.inputs.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        weight, bias = (p.chunk(4)[batch.phase] for p in (self.context.weight, self.context.bias))
        own = batch.inputs[..., batch.phase * PLANES :][..., :PLANES]
        scores = self.luma(F.relu_(self.own(own) + F.linear(half, weight, bias)))
        odds, seen = scores.clamp(max=20).exp(), batch.luma[..., :1]
        # The last output is no candidate but the residual, and the pixel itself has odds of one.
        odds = odds * self.mixed + (1 - self.mixed)
        steps = (batch.luma[..., 1 : PLANES + 1] - seen) * self.mixed
        restored = seen[..., 0] + (odds * steps).sum(-1) / odds.sum(-1) + RESIDUAL_GAIN * scores[..., -1]

        here, past, future, _ = batch.chroma.split(2, -1)
        moves = torch.stack([past - here, future - here, CHROMA_BOOST * (here - 128)], -1)
        odds = self.chroma(half).clamp(max=20).exp()
        shares = odds / (1 + odds.sum(-1, keepdim=True))
        return restored, here + (moves * shares[..., None, :]).sum(-1)


class Detector(nn.Module):
    """For each 16×16 cell, the log-odds of bright weather, dark weather and dirt."""

    def __init__(self, first: int = 12, quarter: int = 24, deep: int = 32) -> None:
        super().__init__()
        self.enter = _same(INPUTS, first, 1)
        self.down4, self.encode4 = nn.Conv2d(first, quarter, 2, 2), _same(quarter, quarter)
        self.down8, self.encode8 = nn.Conv2d(quarter, deep, 2, 2), _same(deep, deep)
        self.down16, self.encode16 = nn.Conv2d(deep, deep, 2, 2), _same(deep, deep)
        self.gather, self.odds = _same(deep, deep), _same(deep, 3, 1)
        _initialise(self)

    def forward(self, batch: Batch) -> Tensor:
        planes = batch.inputs.permute(0, 3, 1, 2)
        *hidden, last = self.children()
        for layer in hidden:
            planes = F.relu_(layer(planes))
        return last(planes)
