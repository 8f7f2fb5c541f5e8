"""exp and log in a form that the compiler can vectorise, for use in a kernel's loops.

Calls to the C library's functions cannot be vectorised, and would be most of a likelihood or a sweep.
Both are good to about 1e-14. The jackknife of matched sets has a quicker exp of its own, in `matched.nearby`, which
is good to 1e-9.
"""

import numpy as np

from simstudy.core.kernels import kernel_part

LOG_2 = 0.6931471805599453
# The bits of sqrt(1/2).
ROOT_HALF = 0x3FE6A09E667F3BCD
# From r^2 to r^10, the terms of exp's series after Chebyshev economisation on |r| < log(2) / 2.
E2, E3, E4 = 0.5000000000000001, 0.16666666666648297, 0.04166666666662415
E5, E6, E7 = 0.008333333353721252, 0.0013888888917201732, 0.0001984120874942016
E8, E9, E10 = 2.480152131499479e-05, 2.7625105966375957e-06, 2.7620079240013075e-07


@kernel_part
def exp_of(x: float) -> float:
    """The argument is clipped to +-700, and NaN counts as -700."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    k = np.rint(x * (1 / LOG_2))
    r = x - k * LOG_2
    higher = E6 + r * (E7 + r * (E8 + r * (E9 + r * E10)))
    series = np.float64(1 + r * (1 + r * (E2 + r * (E3 + r * (E4 + r * (E5 + r * higher))))))
    # Adding k to the exponent's bits multiplies by 2^k. The large constant moves k into the lowest bits.
    exponent = np.float64(k + 1.5 * 2.0**52).view(np.int64) << 52
    return np.int64(series.view(np.int64) + exponent).view(np.float64)


@kernel_part
def log_of(x: float) -> float:
    """For a positive finite number. Zero gives about -709."""
    bits = np.float64(x).view(np.int64)
    k = (bits - ROOT_HALF) >> 52
    mantissa = np.int64(bits - (k << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    series = 2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7 + t * (2 / 9 + t * (2 / 11 + t * (2 / 13 + t * (2 / 15)))))))
    return np.int32(k) * LOG_2 + s * series
