"""exp and log over an array, in place, as loops that the compiler can vectorise.

Calls to the C library's functions cannot be vectorised, and would be most of a likelihood or a sweep.
Both are good to about 1e-14. The jackknife of matched sets has a quicker exp of its own, in `matched.nearby`, which
is good to 1e-9.
"""

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats

LOG_2 = 0.6931471805599453
# The bits of sqrt(1/2).
ROOT_HALF = 0x3FE6A09E667F3BCD


@inner_kernel
def exp_in_place(a: Floats) -> None:
    """Arguments are clipped to +-700, and NaN counts as -700."""
    for i in range(len(a)):
        x = a[i] if a[i] > -700.0 else -700.0
        x = x if x < 700.0 else 700.0
        k = np.floor(x * (1 / LOG_2) + 0.5)
        r = x - k * LOG_2
        # The series' even and odd parts are summed side by side, which halves the wait.
        t = r * r
        even = 1 + t * (1 / 2 + t * (1 / 24 + t * (1 / 720 + t * (1 / 40320 + t * (1 / 3628800)))))
        odd = 1 + t * (1 / 6 + t * (1 / 120 + t * (1 / 5040 + t * (1 / 362880 + t * (1 / 39916800)))))
        p = even + r * odd
        a[i] = p * np.int64(np.float64(k + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)


@inner_kernel
def log_in_place(a: Floats) -> None:
    """For positive finite numbers. Zero gives about -709."""
    for i in range(len(a)):
        bits = np.float64(a[i]).view(np.int64)
        k = (bits - ROOT_HALF) >> 52
        mantissa = np.int64(bits - (k << 52)).view(np.float64)
        s = (mantissa - 1) / (mantissa + 1)
        t = s * s
        p = 2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7 + t * (2 / 9 + t * (2 / 11 + t * (2 / 13 + t * (2 / 15)))))))
        a[i] = np.int32(k) * LOG_2 + s * p
