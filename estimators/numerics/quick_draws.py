"""The normal and chi-square draws that NumPy would give, in under half its time.

A sampler's parameters need a few of each for every sweep, and in NumPy those can cost more than the sweep. Here the
same three methods are compiled into one loop: the PCG64 generator (O'Neill 2014), the ziggurat for normals (Marsaglia
and Tsang 2000a), and the squeeze for gammas (Marsaglia and Tsang 2000b). The draws are NumPy's but for rounding, and
the generator is left where NumPy would leave it, so a seed's results do not depend on which of the two drew them.
"""

import math

import numpy as np

from simstudy.core.kernels import inlined_part, inner_kernel, kernel_part
from simstudy.core.types import Floats, Unsigned

# The two halves of PCG64's multiplier.
TIMES_HIGH, TIMES_LOW = np.uint64(0x2360ED051FC65DA4), np.uint64(0x4385DF649FCCF645)
LAYERS = 256
# Where the normal's tail starts, for that many layers.
TAIL = 3.6541528853610088


def normals_and_chi_squares(rng: np.random.Generator, shape: tuple[int, ...], df: Floats) -> tuple[Floats, Floats]:
    """Standard normals of this `shape`; and then, for each of their rows, a chi-square on each of `df`."""
    bits = rng.bit_generator
    if type(bits) is not np.random.PCG64 or min(df.tolist()) <= 2:  # NumPy has other methods for those.
        return rng.standard_normal(shape), rng.chisquare(df, (shape[0], len(df)))
    normals, chi_squares = np.empty(shape), np.empty((shape[0], len(df)))
    with bits.lock:
        saved = bits.state
        numbers = saved["state"]
        state = np.array([*divmod(numbers["state"], 2**64), *divmod(numbers["inc"], 2**64)], np.uint64)
        _fill(state, normals.reshape(-1), df, chi_squares)
        high, low, _, _ = state.tolist()
        numbers["state"] = high * 2**64 + low
        bits.state = saved
    return normals, chi_squares


def _ziggurat() -> tuple[Floats, Floats, Floats]:
    """Layers of equal area that cover exp(-x^2 / 2) for x above 0.

    For each: its width, the width that lies wholly under the curve, and the curve's height at its edge. Layer 0 is the
    base, which is widened to stand for the tail too. The others count down from the top.
    """
    at_tail = math.exp(-(TAIL**2) / 2)
    area = TAIL * at_tail + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    edges = np.zeros(LAYERS)
    edges[-1] = TAIL
    for i in range(LAYERS - 1, 1, -1):
        edges[i - 1] = math.sqrt(-2 * math.log(area / edges[i] + math.exp(-(edges[i] ** 2) / 2)))
    return np.append(area / at_tail, edges[1:]), np.roll(edges, 1), np.exp(-(edges**2) / 2)


WIDTHS, INNER_WIDTHS, HEIGHTS = _ziggurat()


@inner_kernel
def _fill(state: Unsigned, normals: Floats, df: Floats, chi_squares: Floats) -> None:
    """`state` holds the high and low halves of the generator's state, and then those of its increment."""
    for i in range(len(normals)):
        normals[i] = _normal(state)
    for i in range(len(chi_squares)):
        for j in range(len(df)):
            chi_squares[i, j] = 2 * _gamma(state, df[j] / 2)


@inlined_part
def _bits(state: Unsigned) -> np.uint64:
    """Move the generator on, and return its next 64 bits."""
    high, low = state[0], state[1]
    new_low = low * TIMES_LOW + state[3]
    carry = _overflow(low, TIMES_LOW) + np.uint64(new_low < state[3])
    new_high = high * TIMES_LOW + low * TIMES_HIGH + state[2] + carry
    state[0], state[1] = new_high, new_low
    mixed, turn = new_high ^ new_low, new_high >> np.uint64(58)
    return np.uint64((mixed >> turn) | (mixed << ((np.uint64(64) - turn) & np.uint64(63))))


@inlined_part
def _overflow(a: np.uint64, b: np.uint64) -> np.uint64:
    """The high 64 bits of a product."""
    half, mask = np.uint64(32), np.uint64(2**32 - 1)
    first = (a >> half) * (b & mask) + (((a & mask) * (b & mask)) >> half)
    second = (a & mask) * (b >> half) + (first & mask)
    return (a >> half) * (b >> half) + (first >> half) + (second >> half)


@kernel_part
def _uniform(state: Unsigned) -> float:
    return float(np.int64(_bits(state) >> np.uint64(11)) * 2.0**-53)


@inlined_part
def _normal(state: Unsigned) -> float:
    """From the lowest, 8 bits choose a layer, 1 gives the sign, and 52 give a place along the layer."""
    while True:
        bits = np.int64(_bits(state))
        layer, sign, place = bits & (LAYERS - 1), 1 - 2 * ((bits >> 8) & 1), (bits >> 9) & (2**52 - 1)
        x = place * 2.0**-52 * WIDTHS[layer]
        if x < INNER_WIDTHS[layer]:
            return float(sign * x)
        if layer == 0:
            return (1 - 2 * ((place >> 8) & 1)) * _tail(state)
        if HEIGHTS[layer] + _uniform(state) * (HEIGHTS[layer - 1] - HEIGHTS[layer]) < math.exp(-x * x / 2):
            return float(sign * x)


@kernel_part
def _tail(state: Unsigned) -> float:
    while True:
        beyond = -math.log1p(-_uniform(state)) / TAIL
        if -2 * math.log1p(-_uniform(state)) > beyond * beyond:
            return TAIL + beyond


@kernel_part
def _gamma(state: Unsigned, shape: float) -> float:
    """For a `shape` above 1."""
    centre = shape - 1 / 3
    while True:
        z = _normal(state)
        cube = (1 + z / math.sqrt(9 * centre)) ** 3
        if cube > 0:
            u = _uniform(state)
            if u < 1 - 0.0331 * z**4 or np.log(u) < z * z / 2 + centre * (1 - cube + math.log(cube)):
                return centre * cube
