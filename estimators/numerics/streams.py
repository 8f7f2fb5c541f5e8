"""Random numbers for inner loops, several times faster than drawing arrays of them from NumPy.

A `key` from the estimator's own generator starts a SplitMix64 sequence (Steele, Lea and Flood 2014).
Each term is a function of its position alone, so filling an array vectorises.
"""

import numpy as np

from simstudy.core.kernels import inner_kernel, kernel_part
from simstudy.core.types import Floats, Ints

from .elementary import log_of

BITS_OF_ONE = 0x3FF0000000000000


def keys(rng: np.random.Generator, count: int) -> Ints:
    bits = rng.bit_generator
    if type(bits) is np.random.PCG64:  # The same numbers, without the checks that are most of a call's cost.
        return (bits.random_raw(count) >> np.uint64(1)).view(np.int64)
    return rng.integers(2**63, size=count)


@kernel_part
def uniform_at(key: int, position: int) -> float:
    """A term of the key's sequence: uniform on (0, 1), never reaching either end."""
    z = np.uint64(key) + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    # AVX2 cannot convert a vector of 64-bit integers, so the top 52 bits become the fraction of a number from 1 to 2.
    # Taking away a little less than 1 keeps the result off both ends.
    return np.int64(z >> np.uint64(12) | np.uint64(BITS_OF_ONE)).view(np.float64) - (1 - 2.0**-53)


@inner_kernel
def fill_uniform(key: int, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = uniform_at(key, i)


@inner_kernel
def fill_normal(key: int, out: Floats) -> None:
    """Standard normals by the Box-Muller transform. `out` must have even length."""
    fill_uniform(key, out)
    radii, angles = out[: len(out) // 2], out[len(out) // 2 :]
    for i in range(len(radii)):
        radii[i] = log_of(radii[i])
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
