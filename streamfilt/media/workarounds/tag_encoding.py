"""av 18 fails on a tag that is not UTF-8 unless told how to escape it. av 19 escapes it, and refuses the argument."""

import av

LENIENT_TAGS = {"metadata_errors": "surrogateescape"} if hasattr(av.container.Container, "metadata_errors") else {}
"""Arguments for `av.open` that carry a tag's bytes through unchanged."""
