"""The haplotype pairs that fit each genotype, and haplotype frequencies that ignore the disease."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simstudy.data import FitError, InputError
from simstudy.data.genotypes import MISSING, Genotypes
from simstudy.data.kernels import kernel
from simstudy.data.types import Floats, Ints

from .grouping import distinct, runs

MAX_PAIRS = 3_000_000
MAX_ITERATIONS = 20_000
# A frequency that the EM algorithm has driven below this is 0, and its pairs are no longer visited.
EXTINCT = 1e-14


@dataclass(frozen=True)
class Phases:
    """Pair j, of haplotypes `first[j]` and `second[j]`, fits the distinct genotype `genotype[j]`.

    Its probability is `weight[j]` times the two frequencies. For carrier status `second` is -1, a blank
    of frequency 1. `subject` gives each subject's genotype, or -1 where nothing was read. `codes` spell
    the haplotypes, with a digit for each locus.
    """

    subject: Ints
    genotype: Ints
    first: Ints
    second: Ints
    weight: Floats
    codes: Ints
    frequency: Floats
    loglik: float = math.nan


class Frequencies(NamedTuple):
    """Haplotype frequencies by name, commonest first, and the genotypes' log-likelihood."""

    frequencies: dict[str, float]
    loglik: float


def haplotype_frequencies(genotypes: Genotypes) -> Frequencies:
    """Maximum likelihood frequencies under Hardy-Weinberg equilibrium, taking the subjects as a random sample.

    The EM algorithm starts from linkage equilibrium. Where many haplotypes are seen only once or twice, as
    at loci with many alleles, its maximum may be a local one.
    """
    phases = resolve(genotypes, tolerance=1e-12)
    order = np.argsort(-phases.frequency, kind="stable")
    found = {name_of(genotypes, phases.codes[h]): float(phases.frequency[h]) for h in order}
    return Frequencies({name: value for name, value in found.items() if value > 1e-9}, phases.loglik)


def name_of(genotypes: Genotypes, code: int) -> str:
    """A haplotype's alleles, joined by hyphens."""
    alleles = []
    for labels in reversed(genotypes.labels):
        code, digit = divmod(code, len(labels))
        alleles.append(labels[digit])
    return "-".join(reversed(alleles))


def code_of(genotypes: Genotypes, name: str) -> int:
    """The reverse of `name_of`. The hyphens may be left out."""
    code, rest = 0, name
    for labels in genotypes.labels:
        fitting = [label for label in labels if rest.startswith(label)]
        if not fitting:
            break
        label = max(fitting, key=len)
        code, rest = code * len(labels) + labels.index(label), rest[len(label) :].removeprefix("-")
    if not fitting or rest:
        choices = "; ".join(f"{a}: {', '.join(b)}" for a, b in zip(genotypes.loci, genotypes.labels, strict=True))
        raise InputError(f"'{name}' is no haplotype: join with hyphens an allele of each locus ({choices})")
    return code


def resolve(genotypes: Genotypes, tolerance: float = 1e-7) -> Phases:
    """List the pairs, and run the EM algorithm until no frequency moves by more than `tolerance`."""
    phases = _enumerate(genotypes)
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


def _enumerate(genotypes: Genotypes) -> Phases:
    alleles = np.sort(genotypes.alleles, axis=2)
    typed = np.flatnonzero(alleles.max((1, 2)) != MISSING)
    if len(typed) == 0:
        raise FitError("no subject has a genotype", "too_few")
    examples, index = distinct(alleles[typed].reshape(len(typed), -1))
    subject = np.full(len(alleles), -1)
    subject[typed] = index
    seen, sizes = alleles[typed[examples]], [len(labels) for labels in genotypes.labels]
    genotype, weight = np.arange(len(seen)), np.ones(len(seen))
    if genotypes.is_carrier:
        return Phases(subject, genotype, seen[:, 0, 0], np.full(len(seen), -1), weight, np.arange(2), np.full(2, 0.5))
    _check_size(seen, sizes)
    first, second = np.zeros((2, len(seen)), dtype=np.int64)
    for j, size in enumerate(sizes):
        kinds, kind = np.unique((seen[:, j, 0] + 1) * (size + 1) + seen[:, j, 1] + 1, return_inverse=True)
        options = [_ordered_pairs(low - 1, high - 1, size) for low, high in zip(*divmod(kinds, size + 1), strict=True)]
        lengths = np.array([len(option) for option in options])
        a, b, halves = np.concatenate(options).T
        parent, option = runs((lengths.cumsum() - lengths)[kind[genotype]], lengths[kind[genotype]])
        first, second = first[parent] * size + a[option], second[parent] * size + b[option]
        keep = first <= second
        first, second, parent = first[keep], second[keep], parent[keep]
        genotype, weight = genotype[parent], weight[parent] * halves[option[keep]] / 2
    codes = np.union1d(first, second)
    start, digits = np.ones(len(codes)), codes
    for j, size in reversed(list(enumerate(sizes))):
        digits, digit = np.divmod(digits, size)
        copies = np.bincount(alleles[:, j].ravel() + 1, minlength=size + 1)[1:] + 0.5
        start *= (copies / copies.sum())[digit]
    weight *= 1 + (first != second)
    return Phases(subject, genotype, codes.searchsorted(first), codes.searchsorted(second), weight, codes, start)


def _ordered_pairs(low: int, high: int, size: int) -> list[tuple[int, int, int]]:
    """The alleles that the two chromosomes may carry at one locus, and each choice's weight in halves.

    A lone allele is that of either chromosome with equal chance, so it says nothing of the other.
    """
    if high == MISSING:
        return [(a, b, 2) for a in range(size) for b in range(size)]
    if low == MISSING:
        return [(high, high, 2), *(p for b in range(size) if b != high for p in ((high, b, 1), (b, high, 1)))]
    return [(low, high, 2)] if low == high else [(low, high, 2), (high, low, 2)]


def _check_size(seen: Ints, sizes: list[int]) -> None:
    """Count the pairs without listing them."""
    if math.prod(sizes) >= 2**62:
        raise InputError(f"{len(sizes)} loci are too many for one haplotype: analyse a shorter window of loci")
    low, high, size = seen[..., 0], seen[..., 1], np.array(sizes, dtype=np.float64)
    ordered = np.where(high == MISSING, size**2, np.where(low == MISSING, 2 * size - 1, 1 + (low != high)))
    alike = np.where(high == MISSING, size, (low == MISSING) | (low == high))
    pairs = (ordered.prod(1) + alike.prod(1)).sum() / 2
    if pairs > MAX_PAIRS:
        raise InputError(
            f"{pairs:,.0f} haplotype pairs fit these genotypes, and the limit is {MAX_PAIRS:,}: analyse fewer loci "
            "at a time, or blank the whole genotype of subjects who lack many loci"
        )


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
