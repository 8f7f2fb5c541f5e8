"""CPU time of the multi-source methods: python benchmarks/raghunathan.py"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import process_time

import numpy as np

from simstudy.data import FitError
from simstudy.estimators import sources
from simstudy.estimators.sources.collapsed import Collapsed
from simstudy.estimators.sources.model import arranged, groups
from simstudy.scenarios.sources import dietary_study

CYCLES = 20_000


def seconds(work: Callable[[], object]) -> float:
    started = process_time()
    with suppress(FitError):
        work()
    return process_time() - started


def cycle_seconds(subjects: int, rng: np.random.Generator) -> float:
    """One anchored cycle through both groups, its random numbers included: the best of five runs."""
    both = groups(arranged(dietary_study(rng, subjects=subjects)[0]), anchored=True)
    runs = [partial(Collapsed(group).sample, rng, group.start(), CYCLES) for group in both]
    return min(sum(map(seconds, runs)) for _ in range(5)) / CYCLES


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng(1)
    small, large = cycle_seconds(1000, rng), cycle_seconds(10_000, rng)
    print(f"anchored cycle: {small * 1e6:.2f} us at 1,000 subjects and {large * 1e6:.2f} us at 10,000")
    print(f"  ratio {large / small:.2f} (target: 1)")
    samples = [dietary_study(rng, setting=setting)[0] for setting in (1, 2) * 5]
    for scenario, method, replicates in (
        ("raghunathan_table4", partial(sources.bayes, chains=1), 250),
        ("raghunathan_improved", sources.bayes_anchored, 1000),
    ):
        seconds(partial(method, samples[0], rng))  # compiles
        each = np.mean([seconds(partial(method, data, rng)) for data in samples])
        minutes = 4 * replicates * each / 60
        print(f"{scenario}: {each:.3f} s a fit, so {minutes:.1f} CPU minutes at {replicates:,} replicates")


if __name__ == "__main__":
    main()
