"""Ordinary logistic regression, which ignores the error and makes no use of independence or equilibrium."""

import warnings
from collections.abc import Sequence

import numpy as np

from simstudy.core import Estimates
from simstudy.data.haplotype import HaplotypeStudy

from ..numerics import logistic as regression
from .diplotypes import Diplotypes
from .phase import resolve
from .screening import check_columns
from .settings import Settings
from .terms import choose_terms


def logistic(
    data: HaplotypeStudy,
    rng: np.random.Generator | None = None,
    *,
    haplotypes: Sequence[str] | None = None,
    interactions: Sequence[str] | None = None,
    rare: float = 0.01,
) -> Estimates:
    """Regress disease on the haplotypes, the mean reading, their products and the covariates.

    Where phase is in doubt a subject has the expected number of copies, taken as known. Subjects with no
    genotype are left out, and each subtype is compared with the controls apart. The intercept is the
    sample's, not the population's.

    Parameters
    ----------
    data
        The cases and controls.
    rng
        Not used: the method draws no random numbers.
    haplotypes
        The haplotypes with a main effect, as in `Settings`.
    interactions
        Those that interact with the exposure; by default the same.
    rare
        Haplotypes below this frequency are pooled.

    Returns
    -------
    Estimates
        The intercept and the log odds ratios.

    References
    ----------
    Lobach et al. (2008), section 3.1, use it as a comparator.
    """
    settings = Settings.read({"haplotypes": haplotypes, "interactions": interactions, "rare": rare})
    phases = resolve(data.genotypes)
    terms = choose_terms(data, phases, settings)
    copies = Diplotypes(phases, terms, data.genotypes.is_carrier).expected_copies(terms.frequency, len(terms.names))
    reading, x = np.nanmean(data.readings, 1), data.exposure_name
    columns = {terms.names[j]: copies[:, j] for j in terms.main} | {x: reading}
    columns |= {f"{x}:{terms.names[j]}": reading * copies[:, j] for j in terms.interacting}
    columns |= dict(zip(data.covariate_names, data.covariates.T, strict=True))
    design, typed = np.column_stack([np.ones(len(reading)), *columns.values()]), phases.subject >= 0
    if not typed.all():
        warnings.warn(f"{(~typed).sum():,} subjects with no genotype are left out", stacklevel=2)
    targets, estimates, errors, slopes = [], [], [], []
    for d in range(len(data.subtypes)):
        names = [data.target(name, d) for name in ("intercept", *columns)]
        rows = typed & ((data.status == 0) | (data.status == d + 1))
        check_columns(design[rows, 1:], names[1:])
        fit = regression.fit(design[rows], data.status[rows] > 0, names)
        targets += names
        slopes += names[1:]
        estimates += list(fit.beta)
        errors += list(np.sqrt(fit.covariance.diagonal()))
    return Estimates(targets, estimates, errors, details={"odds_ratios": tuple(slopes)})
