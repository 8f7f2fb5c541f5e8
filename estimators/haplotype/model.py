"""A study laid out for one of the three likelihoods."""

import numpy as np

from simstudy.core import FitError, InputError
from simstudy.core.types import Bools, Floats, Ints
from simstudy.data.haplotype import HaplotypeStudy

from ..numerics import logistic
from .density import GIVEN, DensityRows
from .diplotypes import Diplotypes
from .exposure import BLANK_READING, Exposure
from .grouping import distinct
from .long_runs import block_starts
from .parameters import Parameters
from .phase import resolve
from .settings import Settings
from .targets import Targets
from .terms import choose_terms

PSEUDO, RETROSPECTIVE, NAIVE = "pseudolikelihood", "retrospective", "naive"


class Model:
    """All that stays the same while a likelihood is maximised.

    Attributes
    ----------
    prevalence
        ``known``, ``grid`` or ``rare``.
    subjects, divisors
        The rows of the numerators and of the denominators. Subject row i is divided by row `divisor_of[i]`.
    subject_blocks, divisor_blocks
        Their `long_runs.block_starts`.
    population
        Where the intercepts are solved from the prevalence (equation 15), a row for each subtype's; or None.
    """

    def __init__(self, data: HaplotypeStudy, settings: Settings, method: str) -> None:
        self.data, self.retrospective = data, method == RETROSPECTIVE
        self.prevalence = settings.prevalence
        if self.prevalence == "auto":
            self.prevalence = "grid" if data.prevalence is None else "known"
        if self.prevalence == "known" and data.prevalence is None:
            raise InputError("prevalence=known needs data that carry the prevalence: give it, or use grid or rare")
        if self.retrospective and data.covariate_names and self.prevalence != "rare":
            raise InputError(
                "the full retrospective likelihood would need the covariates' distribution: use the pseudolikelihood, "
                "or prevalence=rare to condition on them"
            )
        self.sizes = np.bincount(data.status)
        self.exposure = exposure = Exposure(data, correct=method != NAIVE, condition_if_exact=method == PSEUDO)
        phases = resolve(data.genotypes)
        self.terms = choose_terms(data, phases, settings)
        self.diplotypes = Diplotypes(phases, self.terms, data.genotypes.is_carrier)

        subtypes, size, rare = len(data.subtypes), len(data.status), self.prevalence == "rare"
        # With nothing to condition on, the other parameters fix the prevalence, so one is redundant (section 3.1).
        unconditional = exposure.kind != GIVEN and not data.covariate_names
        solved = unconditional and not rare
        self.parameters = Parameters(
            subtypes,
            self.terms,
            exposure,
            common=settings.slopes == "common",
            intercepts=not (solved or self.retrospective),
            covariates=not self.retrospective,
        )
        self.targets = Targets(data, self.terms, exposure, self.parameters, intercepts=not rare)
        self._check_sizes(phases.subject >= 0)
        if data.covariate_names and not self.retrospective:
            self._check_separation()

        self.subjects, examples, _ = self._rows(data.status, self.diplotypes.genotype, exposure.reading)
        untyped = np.full(size, self.diplotypes.unknown)
        unread = exposure.reading if exposure.kind == GIVEN else np.tile(BLANK_READING[exposure.kind], (size, 1))
        level = data.status if self.retrospective else np.full(size, subtypes + 1)
        self.divisors, _, index = self._rows(level, untyped, unread)
        self.divisor_of = index[examples]
        self.subject_blocks = block_starts(self.subjects, exposure.kind, subtypes)
        self.divisor_blocks = block_starts(self.divisors, exposure.kind, subtypes)
        self.population: DensityRows | None = None
        if solved:
            self.population = self._rows(np.arange(1, subtypes + 1), untyped[:subtypes], unread[:subtypes])[0]

    def _rows(self, status: Ints, genotype: Ints, reading: Floats) -> tuple[DensityRows, Ints, Ints]:
        """Rows of one status, genotype and precision are adjacent, which spares the kernel work."""
        z, starts = self.exposure.z[: len(status)], self.diplotypes.slot_starts
        table = np.column_stack([status, reading[:, 1], genotype, reading[:, [0, 2, 3]], z])
        varies = (table != table[0]).any(0)
        varies[0] = True
        examples, index = distinct(table[:, varies])
        count, own = np.bincount(index).astype(np.float64), genotype[examples]
        rows = DensityRows(count, status[examples], starts[own], starts[own + 1], z[examples], reading[examples])
        return rows, examples, index

    def _check_sizes(self, typed: Bools) -> None:
        groups, slopes = len(self.sizes) - 1, len(self.targets.slopes)
        needed = 2 if self.parameters.common else slopes // groups + 1
        for d, size in enumerate(self.sizes):
            who = "controls" if d == 0 else "cases"
            if d > 0 and groups > 1:
                who += f" of subtype {self.data.subtypes[d - 1]}"
            if size < needed:
                raise FitError(f"{size} {who} are too few for this model, which needs {needed}", "too_few")
            if self.terms.names and not self.parameters.common and not typed[self.data.status == d].any():
                raise FitError(f"none of the {who} has a genotype", "too_few")

    def _check_separation(self) -> None:
        """A covariate found only in cases may get a finite estimate, but one that rests on independence alone."""
        data, exposure = self.data, self.exposure
        design = np.column_stack([np.ones(len(data.status)), (data.covariates - exposure.z_mean) / exposure.z_sd])
        groups = [data.status > 0] if self.parameters.common else [data.status == d for d in range(1, len(self.sizes))]
        for cases in groups:
            rows = cases | (data.status == 0)
            logistic.fit(design[rows], cases[rows], ["intercept", *data.covariate_names])

    def start(self, prevalence: Floats | None) -> Floats:
        """No effects, the sample's haplotype frequencies, and moment estimates of the exposure's law."""
        free = np.zeros(self.parameters.linear.shape[1])
        frequency = np.maximum(self.terms.frequency, 0.5 / self.sizes.sum())
        free[: self.parameters.roots] = np.sqrt(frequency[1:] / frequency[0])
        intercepts = free[self.parameters.free_intercepts]
        intercepts += self.log_odds(prevalence)[: len(intercepts)]
        return free

    def log_odds(self, prevalence: Floats | None) -> Floats:
        """Of each subtype against no disease: in the population or, given no prevalence, in the sample."""
        odds = self.sizes[1:] / self.sizes[0] if prevalence is None else prevalence / (1 - prevalence.sum())
        return np.asarray(np.log(odds), dtype=np.float64)
