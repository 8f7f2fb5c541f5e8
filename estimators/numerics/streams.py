"""Random numbers for inner loops, several times faster than drawing arrays of them from NumPy.

A `key` from the estimator's own generator starts a SplitMix64 sequence (Steele, Lea and Flood 2014).
Each term is a function of its position alone, so filling an array vectorises.
"""

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from .elementary import log_in_place


def keys(rng: np.random.Generator, count: int) -> Ints:
    return rng.integers(2**63, size=count)


@inner_kernel
def fill_uniform(key: int, out: Floats) -> None:
    """Uniform on (0, 1), never reaching either end."""
    for i in range(len(out)):
        z = np.uint64(key) + np.uint64(i) * np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        z ^= z >> np.uint64(31)
        out[i] = np.int64(z >> np.uint64(11) | np.uint64(1)) * 2.0**-53


@inner_kernel
def fill_normal(key: int, out: Floats) -> None:
    """Standard normals by the Box-Muller transform. `out` must have even length."""
    fill_uniform(key, out)
    radii, angles = out[: len(out) // 2], out[len(out) // 2 :]
    log_in_place(radii)
    for i in range(len(radii)):
        # The sine of a quarter of the angle has a short series; two doublings give the whole circle.
        a = (angles[i] - 0.5) * (np.pi / 2)
        t = a * a
        series = 1 / 120 - t * (1 / 5040 - t * (1 / 362880 - t * (1 / 39916800 - t * (1 / 6227020800))))
        sine = a * (1 - t * (1 / 6 - t * series))
        sine, cosine = 2 * sine * np.sqrt(1 - sine * sine), 1 - 2 * sine * sine
        radius = np.sqrt(-2 * radii[i])
        radii[i], angles[i] = radius * (1 - 2 * sine * sine), radius * 2 * sine * cosine


@inner_kernel
def fill_counts(resample_keys: Ints, counts: Floats, work: Floats) -> None:
    """Add to each row of `counts` the number of times that a bootstrap resample takes each column."""
    size = len(work)
    for r in range(len(counts)):
        fill_uniform(resample_keys[r], work)
        for i in range(size):
            counts[r, np.uint64(min(int(work[i] * size), size - 1))] += 1
