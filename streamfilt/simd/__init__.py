"""Explicit vectors and the jit decorators with which kernels are written. It knows no filter."""
