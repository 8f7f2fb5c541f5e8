"""A case-control study of haplotypes and an error-prone exposure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError
from simstudy.core.types import Floats, Ints

from .genotypes import Genotypes, columns

__all__ = ["Genotypes", "HaplotypeStudy", "Misclassification", "NormalError"]

ByStatus = float | Sequence[float]


def by_status(name: str, value: ByStatus, levels: int) -> Floats:
    """One number for everybody, or one each for the controls and every subtype, as `levels` numbers."""
    return checks.one_or_each(name, value, levels, "controls and each kind of case")


@dataclass(frozen=True)
class NormalError:
    """A reading is `intercept` + `slope` x the true exposure + normal error.

    Each number may be a list, for controls and then each subtype, where it differs by disease status.
    A `variance` of None is estimated from replicate readings: for each status apart, if `differential`.

    Attributes
    ----------
    variance
        The error variance of one reading, or None to estimate it from replicates.
    intercept
        The mean reading when the true exposure is 0.
    slope
        The rise in the mean reading for each unit of the true exposure.
    differential
        Whether to estimate the variance for the controls and each kind of case separately.
    """

    variance: ByStatus | None = None
    intercept: ByStatus = 0.0
    slope: ByStatus = 1.0
    differential: bool = False

    def check(self, readings: Floats, status: Ints, levels: int) -> None:
        by_status("the error's intercept", self.intercept, levels)
        if not by_status("the error's slope", self.slope, levels).all():
            raise InputError("the error's slope cannot be 0: the readings would say nothing of the exposure")
        varies = np.bincount(status, np.nanmax(readings, 1) > np.nanmin(readings, 1), levels) > 0
        if self.variance is None:
            if not (varies.all() if checks.flag("differential", self.differential) else varies.any()):
                among = ", among the controls and each kind of case" if self.differential else ""
                raise InputError(f"give the error variance, or replicate readings that differ{among}")
            return
        if self.differential:
            raise InputError("differential is for an estimated variance; give a known one as a list, by status")
        variance = by_status("the error variance", self.variance, levels)
        if (variance < 0).any():
            raise InputError("the error variance cannot be negative")
        if (varies & (variance == 0)).any():
            raise InputError("the error variance cannot be 0, since replicate readings differ")


@dataclass(frozen=True)
class Misclassification:
    """How often a reading of a binary exposure is right, among the exposed and among the unexposed.

    Each may be a list, for controls and then each subtype, where it differs by disease status.

    Attributes
    ----------
    sensitivity
        The chance that an exposed subject's reading is 1.
    specificity
        The chance that an unexposed subject's reading is 0.
    """

    sensitivity: ByStatus
    specificity: ByStatus

    def check(self, readings: Floats, status: Ints, levels: int) -> None:
        rates = np.array([by_status(name, getattr(self, name), levels) for name in ("sensitivity", "specificity")])
        if (rates > 1).any() or (rates.sum(0) <= 1).any():
            raise InputError("sensitivity and specificity must each be at most 1, with a sum above 1")
        if not np.isin(readings[~np.isnan(readings)], (0, 1)).all():
            raise InputError("the readings of a misclassified exposure must be 0 or 1")
        if ((rates.min(0) == 1)[status] & (np.nanmax(readings, 1) > np.nanmin(readings, 1))).any():
            raise InputError("sensitivity and specificity cannot both be 1, since replicate readings differ")


@dataclass(frozen=True)
class HaplotypeStudy:
    """Cases and controls, and what the analyst knows. Build one from ordinary columns with `from_rows`.

    Attributes
    ----------
    status
        0 for a control, and k for a case of the k-th of `subtypes`.
    genotypes
        Each subject's genotypes.
    readings
        Of the exposure: a row for each subject and a column for each replicate, with NaN where none was taken.
    error
        What is known of the readings' error.
    covariates
        Those measured exactly, a column for each of `covariate_names`.
    exposure_name
        The exposure's name.
    covariate_names
        The exact covariates' names.
    subtypes
        The names of the kinds of case.
    prevalence
        Of each subtype in the population, where it is known.
    candidates
        The haplotypes whose effects the study is about, such as ``A-C-T``. Empty if none is singled out.
    aliases
        Other names for the estimators' targets, by their usual ones.
    """

    status: Ints
    genotypes: Genotypes
    readings: Floats
    error: NormalError | Misclassification
    covariates: Floats
    exposure_name: str = "x"
    covariate_names: tuple[str, ...] = ()
    subtypes: tuple[str, ...] = ("1",)
    prevalence: Floats | None = None
    candidates: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_rows(
        cls,
        status: ArrayLike,
        genotypes: Genotypes | ArrayLike,
        readings: ArrayLike,
        error: NormalError | Misclassification,
        *,
        loci: Sequence[str] | None = None,
        exposure_name: str = "x",
        covariates: ArrayLike | None = None,
        covariate_names: Sequence[str] = (),
        subtypes: Sequence[str] | None = None,
        prevalence: float | Sequence[float] | None = None,
        candidates: Sequence[str] = (),
        aliases: Mapping[str, str] | None = None,
    ) -> "HaplotypeStudy":
        """Check rows in any order.

        `genotypes` is subjects x loci of 0, 1, 2 or NaN; subjects x loci x 2 of alleles; or `Genotypes`,
        whose constructors say more. Every subject needs a status, a reading and all the covariates.

        Parameters
        ----------
        status
            0 for a control, and 1, 2, ... for the subtypes of case.
        genotypes
            Each subject's genotypes.
        readings
            The exposure's readings: one for each subject, or a column for each replicate with NaN where none was
            taken.
        error
            What is known of the readings' error.
        loci
            The loci's names.
        exposure_name
            The exposure's name.
        covariates
            The exact covariates, a column each.
        covariate_names
            The exact covariates' names.
        subtypes
            The names of the kinds of case.
        prevalence
            The population prevalence of the disease, or of each subtype, if it is known.
        candidates
            The haplotypes that get a term, such as ``A-C-T``.
        aliases
            Other names for the estimators' targets, keyed by their usual names.

        Returns
        -------
        HaplotypeStudy
            The checked data.
        """
        covariates = labelled.columns("covariates", covariates, covariate_names)
        status, genotypes, readings, covariates = labelled.same_rows(status, genotypes, readings, covariates)
        outcome = _status(status)
        size, kinds = len(outcome), int(outcome.max())
        genes, values = Genotypes.of(genotypes, loci), columns(exposure_name, readings)
        exact = np.empty((size, 0))
        if covariates is not None and np.asarray(covariates, dtype=object).size:
            exact = columns("covariates", covariates)
        exact = checks.array("covariates, a column for each of covariate_names,", exact, (size, len(covariate_names)))
        for name, rows in (("genotypes", len(genes)), (exposure_name, len(values))):
            if rows != size:
                raise InputError(f"status has {size} rows, but {name} has {rows}")
        unread = np.isnan(values).all(1)
        if unread.any():
            row = unread.argmax()
            raise InputError(f"row {row + 1} has no reading of {exposure_name}: leave such subjects out")
        names = ["intercept", "status", exposure_name, *covariate_names, *genes.loci]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"the name {name} is taken twice: rename a covariate, a locus or the exposure")
        labels = tuple(map(str, range(1, kinds + 1) if subtypes is None else subtypes))
        if len(labels) != kinds or len(set(labels)) != kinds:
            raise InputError(f"status has {kinds} kinds of case, so subtypes needs {kinds} different names")
        if not isinstance(error, NormalError | Misclassification):
            raise InputError(f"error must be a NormalError or a Misclassification, not {error!r}")
        error.check(values, outcome, kinds + 1)
        known = None
        if prevalence is not None:
            known = checks.array("prevalence, one for each kind of case,", np.atleast_1d(prevalence), (kinds,))
            if known.min() <= 0 or known.sum() >= 1:
                raise InputError(f"prevalence must be above 0 and in all below 1, not {prevalence}")
        chosen = (candidates,) if isinstance(candidates, str) else tuple(candidates)
        return cls(
            outcome, genes, values, error, exact, exposure_name, tuple(covariate_names), labels, known, chosen,
            dict(aliases or {}),
        )  # fmt: skip

    def target(self, name: str, subtype: int | None = None) -> str:
        """A target's name or alias. With several subtypes, that at position `subtype` follows in brackets."""
        name = self.aliases.get(name, name)
        return name if subtype is None or len(self.subtypes) == 1 else f"{name} ({self.subtypes[subtype]})"

    def to_columns(self) -> dict[str, ArrayLike]:
        """The data as columns of a table: status, the genotypes, the readings and the covariates.

        Returns
        -------
        dict
            The columns, by name.
        """
        replicates = self.readings.shape[1]
        names = [f"{self.exposure_name}_{j + 1}" for j in range(replicates)] if replicates > 1 else [self.exposure_name]
        numbers = zip([*names, *self.covariate_names], [*self.readings.T, *self.covariates.T], strict=True)
        return {"status": self.status, **self.genotypes.to_columns(), **dict(numbers)}


def _status(status: ArrayLike) -> Ints:
    values = checks.array("status", status, (None,))
    found = np.unique(values)
    if len(found) < 2 or not np.array_equal(found, np.arange(len(found))):
        raise InputError(
            "status must be 0 for controls and 1 for cases, or 1, 2, ... for their subtypes, with subjects of "
            f"each; it holds {', '.join(f'{value:g}' for value in found[:8]) or 'nothing'}"
        )
    return values.astype(np.int64)
