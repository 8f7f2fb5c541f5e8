"""A user's case-control study of haplotypes and an exposure measured with error (Lobach et al. 2008)."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, Unpack

import numpy as np

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.messages import counted
from simstudy.core.options import option
from simstudy.core.types import Floats
from simstudy.data.genotypes import MISSING, Genotypes
from simstudy.data.haplotype import ByStatus, HaplotypeStudy, Misclassification, NormalError
from simstudy.estimators import haplotype as estimators
from simstudy.reader import TableSource, name_key

from ..design import Design, case_status, read_columns, replicate_readings, term_values
from ..formula import Formula, Term
from ..inputs import Inputs, NameList, ReadingKeywords, Records, names_of, only_pair
from ..methods import SEED, Fitted, catalogue, choose, failed, run
from ..result import Result
from ..sensitivity import Scales, refit, scales_of
from .genotype_columns import possible_columns, read_genotypes

GENE = "haplotype"
UNCORRECTED = ("naive", "logistic")


def haplotype(
    data: TableSource,
    formula: str,
    *,
    loci: NameList | None = None,
    carrier: str | None = None,
    haplotypes: NameList | None = None,
    missing_alleles: NameList | None = None,
    error_variance: Mapping[str, ByStatus] | None = None,
    replicates: Mapping[str, NameList] | None = None,
    differential: bool = False,
    error_intercept: ByStatus = 0.0,
    error_slope: ByStatus = 1.0,
    misclassification: Mapping[str, Sequence[ByStatus]] | None = None,
    prevalence: float | Sequence[float] | None = None,
    sensitivity: Scales | None = None,
    method: NameList | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = SEED,
    **reading: Unpack[ReadingKeywords],
) -> Result:
    """Log odds ratios of haplotypes, an error-prone exposure and their interaction.

    In the formula the word ``haplotype`` stands for the haplotypes, as in ``case ~ haplotype * fat + age``.
    The outcome is yes or no, or 0 for a control and 1, 2, ... for the subtypes of a case. A number that
    describes the error may be a list, for the controls and then each subtype.

    Parameters
    ----------
    data
        A DataFrame or a file's path, with a row for each person.
    formula
        ``outcome ~ terms``, written as in R.
    loci
        For each, a column of 0/1/2 or of pairs such as A/G; or the stem of two columns such as ``rs1_a1`` and
        ``rs1_a2``; or two columns as ``first/second``.
    carrier
        In place of `loci`, a yes/no column for one variant, which the formula then names.
    haplotypes
        Those that have a term, such as ``A-C-T``. By default all but the commonest and the rare ones.
    missing_alleles
        The codes for an allele that was not read, such as ``0``. An empty list says that there are none.
    error_variance, replicates
        ``{exposure: variance}`` of one reading, or ``{exposure: columns}``, which estimate it; or both.
    differential
        Estimate it for the controls and the cases apart.
    error_intercept, error_slope
        A reading's mean, as a line in the true exposure.
    misclassification
        ``{exposure: (sensitivity, specificity)}`` for a yes/no exposure.
    prevalence
        The disease's, or each subtype's, in the population. Without it a grid is searched.
    sensitivity
        Multiples of `error_variance` at which to refit; True for 0 to 2.
    method
        The estimators, as a list or as ``"naive,rc"``. By default the naive fit and the soundest correction.
    settings
        Keywords for the estimators, such as ``{"se": "jackknife"}``. ``{"rc.rows": "main"}`` is for one method
        alone.
    seed
        For bootstraps and samplers. It is fixed by default, so a call always gives the same numbers.
    **reading
        ``sheet``, ``encoding``, ``decimal`` and ``missing``, as for `simstudy.reader.read_table`. All but ``sheet``
        apply to every file of the analysis.

    Returns
    -------
    Result
        Each method's estimates, with the warnings and notes.

    References
    ----------
    Lobach et al. (2008), section 2.

    Examples
    --------
    >>> known = {"loci": "snp1,snp2", "error_variance": {"fat": 0.05}, "prevalence": 0.02}
    >>> result = haplotype("examples/haplotype/study.csv", "case ~ haplotype + fat", **known)
    >>> list(result.methods)
    ['naive', 'pseudolikelihood']
    """
    model, inputs, scales = Formula(formula), Inputs(reading), scales_of(sensitivity)
    if bool(names_of(loci)) == (carrier is not None):
        raise InputError(
            f"name the genotypes' columns with {option('loci')}, or one variant's with {option('carrier')}"
        )
    variances = checks.mapping("error_variance", error_variance, "{'fat': 0.25}")
    repeated = checks.mapping("replicates", replicates, "{'fat': ['fat_1', 'fat_2']}")
    rates = checks.mapping("misclassification", misclassification, "{'smoker': (0.9, 0.8)}")
    exposure, interaction, others = _roles(model, carrier or GENE, [*variances, *repeated, *rates])

    columns = names_of(next(iter(repeated.values()), None))
    rows = inputs.read(data, [*model.variables, *columns, *possible_columns(names_of(loci))])
    status = _status(rows, model.outcome())
    error: NormalError | Misclassification
    if rates:
        pair = only_pair("misclassification", rates, "")[1]
        if (
            variances
            or differential
            or np.ndim(np.array(pair, dtype=object)) == 0
            or len(pair) != 2
            or not exposure.is_plain
        ):
            raise InputError("misclassification takes a column's sensitivity and specificity, and no error variance")
        error = Misclassification(*pair)
        readings = np.column_stack([rows.sheet.yes_no(name) for name in columns or [exposure.name]])
    else:
        for name in variances:
            model.with_variance(name, beside=interaction)
        error = NormalError(next(iter(variances.values()), None), error_intercept, error_slope, differential)
        readings = replicate_readings(rows, exposure, columns) if repeated else term_values(rows, exposure)[:, None]
    rows.drop(np.isnan(readings).all(axis=1), f"with no reading of {exposure.name}")
    exact = Design(rows, others, read_columns(rows, others))
    if carrier is not None:
        genotypes = Genotypes.from_carrier(rows.sheet.yes_no(carrier)[rows.keep], model.find(carrier).name)
    else:
        codes = None if missing_alleles is None else [code for code in names_of(missing_alleles) if code != "none"]
        genotypes = read_genotypes(rows, names_of(loci), codes)
        inputs.remarks.append(
            f"h[...] is one copy of a haplotype, named by its alleles at {', '.join(genotypes.loci)}. "
            "The haplotypes without a term are the reference."
        )
    if gaps := int((genotypes.alleles == MISSING).any(axis=(1, 2)).sum()):
        inputs.remarks.append(
            f"Alleles are missing in {counted(gaps, 'row')}; the likelihoods sum over what they could be."
        )
    study = HaplotypeStudy.from_rows(
        status[rows.keep], genotypes, readings[rows.keep], error, exposure_name=exposure.name, covariates=exact.x,
        covariate_names=exact.names, prevalence=prevalence, candidates=names_of(haplotypes),
    )  # fmt: skip
    if prevalence is None:
        inputs.remarks.append(
            f"The data say little of the prevalence: give {option('prevalence')} if you know it, even roughly."
        )
    if len(study.subtypes) > 1:
        inputs.remarks.append(f"The outcome has {len(study.subtypes)} subtypes of case, whose codes are in brackets.")

    available = catalogue("haplotype", [field.name for field in fields(estimators.Settings)])
    chosen = choose(
        available, method, ["naive", "pseudolikelihood"], settings, shared={"interactions": None if interaction else ()}
    )
    fits = [run(each, study, [], seed) for each in chosen]
    answers = [fit.estimates for fit in fits if isinstance(fit.estimates, Estimates)]
    log_odds = list(dict.fromkeys(target for answer in answers for target in answer.details["odds_ratios"]))
    fits = [_labelled(fit, log_odds) for fit in fits]

    def scaled(scale: float) -> HaplotypeStudy:
        assert isinstance(error, NormalError)
        return replace(study, error=replace(error, variance=(scale * np.asarray(error.variance)).tolist()))

    if scales and repeated:
        raise InputError(f"a sensitivity analysis takes one reading and {option('error_variance')}, not replicates")
    corrections = [each for each in chosen if each.name not in UNCORRECTED and variances]
    table = refit(corrections, scaled, scales, log_odds, seed) if scales and log_odds else None
    return Result.of(f"Haplotype and exposure effects: {model.text}", fits, inputs, log_odds, sensitivity=table)


def _labelled(fit: Fitted, log_odds: Sequence[str]) -> Fitted:
    """Rows as the other families have them. A failed fit has the targets that the other methods found."""
    if isinstance(fit.estimates, FitError):
        if fit.estimates.status == "error_too_large":
            raise fit.estimates
        return failed(fit.method, log_odds, fit.estimates)
    # That a frequency or a variance is zero is no hypothesis worth a p-value.
    p_value = fit.table["p_value"].where(fit.table["target"].isin(log_odds))
    return fit._replace(table=fit.table.assign(p_value=p_value))


def _roles(model: Formula, gene: str, named: Sequence[str]) -> tuple[Term, list[Term], list[Term]]:
    """The exposure, its interaction with the gene if there is one, and the exact covariates."""
    if len({model.find(name).name for name in named}) != 1:
        raise InputError(
            f"describe the error of one exposure with {option('error_variance')}, {option('replicates')} or "
            f"{option('misclassification')}. An exact one has an error variance of 0."
        )
    exposure = model.find(named[0])
    genetic = [term for term in model.terms if name_key(gene) in map(name_key, term.variables)]
    main = [term for term in genetic if term.is_named(gene)]
    if not main or not model.has_intercept:
        raise InputError(f"the formula needs an intercept and the term {gene}, as in 'case ~ {gene} * {exposure.name}'")
    interaction = [
        term for term in genetic if term.is_named(f"{gene}:{exposure.name}") or term.is_named(f"{exposure.name}:{gene}")
    ]
    for term in genetic:
        if term not in main + interaction:
            raise InputError(f"{gene} can interact only with the exposure, {exposure.name}: remove {term.name}")
    model.error_prone(named[0], beside=interaction)
    return exposure, interaction, [term for term in model.terms if term not in (exposure, *genetic)]


def _status(rows: Records, outcome: Term) -> Floats:
    """Cases and controls, or else numbered subtypes."""
    try:
        return case_status(rows, outcome)
    except InputError:
        if not outcome.is_plain or not {"0", "1", "2"} <= set(rows.sheet.labels(outcome.name, exact=True)):
            raise
    status = rows.sheet.numbers(outcome.name)
    rows.require(outcome.name, status)
    return status
