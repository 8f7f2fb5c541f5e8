"""The haplotype fit on ten SNPs, and its refusal of too many."""

import resource
import time

import numpy as np
from harness import show

from simstudy.core import InputError
from simstudy.data.haplotype import HaplotypeStudy, NormalError
from simstudy.estimators import haplotype as methods
from simstudy.scenarios.haplotype import continuous_study


def ten_snps(rng: np.random.Generator) -> None:
    """All 1,024 haplotypes occur, twelve of them commonly, and 2% of the loci are missing."""
    frequencies = np.full(1024, 0.2 / 1012)
    common = rng.choice(1024, 12, replace=False)
    frequencies[common] = 0.8 / 12
    data, _ = continuous_study(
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
    methods.pseudolikelihood(continuous_study(rng)[0])  # compiles
    started = time.process_time()
    methods.pseudolikelihood(data)
    seconds, peak = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    show(f"10 SNPs, 20,000 subjects ({seconds:.1f} s): peak memory", f"{peak:.0f} MB", "under 1,000")


def refusal(rng: np.random.Generator) -> None:
    size = 20_000
    data = HaplotypeStudy.from_rows(
        np.arange(size) % 2, rng.binomial(2, 0.5, (size, 25)), rng.normal(size=size), NormalError(0.1)
    )
    started = time.process_time()
    try:
        methods.pseudolikelihood(data)
    except InputError:
        show("refusing 25 SNPs", f"{time.process_time() - started:.2f} s")
    else:
        raise AssertionError("25 SNPs were not refused")


def main() -> None:
    rng = np.random.default_rng(1)
    ten_snps(rng)
    refusal(rng)


if __name__ == "__main__":
    main()
