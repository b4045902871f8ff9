"""What a DV frame carries beside its picture (IEC 61834): the date of recording, timecode, camera settings, sound."""

from datetime import datetime

import numpy as np

_BLOCK = 80  # bytes of a DIF block, whose first three bits say what it holds
_VIDEO_BLOCK = 4
_DATE_PACK, _TIME_PACK = 0x62, 0x63
_UNSET = datetime(1970, 1, 1).date()


def recorded(frame: bytes | memoryview) -> datetime | None:
    """When it was shot, by the camera's clock, from the packs of the three VAUX blocks."""
    starts = (_BLOCK * block + 3 + 5 * pack for block in (3, 4, 5) for pack in range(15))
    packs = {frame[start]: frame[start + 2 : start + 5] for start in starts if start + 5 <= len(frame)}
    try:
        day, month, year = (int(f"{byte & mask:x}") for byte, mask in zip(packs[_DATE_PACK], (0x3F, 0x1F, 0xFF)))
        second, minute, hour = (int(f"{byte & mask:x}") for byte, mask in zip(packs[_TIME_PACK], (0x7F, 0x7F, 0x3F)))
        moment = datetime(year + (1900 if year >= 70 else 2000), month, day, hour, minute, second)
    except (KeyError, ValueError):
        return None
    return None if moment.date() == _UNSET else moment


def with_blocks_of(original: bytes, encoded: bytes) -> bytes:
    """The picture of `encoded`, with everything else from `original`."""
    if len(original) != len(encoded):
        return encoded
    old, new = (np.frombuffer(frame, np.uint8).reshape(-1, _BLOCK) for frame in (original, encoded))
    return np.where(new[:, :1] >> 5 == _VIDEO_BLOCK, new, old).tobytes()
