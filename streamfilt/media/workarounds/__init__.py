"""One module for each gap in PyAV or FFmpeg. Each names the versions that need it."""
