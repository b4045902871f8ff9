"""Fits the weather filter's weights to the drawn samples: python training/train_weather.py FOLDER... WEIGHTS.npz

Needs only numpy and PyTorch. `Network` is the network that streamfilt/filters/_weather/unet.py runs.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

CANDIDATES = 14
CROP, BATCH = 96, 8


def doubled(planes):
    return F.interpolate(planes, scale_factor=2.0)


def pointwise(layer, planes):
    """A 1×1 convolution, much faster than PyTorch's own for so few channels."""
    weight = layer.weight.flatten(1).expand(len(planes), -1, -1)
    bias = torch.zeros(1) if layer.bias is None else layer.bias[:, None]
    return torch.baddbmm(bias, weight, planes.flatten(2)).unflatten(2, planes.shape[2:])


class Network(nn.Module):
    """Weighs the candidates at each pixel, from that pixel's planes and from their summaries over 2, 4 and 8 pixels."""

    def __init__(self):
        super().__init__()
        self.enter = nn.Conv2d(18, 8, 1)
        self.down2 = nn.Conv2d(8, 8, 3, padding=1)
        self.down4 = nn.Conv2d(8, 16, 3, padding=1)
        self.down8 = nn.Conv2d(16, 8, 3, padding=1)
        self.overall = nn.Linear(10, 16)
        self.across8 = nn.Conv2d(8, 16, 3, padding=1)
        self.up4 = nn.Conv2d(16, 8, 3, padding=1)
        self.up2 = nn.Conv2d(8, 8, 3, padding=1)
        self.context = nn.Conv2d(8, 16, 1)
        self.mood = nn.Linear(16, 16, bias=False)
        self.mix = nn.Conv2d(18, 16, 1, bias=False)
        self.leave = nn.Conv2d(16, CANDIDATES + 2, 1)
        for layer in self.children():
            nn.init.kaiming_normal_(layer.weight, a=1 if layer is self.leave else 0.5)
        with torch.no_grad():
            self.leave.bias[0] = 2

    def forward(self, planes, setting):
        """The cleaned picture at every other row and column, which teaches nearly as much as all of them."""
        x = planes[:, :1]
        steps = x - planes
        steps[:, 16], steps[:, 17] = planes[:, 16] - 128, planes[:, 17]
        features = steps / steps.abs().mul_(0.5).add_(8)
        features[:, :1] = x / 128 - 1
        entered = F.relu_(pointwise(self.enter, features))
        entered = F.avg_pool2d(entered.contiguous(memory_format=torch.channels_last), 2)
        half = F.relu(self.down2(entered))
        quarter = F.relu(self.down4(F.avg_pool2d(half, 2)))
        eighth = F.relu(self.down8(F.avg_pool2d(quarter, 2)))
        overall = self.overall(torch.cat([eighth.mean((2, 3)), setting], 1))
        eighth = F.relu(self.across8(eighth) + overall[..., None, None])
        quarter = F.relu(self.up4(quarter + doubled(eighth)))
        half = F.relu(self.up2(half + doubled(quarter)))
        x, steps, features = (
            planes[..., ::2, ::2].contiguous() for planes in (x, steps[:, 1 : CANDIDATES + 1], features)
        )
        context = pointwise(self.context, half.contiguous()) + self.mood(eighth.mean((2, 3)))[..., None, None]
        hidden = F.relu_(pointwise(self.mix, features) + context)
        scores, nudge = pointwise(self.leave, hidden).split([CANDIDATES + 1, 1], 1)
        kept, shares = scores.softmax(1).split([1, CANDIDATES], 1)
        return (x + 8 * (1 - kept) * nudge)[:, 0] - (shares * steps).sum(1)


@torch.no_grad()
def orthogonal_step(weights, momenta, rate):
    """Muon (Jordan and others, 2024): momentum with all its singular values set to one. It fits in far fewer steps."""
    for weight, momentum in zip(weights, momenta):
        momentum.mul_(0.95).add_(weight.grad)
        left, _, right = torch.linalg.svd((weight.grad + 0.95 * momentum).flatten(1), full_matrices=False)
        weight.mul_(1 - 0.01 * rate).sub_(rate * (left @ right).view(weight.shape))


def batch(samples, random):
    crops, picked = [], [samples[i] for i in random.integers(len(samples), size=BATCH)]
    for sample, _ in picked:
        top, left = (random.integers(side - CROP + 1) for side in sample.shape[1:])
        crop = torch.from_numpy(np.array(sample[:, top : top + CROP, left : left + CROP]))
        crop = crop.flip([axis for axis in (1, 2) if random.random() < 0.5])
        crops.append(crop.transpose(1, 2) if random.random() < 0.15 else crop)
    crops = torch.stack(crops).float()
    return crops[:, :-1], torch.from_numpy(np.array([setting for _, setting in picked])), crops[:, -1, ::2, ::2]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("weights", type=Path)
    parser.add_argument("--steps", type=int, default=36_000)
    parser.add_argument("--rate", type=float, default=0.02)
    parser.add_argument("--start", type=Path, help="weights to begin from")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    samples = [s for f in arguments.folders for s in zip(np.load(f / "samples.npy", "r"), np.load(f / "settings.npy"))]
    network, random = Network(), np.random.default_rng(arguments.steps)
    if arguments.start:
        network.load_state_dict({name: torch.from_numpy(value) for name, value in np.load(arguments.start).items()})
    network.to(memory_format=torch.channels_last)
    weights = [p for p in network.parameters() if p.ndim > 1]
    momenta = [torch.zeros_like(weight) for weight in weights]
    biases = torch.optim.Adam([p for p in network.parameters() if p.ndim == 1], betas=(0.9, 0.99))
    gains, began = [], time.time()
    for step in range(1, arguments.steps + 1):
        planes, setting, truth = batch(samples, random)
        before, after = (((p - truth) ** 2).mean((1, 2)) for p in (planes[:, 0, ::2, ::2], network(planes, setting)))
        network.zero_grad()
        # The logarithm is what decibels measure. Its floor keeps the easy samples from taking over.
        torch.log(after + 4 + 0.1 * before).mean().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        rate = arguments.rate * min(step / 100, 1 - (step - 1) / arguments.steps)
        biases.param_groups[0]["lr"] = rate / 4
        biases.step()
        orthogonal_step(weights, momenta, rate)
        gains.append(10 * torch.log10((before + 1) / (after.detach() + 1)).mean().item())
        if step % 500 == 0 or step == arguments.steps:
            print(f"step {step}: {np.mean(gains[-500:]):+.2f} dB, {time.time() - began:.0f} s", flush=True)
            np.savez(arguments.weights, **{name: v.contiguous().numpy() for name, v in network.state_dict().items()})


if __name__ == "__main__":
    main()
