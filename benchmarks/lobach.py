"""Speed and memory of the haplotype methods: python benchmarks/lobach.py"""

import resource
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from simstudy.data import InputError
from simstudy.data.haplotype import HaplotypeStudy, NormalError
from simstudy.estimators import haplotype as methods
from simstudy.scenarios.haplotype import binary_study, continuous_study

REPLICATES = 20
# For each table: the generator, its cells, the estimators and the paper's replicates.
TABLES: dict[str, tuple[Callable[..., Any], list[dict[str, Any]], list[Callable[..., Any]], int]] = {
    "lobach_table1": (
        binary_study,
        [{"prevalence": known} for known in ("known", "unknown")],
        [methods.logistic, methods.retrospective, methods.pseudolikelihood],
        500,
    ),
    "lobach_table2": (
        continuous_study,
        [{"prevalence": "unknown", "missing": share} for share in (0, 0.5)],
        [methods.naive, methods.pseudolikelihood],
        500,
    ),
    "lobach_table3": (
        continuous_study,
        [{"missing": 0.5, "xi": xi} for xi in (0.1, 0.15, 0.2, 0.25)],
        [methods.pseudolikelihood, partial(methods.pseudolikelihood_arlr, targets=["beta_xg"])],
        750,
    ),
}


def ten_snps(rng: np.random.Generator) -> None:
    """All 1,024 haplotypes occur, twelve of them commonly, and 2% of the loci are missing."""
    frequencies = np.full(1024, 0.2 / 1012)
    common = rng.choice(1024, 12, replace=False)
    frequencies[common] = 0.8 / 12
    data, truth = continuous_study(
        rng,
        cases=10_000,
        controls=10_000,
        frequencies=frequencies.tolist(),
        haplotypes=[f"{code:010b}" for code in range(1024)],
        risk_haplotype=int(common[0]) + 1,
        missing=0.05,
        missing_loci=0.02,
        z_variance=1.0,
    )
    started = time.process_time()
    fit = methods.pseudolikelihood(data)
    j, peak = fit.targets.index("beta_xg"), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"10 SNPs, 20,000 subjects: {time.process_time() - started:.1f} CPU s, peak memory "
        f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB (target: 1 GB); "
        f"beta_xg {fit.estimate[j]:.2f} (SE {fit.se[j]:.2f}), truth {truth['beta_xg']:.2f}"
    )


def refusal(rng: np.random.Generator) -> None:
    size = 20_000
    data = HaplotypeStudy.from_rows(
        np.arange(size) % 2, rng.binomial(2, 0.5, (size, 25)), rng.normal(size=size), NormalError(0.1)
    )
    started = time.process_time()
    try:
        methods.pseudolikelihood(data)
    except InputError as error:
        print(f"25 SNPs are refused in {time.process_time() - started:.2f} CPU s: {error}")


def main() -> None:
    warnings.filterwarnings("ignore", "the best prevalence")
    rng = np.random.default_rng(1)
    for name, (generate, cells, estimators, replicates) in TABLES.items():
        for estimator in estimators:  # compile
            estimator(generate(rng, **cells[0])[0])
        started = time.process_time()
        for cell in cells * REPLICATES:
            data, _ = generate(rng, **cell)
            for estimator in estimators:
                estimator(data)
        seconds = (time.process_time() - started) * replicates / REPLICATES
        print(f"{name}: {seconds:.0f} CPU s, from {REPLICATES} replicates a cell (target: 120 s on 2 cores)")
    ten_snps(rng)
    refusal(rng)


if __name__ == "__main__":
    main()
