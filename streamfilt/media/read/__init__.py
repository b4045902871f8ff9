"""Sources: frames from video files and pictures."""
