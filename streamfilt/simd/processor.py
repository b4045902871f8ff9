"""What the processor offers that kernels are compiled for. Their results never depend on it."""

from numba import config
from numba.core.codegen import get_host_cpu_features

_CHOSEN = getattr(config, "CPU_FEATURES", None)
_FEATURES = get_host_cpu_features() if _CHOSEN is None else _CHOSEN

HAS_AVX2 = "+avx2" in _FEATURES
HAS_AVX512 = "+avx512bw" in _FEATURES
"""It has four times the register space of AVX2, so a kernel may keep more sums at hand."""
