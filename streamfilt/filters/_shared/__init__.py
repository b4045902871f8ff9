"""Kernels and parameters that several filters use."""
