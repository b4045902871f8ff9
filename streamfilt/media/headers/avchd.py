"""The date of recording that an AVCHD camcorder puts in its H.264 frames, as user data marked MDPM."""

from datetime import datetime

_MARK = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_YEAR_PACK, _DAY_PACK = 0x18, 0x19  # time zone, year and month; day, hour, minute and second


def recorded(user_data: bytes) -> datetime | None:
    """When it was shot, by the camera's clock. After the mark come a count, and packs of five bytes in BCD."""
    if not user_data.startswith(_MARK):
        return None
    packs = {user_data[start]: user_data[start + 1 : start + 5] for start in range(len(_MARK) + 1, len(user_data), 5)}
    try:
        return datetime.strptime((packs[_YEAR_PACK][1:] + packs[_DAY_PACK]).hex(), "%Y%m%d%H%M%S")
    except (KeyError, ValueError):
        return None
