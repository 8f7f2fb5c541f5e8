"""The anchored sampler's cycles against the sample size."""

from functools import partial

import numpy as np
from harness import cpu_seconds, show

from simstudy.estimators.sources.collapsed import Collapsed
from simstudy.estimators.sources.model import arranged, groups
from simstudy.scenarios.sources import dietary_study

CYCLES = 20_000


def cycle_seconds(subjects: int, rng: np.random.Generator) -> float:
    """One cycle through both groups, its random numbers included."""
    both = groups(arranged(dietary_study(rng, subjects=subjects)[0]), anchored=True)
    return sum(cpu_seconds(partial(Collapsed(group).sample, rng, group.start(), CYCLES), 7) for group in both) / CYCLES


def main() -> None:
    rng = np.random.default_rng(1)
    small, large = cycle_seconds(1000, rng), cycle_seconds(10_000, rng)
    show(f"a cycle at 10,000 subjects / at 1,000 ({small * 1e6:.1f} us)", f"{large / small:.2f}", "about 1")


if __name__ == "__main__":
    main()
