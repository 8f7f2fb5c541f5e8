"""Another name for `simstudy.core.kernels`."""

from simstudy.core.kernels import aligned, inner_kernel, kernel, kernel_part, vector_kernel

__all__ = ["aligned", "inner_kernel", "kernel", "kernel_part", "vector_kernel"]
