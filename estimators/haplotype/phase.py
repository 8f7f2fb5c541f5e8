"""Haplotype frequencies that ignore the disease, by the EM algorithm over the possible phases."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simstudy.core.kernels import kernel
from simstudy.core.types import Floats, Ints
from simstudy.data.genotypes import Genotypes

from .naming import name_of
from .pairs import Phases, possible_pairs

MAX_ITERATIONS = 20_000
# A frequency that the EM algorithm has driven below this is 0, and its pairs are no longer visited.
EXTINCT = 1e-14


class Frequencies(NamedTuple):
    """Haplotype frequencies by name, commonest first, and the genotypes' log-likelihood."""

    frequencies: dict[str, float]
    loglik: float


def haplotype_frequencies(genotypes: Genotypes) -> Frequencies:
    """Maximum likelihood frequencies under Hardy-Weinberg equilibrium, taking the subjects as a random sample.

    The EM algorithm starts from linkage equilibrium. Where many haplotypes are seen only once or twice, as
    at loci with many alleles, its maximum may be a local one.

    Parameters
    ----------
    genotypes
        The subjects' unphased genotypes.

    Returns
    -------
    Frequencies
        The frequencies by name, commonest first, and the log-likelihood.
    """
    phases = resolve(genotypes, tolerance=1e-12)
    order = np.argsort(-phases.frequency, kind="stable")
    found = {name_of(genotypes, phases.codes[h]): float(phases.frequency[h]) for h in order}
    return Frequencies({name: value for name, value in found.items() if value > 1e-9}, phases.loglik)


def resolve(genotypes: Genotypes, tolerance: float = 1e-7) -> Phases:
    """List the pairs, and run the EM algorithm until no frequency moves by more than `tolerance`."""
    phases = possible_pairs(genotypes)
    counts = np.bincount(phases.subject + 1)[1:].astype(np.float64)
    frequency = np.append(phases.frequency, 1.0)
    for _ in range(MAX_ITERATIONS // 50):
        pairs = (phases.genotype, phases.first, phases.second, phases.weight)
        loglik, change = _iterate(*pairs, counts, frequency, 50, tolerance)
        frequency[frequency < EXTINCT] = 0
        alive = frequency[phases.first] * frequency[phases.second] > 0
        if not alive.all():
            genotype, first, second, weight = pairs
            phases = replace(
                phases, genotype=genotype[alive], first=first[alive], second=second[alive], weight=weight[alive]
            )
        if change <= tolerance:
            break
    else:
        warnings.warn(f"the haplotype frequencies were still moving by {change:.0e} a step", stacklevel=2)
    return replace(phases, frequency=frequency[:-1], loglik=loglik)


@kernel
def _iterate(
    genotype: Ints,
    first: Ints,
    second: Ints,
    weight: Floats,
    counts: Floats,
    frequency: Floats,
    steps: int,
    tolerance: float,
) -> tuple[float, float]:
    """EM steps in place. Returns the log-likelihood before the last step, and that step's size."""
    copies, total = np.empty(len(frequency)), np.empty(len(counts))
    change = 0.0
    for _ in range(steps):
        for u in range(len(total)):
            total[u] = 0.0
        for h in range(len(copies)):
            copies[h] = 0.0
        for j in range(len(weight)):
            total[genotype[j]] += weight[j] * frequency[first[j]] * frequency[second[j]]
        for j in range(len(weight)):
            share = counts[genotype[j]] * weight[j] * frequency[first[j]] * frequency[second[j]] / total[genotype[j]]
            copies[first[j]] += share
            copies[second[j]] += share
        chromosomes, change = 0.0, 0.0
        for h in range(len(copies) - 1):
            chromosomes += copies[h]
        for h in range(len(copies) - 1):
            change = max(change, abs(copies[h] / chromosomes - frequency[h]))
            frequency[h] = copies[h] / chromosomes
        if change <= tolerance:
            break
    loglik = 0.0
    for u in range(len(total)):
        loglik += counts[u] * math.log(total[u])
    return loglik, change
