"""The report: one HTML page that needs no other file and no network."""

from .page import Report

__all__ = ["Report"]
