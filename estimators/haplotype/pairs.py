"""The haplotype pairs that fit each genotype."""

import math
from dataclasses import dataclass

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.types import Floats, Ints
from simstudy.data.genotypes import MISSING, Genotypes

from .grouping import distinct, runs

MAX_PAIRS = 3_000_000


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


def possible_pairs(genotypes: Genotypes) -> Phases:
    """With the frequencies of linkage equilibrium."""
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
