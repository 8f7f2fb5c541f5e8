"""Each genotype's haplotype pairs, summed within classes that have the same risk."""

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints

from .pairs import Phases
from .terms import Terms


class Diplotypes:
    """A slot is one genotype's pairs in one class, and a class is the two terms that a pair carries.

    Attributes
    ----------
    classes
        The two terms of each class, with -1 for the reference.
    slot_class
        Genotype u has the slots ``slot_starts[u]:slot_starts[u + 1]``. The last genotype is the missing one.
    genotype
        Each subject's.
    link_category
        The probability of slot s depends on the frequencies of ``link_starts[s]:link_starts[s + 1]``.
    """

    def __init__(self, phases: Phases, terms: Terms, carrier: bool) -> None:
        size, unknown = len(terms.categories), int(phases.subject.max()) + 1
        width = size + 1  # one more, for the blank that partners carrier status
        category, share = np.append(terms.category, size), np.append(terms.share, 1.0)
        a, b = (np.arange(size), np.full(size, size)) if carrier else np.triu_indices(size)
        weight = phases.weight * share[phases.first] * share[phases.second]
        weight = np.append(weight, np.where(carrier | (a == b), 1.0, 2.0))
        genotype = np.append(phases.genotype, np.full(len(a), unknown))
        a, b = np.append(category[phases.first], a), np.append(category[phases.second], b)
        keys = (genotype * width + np.minimum(a, b)) * width + np.maximum(a, b)
        keys, merged = np.unique(keys[weight > 0], return_inverse=True)
        self._weight = np.asarray(np.bincount(merged, weight[weight > 0]), dtype=np.float64)
        genotype, a, b = keys // width**2, keys // width % width, keys % width

        term = np.append(terms.term, -1) + 1
        classes, in_class = np.unique(
            np.minimum(term[a], term[b]) * width + np.maximum(term[a], term[b]), return_inverse=True
        )
        slots, self._slot = np.unique(genotype * len(classes) + in_class, return_inverse=True)
        links, link = np.unique(np.append(self._slot * width + a, self._slot * width + b), return_inverse=True)
        self._a, self._b, self._link = a, b, link
        self.classes: Ints = np.column_stack(np.divmod(classes, width)) - 1
        self.slot_class: Ints = slots % len(classes)
        self.slot_starts: Ints = np.searchsorted(slots // len(classes), np.arange(unknown + 2))
        self.link_category: Ints = links % width
        self.link_starts: Ints = np.searchsorted(links // width, np.arange(len(slots) + 1))
        self.genotype: Ints = np.where(phases.subject < 0, unknown, phases.subject)
        self.unknown = unknown

    def probabilities(self, frequency: Floats) -> tuple[Floats, Floats]:
        """Each slot's probability, and its derivative along each link. `frequency` ends with the blank's 1."""
        probability, derivative = np.zeros(len(self.slot_class)), np.zeros(len(self.link_category))
        _add_pairs(frequency, self._a, self._b, self._weight, self._slot, self._link, probability, derivative)
        return probability, derivative

    def expected_copies(self, frequency: Floats, terms: int) -> Floats:
        """The copies of each term that each subject is expected to carry, given the genotype alone."""
        probability, _ = self.probabilities(np.append(frequency, 1.0))
        genotype = np.repeat(np.arange(self.unknown + 1), np.diff(self.slot_starts))
        copies = np.zeros((self.unknown + 1, terms + 1))
        for side in self.classes.T:
            np.add.at(copies, (genotype, side[self.slot_class]), probability)
        return np.asarray((copies[:, :-1] / np.bincount(genotype, probability)[:, None])[self.genotype])


@inner_kernel
def _add_pairs(
    frequency: Floats, a: Ints, b: Ints, weight: Floats, slot: Ints, link: Ints, probability: Floats, derivative: Floats
) -> None:
    """`link` has each pair's link to its category `a`, and then each one's to its `b`."""
    for j in range(len(a)):
        probability[slot[j]] += weight[j] * frequency[a[j]] * frequency[b[j]]
        derivative[link[j]] += weight[j] * frequency[b[j]]
        derivative[link[len(a) + j]] += weight[j] * frequency[a[j]]
