"""Sinks: frames into video files and pictures."""
