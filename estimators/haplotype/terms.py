"""Which haplotypes have a frequency of their own, and which have a term in the risk model."""

from dataclasses import dataclass

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.types import Floats, Ints
from simstudy.data.genotypes import Genotypes
from simstudy.data.haplotype import HaplotypeStudy

from .naming import code_of, name_of
from .pairs import Phases
from .settings import Settings

POOL = "rare"
MAX_CATEGORIES = 200
# A haplotype of which the whole sample is expected to hold fewer copies than this is absent.
ABSENT = 1e-3


@dataclass(frozen=True)
class Terms:
    """A category is one haplotype, or the pool of rare ones. The commonest comes first.

    Attributes
    ----------
    categories, frequency
        Their names, and their frequencies in the sample.
    category, share
        For each haplotype, its category and its fixed share of that; 0 if it is absent.
    names, term
        The risk model's haplotype terms, and each category's term, or -1 for the reference.
    main, interacting
        The terms with a main effect, and those with an interaction.
    """

    categories: tuple[str, ...]
    frequency: Floats
    category: Ints
    share: Floats
    names: tuple[str, ...]
    term: Ints
    main: tuple[int, ...]
    interacting: tuple[int, ...]


def choose_terms(data: HaplotypeStudy, phases: Phases, settings: Settings) -> Terms:
    """Pool the rare haplotypes, and look up those that the settings or the study name."""
    genotypes, frequency = data.genotypes, phases.frequency
    asked = (data.candidates or None) if settings.haplotypes is None else settings.haplotypes
    if asked is None and genotypes.is_carrier:
        asked = ("1",)
    main = None if asked is None else [_members(genotypes, term) for term in asked]
    interacting = None if settings.interactions is None else [_members(genotypes, t) for t in settings.interactions]
    named = [name for term in (main or []) + (interacting or []) for name in term if name != POOL]

    least = ABSENT / (2 * (phases.subject >= 0).sum())
    is_named = np.isin(phases.codes, [code_of(genotypes, name) for name in named])
    own = np.flatnonzero((frequency >= least) & ((frequency >= settings.rare) | is_named))
    if len(own) > MAX_CATEGORIES:
        raise InputError(f"{len(own)} haplotypes are not rare, and the limit is {MAX_CATEGORIES}: raise `rare`")
    if len(own) == 0:
        raise FitError(f"no haplotype reaches a frequency of {settings.rare:g}: lower `rare`, or use fewer loci")
    own = own[np.argsort(-frequency[own].round(9), kind="stable")]
    categories = [name_of(genotypes, code) for code in phases.codes[own].tolist()]
    category, share = np.zeros(len(frequency), dtype=np.int64), np.zeros(len(frequency))
    category[own], share[own] = np.arange(len(own)), 1
    pooled = share == 0
    if (pool := frequency[pooled].sum()) >= least:
        category[pooled], share[pooled] = len(own), frequency[pooled] / pool
        categories.append(POOL)

    if main is None:
        taken = {name for group in interacting or [] for name in group}
        others = [name for name in categories if name not in taken][1:]
        enough = pool >= max(settings.rare, 1e3 * least)  # a copy or more, and itself not rare
        main = (interacting or []) + [(name,) for name in others if name != POOL or enough]
    interacting = main if interacting is None else interacting
    members = list(dict.fromkeys(main + interacting))
    names = tuple(genotypes.loci[0] if genotypes.is_carrier else f"h[{'+'.join(group)}]" for group in members)
    if genotypes.is_carrier and members not in ([], [("1",)]):
        raise InputError(f"the only term that carrier status can have is '1', for those who have {genotypes.loci[0]}")
    return Terms(
        tuple(categories),
        np.bincount(category, np.where(share > 0, frequency, 0.0)).astype(np.float64),
        category,
        share,
        names,
        _assign(categories, members),
        tuple(dict.fromkeys(map(members.index, main))),
        tuple(dict.fromkeys(map(members.index, interacting))),
    )


def _members(genotypes: Genotypes, term: str) -> tuple[str, ...]:
    """The haplotypes that a term joins, in one spelling and order."""
    parts = [part.strip() for part in term.split("+")]
    names = {name_of(genotypes, code_of(genotypes, part)) for part in parts if part != POOL}
    return (*sorted(names), POOL) if POOL in parts else tuple(sorted(names))


def _assign(categories: list[str], members: list[tuple[str, ...]]) -> Ints:
    everyone = [name for group in members for name in group]
    for name in everyone:
        if everyone.count(name) > 1:
            raise InputError(f"haplotype {name} is in two different terms: it can be in only one")
    term = np.full(len(categories), -1)
    for j, group in enumerate(members):
        present = [categories.index(name) for name in group if name in categories]
        if not present:
            raise FitError(f"no subject carries haplotype {'+'.join(group)}, so it has no estimate", "too_few")
        term[present] = j
    if term.min() >= 0:
        raise FitError("the terms take in every haplotype in the sample, leaving none as the reference", "singular")
    return term
