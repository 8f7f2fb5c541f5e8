"""The search for the one-sample t test's size, over 100 seeds, against the exact size."""

import math
import tempfile
import time

import numpy as np
from harness import show
from scipy import optimize, stats

import simstudy

EFFECT, GOAL, SEEDS = 0.5, 0.9, 100


def sample(rng: np.random.Generator, n: int) -> tuple[np.ndarray, dict[str, float]]:
    return rng.normal(EFFECT, 1, n), {"mu": EFFECT}


def t_test(data: np.ndarray) -> simstudy.Estimates:
    return simstudy.Estimates("mu", data.mean(), data.std(ddof=1) / len(data) ** 0.5, df=len(data) - 1)


def power(n: float) -> float:
    """The wrong tail, which holds under 1e-6 here, is left out."""
    return float(stats.nct.sf(stats.t.isf(0.025, n - 1), n - 1, EFFECT * n**0.5))


def main() -> None:
    exact, found = optimize.brentq(lambda n: power(n) - GOAL, 10, 100), []
    started = time.process_time()
    for seed in range(1, SEEDS + 1):
        with tempfile.TemporaryDirectory() as out:
            keys = {"seed": seed, "jobs": 1, "out": out, "progress": False}
            found.append(simstudy.solve(sample, t_test, vary="n", between=(10, 500), goal=GOAL, **keys))
    crossing, lower, upper = np.array([one.crossing for one in found]).T
    whole = sum(one.lower <= math.ceil(exact) <= one.upper for one in found)
    show("the exact size", f"{exact:.2f}")
    show("the mean of the answers, and their SD", f"{crossing.mean():.2f}, {crossing.std(ddof=1):.2f}")
    show("intervals that hold it, before rounding", f"{np.sum((lower <= exact) & (exact <= upper))}", "about 95")
    show(f"intervals that hold {math.ceil(exact)}, after rounding up", f"{whole}")
    show("their median width", f"{np.median(upper - lower):.1f}")
    show("replicates in a search, at most", f"{max(one.replicates for one in found):,}")
    show("CPU time of a search", f"{(time.process_time() - started) / SEEDS:.1f} s")


if __name__ == "__main__":
    main()
