"""What FFmpeg does not tell of a file or a frame, read from its own bytes."""
