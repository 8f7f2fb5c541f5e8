"""Checks of what the haplotype likelihoods assume about the population that the cases and controls came from."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc

from simstudy.core import FitError
from simstudy.core.options import option
from simstudy.core.types import Floats
from simstudy.data.genotypes import MISSING
from simstudy.data.haplotype import HaplotypeStudy, NormalError
from simstudy.estimators import haplotype

from .checklist import Check
from .readings import no_drift, not_skewed, not_yes_no, replicate_checks
from .statistics import relation, residuals

INDEPENDENT = {"naive", "pseudolikelihood", "pseudolikelihood_arlr", "retrospective"}
CORRECTIONS = {"pseudolikelihood", "pseudolikelihood_arlr", "retrospective", "prospective"}
# A term is tested if the controls have this many copies of it, and equilibrium if they should hold this many
# homozygotes of each kind.
LEAST_COPIES, LEAST_HOMOZYGOTES = 20, 5
LEAST_INBREEDING = 0.05


def haplotype_checks(study: HaplotypeStudy, settings: haplotype.Settings, columns: Sequence[str]) -> Iterator[Check]:
    """`settings` choose the haplotype terms, and `columns` name any replicates."""
    name, error, controls = study.exposure_name, study.error, study.status == 0
    try:
        _, copies, typed = haplotype.ordinary.expected_copies(study, settings)
    except FitError:
        return  # Each method reports this for itself.
    copies = copies[:, copies[controls & typed].sum(axis=0) >= LEAST_COPIES]
    mean = np.nanmean(study.readings, axis=1)
    yield from _independence(study, copies, mean, typed.astype(np.float64) * _weights(study))
    if not study.genotypes.is_carrier:
        yield _equilibrium(study)
    if not isinstance(error, NormalError):
        if columns:
            yield no_drift(name, study.readings, columns, CORRECTIONS)
        return
    if error.variance is not None and not np.any(error.variance):
        return
    yes_no = not_yes_no(name, study.readings, CORRECTIONS, f"describe its error with {option('misclassification')}")
    yield yes_no
    if yes_no.matters:
        return
    rows = controls & typed
    left = residuals(mean[rows], np.column_stack([copies, study.covariates])[rows])
    yield not_skewed(name, left, CORRECTIONS)
    if copies.size:
        yield Check(
            f"the variance of {name} is the same for every haplotype",
            relation(np.abs(left), copies[rows]),
            f"among controls the variance of {name} changes with the haplotypes, which can pass for an interaction: "
            "analyse it on a scale such as the log, or compare with the method logistic",
            CORRECTIONS,
        )
    if columns:
        by_status = error.differential or np.ndim(error.variance or 0) > 0
        outcome = None if by_status else (~controls).astype(np.float64)
        remedy = f"estimate one for each with {option('differential', True).removesuffix(' True')}"
        checks = replicate_checks(name, study.readings, columns, CORRECTIONS, outcome, remedy)
        yield from (check for check in checks if check.assumption != yes_no.assumption)


def _weights(study: HaplotypeStudy) -> Floats:
    """Weights that make the sample like the population. Without a prevalence, the controls stand for it.

    So they do if the readings are biased differently in cases.
    """
    parts = vars(study.error).values()
    if study.prevalence is None or any(np.ndim(part) > 0 and np.ptp(part) > 0 for part in parts if part is not None):
        return np.asarray(study.status == 0, dtype=np.float64)
    shares = np.append(1 - study.prevalence.sum(), study.prevalence)
    return np.asarray((shares / np.bincount(study.status))[study.status])


def _independence(study: HaplotypeStudy, copies: Floats, mean: Floats, weights: Floats) -> Iterator[Check]:
    rows = weights > 0
    variables = {study.exposure_name: mean[:, None]}
    if study.covariate_names:
        variables[" or ".join(study.covariate_names)] = study.covariates
    for name, values in variables.items():
        yield Check(
            f"the genotypes are unrelated to {name} in the population",
            relation(copies[rows], values[rows], weights=weights[rows]) if copies.size else np.nan,
            f"the genotypes are related to {name} among controls, and this method takes them to be independent: "
            "use the method prospective",
            INDEPENDENT,
        )


def _equilibrium(study: HaplotypeStudy) -> Check:
    """The chi-squared test among controls at each locus, of its commonest allele against the others."""
    tests = []
    for locus, alleles in zip(
        study.genotypes.loci, study.genotypes.alleles[study.status == 0].swapaxes(0, 1), strict=True
    ):
        pairs = alleles[(alleles != MISSING).all(axis=1)]
        is_common = pairs == np.bincount(pairs.ravel(), minlength=1).argmax()
        share = float(is_common.mean()) if len(pairs) else 0.0
        if len(pairs) * min(share, 1 - share) ** 2 >= LEAST_HOMOZYGOTES:
            inbreeding = 1 - np.mean(is_common[:, 0] != is_common[:, 1]) / (2 * share * (1 - share))
            tests.append((abs(inbreeding) <= LEAST_INBREEDING, float(chdtrc(1, len(pairs) * inbreeding**2)), locus))
    is_slight, p_value, locus = min(tests, default=(True, np.nan, ""))
    return Check(
        "the controls are in Hardy-Weinberg equilibrium",
        float(np.minimum(p_value * len(tests), 1)),
        f"the controls are out of Hardy-Weinberg equilibrium at {locus}: look for genotyping errors, or use the "
        "method prospective",
        INDEPENDENT,
        matters=not is_slight,
    )
