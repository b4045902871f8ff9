"""The errors that users see. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable

from .redaction import redact


class StreamfiltError(Exception):
    """Base of every error that streamfilt raises on purpose. Passwords in URLs never reach its text."""

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))


class PipelineError(StreamfiltError, ValueError):
    """A pipeline file, option or argument is wrong. Nothing has been written."""


class InputError(StreamfiltError):
    """The input cannot be opened or decoded."""


class OutputError(StreamfiltError):
    """An output cannot be encoded or written."""


def suggest(word: object, names: Iterable[str], what: str = "Choose from") -> str:
    """A sentence that offers the name nearest to `word`, and lists them all."""
    known = list(names)
    if not known:
        return "It takes none."
    near = difflib.get_close_matches(str(word)[:100].lower(), known, n=1)
    return (f"Did you mean '{near[0]}'? " if near else "") + f"{what}: {', '.join(known)}."
