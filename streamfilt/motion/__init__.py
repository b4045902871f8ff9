"""Motion estimation and compensation: neighbouring frames, aligned to the one that is being filtered."""

from .neighbouring_frames import Neighbour, neighbours, shot

__all__ = ["Neighbour", "neighbours", "shot"]
