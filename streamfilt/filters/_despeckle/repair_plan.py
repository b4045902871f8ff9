"""From the detector's findings to what is done: whether to repair a frame, and which planes as what."""

from dataclasses import replace
from statistics import mean, median
from typing import NamedTuple

from ...core.frame import Frame, Window
from .detection.estimator import CERTAIN, DOUBTFUL, LIKELY, Finding, detect, groups
from .rgb_as_yuv import was_subsampled
from .spatial import Job

FAINT = 0.15
"""The least evidence in a frame that a codec has nearly wiped of the impulses that its neighbours show."""
FORCED_DENSITY = 0.002
"""The density that `force` assumes in planes where the detector found nothing: the least that it finds by itself."""


class Mode(NamedTuple):
    """How the frames of a window are repaired."""

    best: bool
    smeared: bool = False
    """Whether they were made from RGB that has smeared impulses."""
    force: bool = False


def evidence(frame: Frame) -> float:
    # Chroma has fewer samples read, and is seldom hit alone.
    weights = (0.5 if frame.format.is_chroma(group[0]) else 1 for group in groups(frame))
    return max(weight * finding.evidence for weight, finding in zip(weights, detect(frame)))


def findings(frame: Frame) -> list[Finding | None]:
    """For each group of planes, what to repair it as if the frame is repaired at all."""
    first = detect(frame)[0]
    kept = [finding if finding.evidence >= DOUBTFUL else None for finding in detect(frame)]
    if not any(kept) and first.kind == "smeared" and first.evidence >= FAINT:
        kept[0] = first
    return kept


def foremost(frame: Frame) -> Finding:
    """The finding that speaks for the frame: that of its first planes with impulses."""
    return next(filter(None, findings(frame)), Finding())


def has_impulses(window: Window) -> bool:
    """A clear case is the frame's own. A close one goes by the whole window, so that the choice does not flicker."""
    own, kind = evidence(window.frame), foremost(window.frame).kind
    if own >= CERTAIN or kind == "none":
        return own >= CERTAIN
    around = [evidence(frame) for frame in window.frames]
    if kind == "smeared" and len(around) > 2:
        # A codec keeps more of the impulses in every few frames, and fewer in between.
        return mean(min(each, CERTAIN) for each in around) >= 0.7 * LIKELY
    return median(around) >= LIKELY


def wants_yuv(frame: Frame) -> bool:
    return frame.format.model == "rgb" and foremost(frame).kind in ("uniform", "smeared") and was_subsampled(frame)


def jobs(frame: Frame, mode: Mode) -> list[Job]:
    """What there is to repair."""
    found, smeared = findings(frame), mode.smeared
    luma = detect(frame)[0] if smeared else found[0]
    if frame.format.model == "yuv" and luma and luma.kind != "none" and (smeared or luma.kind == "smeared"):
        found[0] = found[0] or replace(luma, kind="smeared")
        # Subsampling leaves the impulses in chroma too weak and too many to stand out.
        for number, own in enumerate(detect(frame)):
            if number and own.kind not in ("salt_pepper", "impulse"):
                found[number] = replace(own, kind="smeared", density=luma.density)
    if mode.force:  # The classifier for impulses of any level changes only what stands out.
        found = [kept or Finding("uniform", FORCED_DENSITY, floor=own.floor) for kept, own in zip(found, detect(frame))]
    return [Job(frame, group, finding, mode.best) for group, finding in zip(groups(frame), found) if finding]
