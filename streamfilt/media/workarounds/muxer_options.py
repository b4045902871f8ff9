"""Finds the options that a muxer does not know. av 18 only logs them, and av 19 only warns of them."""

import logging
import warnings
from typing import Any


def unused_options(output: Any) -> list[str]:
    """Write the header of a trial output, and return the options that nothing took.

    Open it with them both as `options`, which av 18 reports on, and as `container_options`, which av 19 does.
    """
    said: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        said.append(record.getMessage())
        return False

    logger = logging.getLogger("av.container.output")
    logger.addFilter(note)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            output.start_encoding()
    finally:
        logger.removeFilter(note)
    text = " ".join([*said, *(str(warning.message) for warning in caught)])
    return [key for key in output.options if f"{key!r}: " in text]
