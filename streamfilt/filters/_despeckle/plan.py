"""From the survey's findings to what is done: whether to repair a frame, and which planes as what."""

from dataclasses import replace
from statistics import median

from ...frame import Frame, Window
from .colour import was_subsampled
from .spatial import Job
from .survey import CERTAIN, DOUBTFUL, LIKELY, Finding, groups, survey


def evidence(frame: Frame) -> float:
    # Chroma has fewer samples surveyed, and is seldom hit alone.
    weights = (0.5 if frame.format.is_chroma(group[0]) else 1 for group in groups(frame))
    return max(weight * finding.evidence for weight, finding in zip(weights, survey(frame)))


def foremost(frame: Frame) -> Finding:
    """The finding that speaks for the frame: that of its first planes with impulses."""
    return next((finding for finding in survey(frame) if finding.evidence >= DOUBTFUL), Finding())


def wants_yuv(frame: Frame) -> bool:
    return frame.format.model == "rgb" and foremost(frame).kind in ("uniform", "smeared") and was_subsampled(frame)


def has_impulses(window: Window) -> bool:
    """A clear case is the frame's own. A close one goes by the whole window, so that the choice does not flicker."""
    own = evidence(window.frame)
    if own < DOUBTFUL or own >= CERTAIN:
        return own >= CERTAIN
    return median(map(evidence, window.frames)) >= LIKELY


def jobs(frame: Frame, best: bool, smeared: bool) -> list[Job]:
    """What there is to repair. `smeared` says that the frame is known to have come from RGB."""
    findings: list[Finding] = list(survey(frame))
    luma = findings[0]
    if frame.format.model == "yuv" and luma.evidence >= DOUBTFUL and (smeared or luma.kind == "smeared"):
        # Subsampling leaves the impulses in chroma too weak and too many to stand out.
        findings[1:] = (
            own
            if own.kind in ("salt_pepper", "impulse")
            else replace(own, kind="smeared", density=luma.density, evidence=LIKELY)
            for own in findings[1:]
        )
    every = (Job(frame, group, finding, best) for group, finding in zip(groups(frame), findings))
    return [job for job in every if job.finding.evidence >= DOUBTFUL]
