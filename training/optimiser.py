"""The training loop, with Muon (Jordan and others, 2024) for the weights and Adam for the biases."""

from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn

_MOMENTUM = 0.95  # Muon's own
_DECAY = 0.01  # keeps the weights well within what 16-bit fixed point holds
_WARM_UP = 200  # steps, in which the momentum finds its direction
_QUINTIC = 3.4445, -4.7750, 2.0315
"""Muon's coefficients for the Newton-Schulz iteration, which brings all singular values near one."""
_CHECKS = 20
"""How often in a run the network is validated and a checkpoint is stored."""


@torch.no_grad()
def _muon(weight: Tensor, momentum: Tensor, rate: float) -> None:
    """A step along the momentum with all its singular values set to one. It needs far fewer steps than Adam."""
    assert weight.grad is not None
    step = weight.grad.add(momentum.mul_(_MOMENTUM).add_(weight.grad), alpha=_MOMENTUM).flatten(1)
    wide = step if len(step) <= step.shape[1] else step.T
    wide = wide / (wide.norm() + 1e-12)
    first, third, fifth = _QUINTIC
    for _ in range(5):
        gram = wide @ wide.T
        wide = torch.addmm(wide, torch.addmm(gram, gram, gram, beta=third, alpha=fifth), wide, beta=first)
    weight.mul_(1 - _DECAY * rate).sub_(
        (wide if len(step) <= step.shape[1] else wide.T).reshape(weight.shape), alpha=rate
    )


def train(
    network: nn.Module,
    loss: Callable[[int], Tensor],
    validate: Callable[[], float],
    steps: int,
    rate: float,
    checkpoint: Path,
) -> None:
    """Train `network`, and print what `validate` says of it now and then. A run that was stopped goes on where it was.

    `loss(step)` depends on the network and the step alone. The rate falls in a straight line to zero.
    """
    weights = [p for p in network.parameters() if p.ndim > 1]
    adam = torch.optim.Adam([p for p in network.parameters() if p.ndim == 1], betas=(0.9, 0.99), fused=True)
    state = {"step": 0, "momenta": [torch.zeros_like(weight) for weight in weights]}
    if checkpoint.exists():
        state = torch.load(checkpoint)
        network.load_state_dict(state["network"])
        adam.load_state_dict(state["adam"])
    for step in range(state["step"] + 1, steps + 1):
        network.zero_grad()
        loss(step).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1, foreach=True)
        now = rate * min(step / _WARM_UP, 1 - (step - 1) / steps)
        adam.param_groups[0]["lr"] = now / 3
        adam.step()
        for weight, momentum in zip(weights, state["momenta"]):
            _muon(weight, momentum, now)
        if step % max(steps // _CHECKS, 500) == 0 or step == steps:
            with torch.no_grad():
                network.eval()
                score = validate()
                network.train()
            print(f"{checkpoint.stem}, step {step} of {steps}: validation {score:.3f}", flush=True)
            state |= {"step": step, "network": network.state_dict(), "adam": adam.state_dict()}
            torch.save(state, partial := checkpoint.with_suffix(".part"))
            partial.replace(checkpoint)
