"""A user's case-control study whose exposure is known only through three sources (Raghunathan and Siscovick 1998)."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from simstudy.core import InputError, checks
from simstudy.core.options import option
from simstudy.data.sources import Anchor, ByGroup, ExposureSources
from simstudy.reader import TableSource, name_key

from ..design import Design, case_status, read_columns, term_values
from ..formula import Formula, terms_for
from ..inputs import Inputs, NameList, ReadingKeywords, names_of, only_pair
from ..methods import SEED, catalogue, choose, run
from ..result import Result

NO_ANCHOR = "The sources do not fix the exposure's scale: a sound correction needs {}, a report of known bias."


def sources(
    data: TableSource,
    formula: str,
    *,
    sources: Mapping[str, NameList],
    set: str | None = None,
    covariates: NameList | None = None,
    anchor: str | None = None,
    anchor_intercept: ByGroup | None = None,
    anchor_slope: ByGroup | None = None,
    anchor_effects: Mapping[str, ByGroup] | None = None,
    kappa: ByGroup = 1.0,
    method: NameList | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = SEED,
    **reading: Unpack[ReadingKeywords],
) -> Result:
    """Log odds ratios for an exposure that two reports and a marker measure, each with bias and gaps.

    The formula may hold the exposure's square, as ``I(intake ** 2)``. A number below is one for everybody,
    or ``(controls, cases)``.

    Parameters
    ----------
    data
        A DataFrame or a file's path, with a row for each person.
    formula
        ``outcome ~ terms``, written as in R.
    sources
        ``{exposure: [x, y, z]}``: the columns of two reports in the same units, and of the marker.
    set
        The column that labels any matched sets.
    covariates
        Further columns that enter the measurement model alone, such as the matching variables.
    anchor
        The report whose bias is known. By default it has none.
    anchor_intercept, anchor_slope, anchor_effects
        That report's mean is intercept + slope x exposure + each covariate times its effect.
    kappa
        The SD of y's error over that of x's.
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
    Raghunathan and Siscovick (1998), sections 3 and 4.

    Examples
    --------
    >>> reports = {"fish": ["own", "spouse", "membrane"]}
    >>> result = sources("examples/sources/study.csv", "case ~ fish", sources=reports)
    >>> list(result.methods)
    ['naive']
    """
    model, inputs = Formula(formula), Inputs(reading)
    exposure, listed = only_pair("sources", sources, "{'intake': ['own', 'spouse', 'marker']}")
    names, term = names_of(listed), model.find(exposure)
    square = [each for each in model.terms if name_key(each.name) == name_key(f"I({term.name}**2)")]
    model.error_prone(exposure, beside=square)
    others, further = [each for each in model.terms if each not in (term, *square)], terms_for(names_of(covariates))

    rows = inputs.read(data, [*model.variables, *names, *names_of(covariates), *names_of(set)])
    if len(names) != 3 or len(dict.fromkeys(map(rows.sheet.position, names))) != 3:
        raise InputError(f"sources must be three different columns, two reports and then a marker, not {names}")
    case = case_status(rows, model.outcome())
    columns = read_columns(rows, others + further)
    values = np.column_stack([term_values(rows, term, name) for name in names])
    rows.drop(np.isnan(values).all(axis=1), "with none of the three sources")
    # A set without a case still informs the measurement model.
    sets = None if set is None else rows.matched_sets(set, case, drop=False)
    confounders, measurement = Design(rows, others, columns), Design(rows, further, columns)

    bias: dict[str, Any] = {"intercept": anchor_intercept, "slope": anchor_slope, "effects": anchor_effects}
    bias, known = {key: value for key, value in bias.items() if value is not None}, None
    if anchor is not None:
        if rows.sheet.position(anchor) not in (reports := [rows.sheet.position(name) for name in names[:2]]):
            raise InputError(f"the anchor must be one of the two reports, {names[0]} or {names[1]}, not {anchor}")
        bias["effects"] = checks.mapping("anchor_effects", anchor_effects, "{'age': 0.01}")
        known = Anchor("xy"[reports.index(rows.sheet.position(anchor))], **bias)
        inputs.remarks.append(
            f"The correction is only as good as its anchor: {anchor} is taken to have intercept {known.intercept} "
            f"and slope {known.slope} on {term.name}."
        )
    elif bias:
        raise InputError(f"{option(f'anchor_{next(iter(bias))}')} needs {option('anchor')}")
    else:
        inputs.remarks.append(NO_ANCHOR.format(option("anchor")))
    study = ExposureSources.from_rows(
        case[rows.keep],
        *values[rows.keep].T,
        confounders=dict(zip(confounders.names, confounders.x.T, strict=True)),
        covariates=dict(zip(measurement.names, measurement.x.T, strict=True)),
        sets=sets,
        exposure=term.name,
        sources=names,
        quadratic=bool(square),
        kappa=kappa,
        anchor=known,
    )
    seen = (~np.isnan(study.values)).sum(axis=0)
    inputs.remarks.append(f"Readings: {', '.join(f'{n:,} of {name}' for n, name in zip(seen, names, strict=True))}.")

    default, fits = ["naive"] if known is None else ["naive", "bayes_anchored"], []
    spelled = {f"{term.name}_squared": each.name for each in square}
    shared = {"anchored": known is not None, "source": known.source if known else "y"}
    for each in choose(catalogue("sources"), method, default, settings, shared=shared):
        if each.name == "bayes_anchored" and known is None:
            raise InputError(f"bayes_anchored needs {option('anchor')}, a report whose bias is known")
        if each.name == "naive":
            source = dict(zip("xyz", names, strict=True)).get(each.settings["source"])
            each = each._replace(description=f"Logistic regression on {source}, taken at face value")
        fit = run(each, study, study.targets, seed)
        fits.append(fit._replace(table=fit.table.replace({"target": spelled})))
    # With a square, neither of the exposure's coefficients is a log odds ratio on its own.
    log_odds = confounders.names if square else [*confounders.names, term.name]
    return Result.of(
        f"{'Logistic' if set is None else 'Conditional logistic'} regression: {model.text}", fits, inputs, log_odds
    )
