"""Linear regression on a user's data, with one covariate seen through a surrogate (Guo 2010)."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simstudy.core import Estimates, InputError
from simstudy.core.messages import counted
from simstudy.core.options import option
from simstudy.core.types import Floats, Ints
from simstudy.data.calibration import CalibrationStudy, CalibrationSummary, Names
from simstudy.reader import TableSource, name_key

from ..design import Design, read_columns, term_values
from ..formula import Formula, Term, variables_of
from ..inputs import Inputs, NameList, ReadingKeywords, Records, only_pair
from ..methods import SEED, Fitted, catalogue, choose, run
from ..result import Result

# A simulation averages away the noise of a few imputations, which one analysis cannot. So it takes up to
# MOST_IMPUTATIONS, while they come to no more than IMPUTED_VALUES numbers.
MOST_IMPUTATIONS, IMPUTED_VALUES = 200, 20_000_000
UNRELATED = "this is biased if a covariate that the calibration leaves out is related to {}"


def linear(
    data: TableSource,
    formula: str,
    *,
    surrogate: Mapping[str, str],
    calibration: TableSource | None = None,
    calibration_summary: TableSource | None = None,
    method: NameList | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = SEED,
    **reading: Unpack[ReadingKeywords],
) -> Result:
    """The regression on a true covariate, from a surrogate and a sample in which both were measured.

    That sample is the rows of `data` that have the true value, unless another is given.

    Parameters
    ----------
    data
        A DataFrame or a file's path, with a row for each person.
    formula
        ``outcome ~ terms``, written as in R.
    surrogate
        ``{true: measured}``. The formula names the true one.
    calibration
        A table of other people, with both columns, and with all the covariates or none.
    calibration_summary
        That table's statistics: a row for each ``variable``, with its ``size``, its ``mean`` and its
        covariance with each variable, under that one's name.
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
    Guo (2010), chapters III and IV.

    Examples
    --------
    >>> result = linear("examples/linear/cohort.csv", "insulin ~ fat + activity", surrogate={"fat": "waist"})
    >>> list(result.methods)
    ['naive', 'mi0']
    """
    model, inputs = Formula(formula), Inputs(reading)
    true, measured = only_pair("surrogate", surrogate, "{'fat': 'waist'}")
    if calibration is not None and calibration_summary is not None:
        raise InputError(f"give either {option('calibration')} or {option('calibration_summary')}, and not both")
    if not model.has_intercept:
        raise InputError("these methods always fit an intercept: remove the '- 1' or '+ 0' from the formula")
    if measured in model.variables:
        raise InputError(
            f"the formula must name the true covariate, and not the surrogate {measured}: give TRUE=MEASURED"
        )
    term = model.error_prone(true)
    true, others = term.variables[0], [each for each in model.terms if each != term]
    internal = calibration is None and calibration_summary is None

    rows = inputs.read(data, [*model.variables, measured])
    y, w = np.column_stack([term_values(rows, each) for each in model.outcomes]), term_values(rows, term, measured)
    for name, values in zip([*(each.name for each in model.outcomes), measured], [*y.T, w], strict=True):
        rows.require(name, values)
    columns = read_columns(rows, others)
    design = Design(rows, others, columns)
    names = Names(
        term.name, term.name.replace(true, measured), tuple(t.name for t in model.outcomes), tuple(design.names)
    )
    y, w, numbers = y[rows.keep], w[rows.keep], rows.sheet.rows[rows.keep]
    if internal:
        if not rows.sheet.has(true):
            raise InputError(
                f"{rows.sheet.name} has no column '{true}' to calibrate with: add it, or give {option('calibration')}"
            )
        _require_distinct(rows, true, measured)
        x = term_values(rows, term)[rows.keep]
        study = CalibrationStudy.internal(y, w, x, design.x, names=names)
        places = {"main": numbers[np.isnan(x)], "calibration": numbers[~np.isnan(x)]}
        inputs.remarks.append(f"Internal calibration: {true} is known in {counted(study.calibration.size, 'row')}.")
    elif calibration is not None:
        other = inputs.read(calibration, [true, measured, *variables_of(others)], "calibration")
        study = CalibrationStudy.external(y, w, design.x, names=names, **_sample(other, term, measured, design))
        places = {"main": numbers, "calibration": other.sheet.rows[other.keep]}
    else:
        assert calibration_summary is not None
        other = inputs.read(calibration_summary, ["variable", "size", "mean"], "summary")
        study = CalibrationStudy.from_summary(y, w, design.x, names=names, **_summary(other, names))
        places = {"main": numbers}
    if not internal and rows.sheet.has(true) and rows.sheet.position(true) != rows.sheet.position(measured):
        inputs.remarks.append(f"The calibration is external, so the column {true} of {rows.sheet.name} is not used.")
    if all(np.isin(values, (0, 1)).all() for values in y.T):
        inputs.remarks.append("The outcome is 0 or 1, so the coefficients are risk differences, not log odds ratios.")

    sample = study.calibration
    unadjusted = bool(others) and (
        len(sample.mean) == 2 if isinstance(sample, CalibrationSummary) else sample.z is None
    )
    cautions = {
        "ca": "this method corrects the surrogate's scale, but not the attenuation that its random error causes",
        "mi_ec": "Reiter's rule gives intervals that are too short; prefer mi_ec_nested",
    }
    if others:
        cautions["rp"] = UNRELATED.format(term.name)
    if unadjusted:
        cautions["rc"] = cautions["wrc"] = UNRELATED.format(term.name)
    available, imputations = catalogue("calibration"), max(24, min(MOST_IMPUTATIONS, IMPUTED_VALUES // len(w)))
    available["mi0"].settings["imputations"], available["mi_ec_nested"].settings["draws"] = (
        imputations,
        imputations // 2,
    )
    available["naive"] = available["naive"]._replace(
        description=f"Least squares with {names.surrogate} for {term.name}"
    )
    chosen = choose(available, method, ["naive", "mi0" if internal else "mi_ec_nested"], settings, cautions=cautions)
    fits = [run(each, study, names.targets, seed) for each in chosen]
    imputing = [fit for fit in fits if isinstance(fit.estimates, Estimates) and "completed" in fit.estimates.details]
    completed = partial(_completed, imputing, study, places) if imputing else None
    return Result.of(f"Linear regression: {model.text}", fits, inputs, _completed=completed)


def _require_distinct(rows: Records, true: str, measured: str) -> None:
    if rows.sheet.position(true) == rows.sheet.position(measured):
        raise InputError(f"{rows.sheet.name} needs two columns, one for {true} and one for {measured}")


def _sample(rows: Records, term: Term, measured: str, design: Design) -> dict[str, Any]:
    _require_distinct(rows, term.variables[0], measured)
    x, w = term_values(rows, term), term_values(rows, term, measured)
    rows.require(term.name, x)
    rows.require(measured, w)
    z: Floats | None = None
    if lacking := [name for name in variables_of(design.terms) if not rows.sheet.has(name)]:
        rows.sheet.note(
            f"{rows.sheet.name} lacks {', '.join(lacking)}, so the calibration uses no covariates. The error of "
            f"{measured} must then be unrelated to them."
        )
    elif design.terms:
        z = design.of(rows, read_columns(rows, design.terms))
    return {"calibration_x": x[rows.keep], "calibration_w": w[rows.keep], "calibration_z": z}


def _summary(rows: Records, names: Names) -> dict[str, Any]:
    sheet = rows.sheet
    listed = [name_key(label) for label in sheet.labels("variable", exact=True)]
    wanted = [names.true, names.surrogate, *names.covariates]
    if lacking := [name for name in names.covariates if name_key(name) not in listed]:
        sheet.note(f"{sheet.name} lacks {', '.join(lacking)}, so the calibration uses no covariates.")
        wanted = wanted[:2]
    for name in wanted:
        if listed.count(name_key(name)) != 1:
            raise InputError(f"{sheet.name} needs one row whose variable is '{name}'")
    order = [listed.index(name_key(name)) for name in wanted]
    columns = ["size", "mean", *(f"covariance_{name}" if sheet.has(f"covariance_{name}") else name for name in wanted)]
    table = np.column_stack([sheet.numbers(name) for name in columns])[order]
    table[:, 2:] = np.where(np.isnan(table[:, 2:]), table[:, 2:].T, table[:, 2:])
    table[:, 0] = np.where(np.isnan(table[:, 0]), np.fmax.reduce(table[:, 0]), table[:, 0])
    if np.isnan(table).any():
        row, column = np.argwhere(np.isnan(table))[0]
        raise sheet.fault(columns[column], order[row], "is missing")
    if np.ptp(table[:, 0]):
        raise InputError(f"{sheet.name}: the statistics must all be of the same people, but their sizes differ")
    return {"size": float(table[0, 0]), "mean": table[:, 1], "covariance": table[:, 2:]}


def _completed(fits: Sequence[Fitted], study: CalibrationStudy, places: Mapping[str, Ints]) -> pd.DataFrame:
    """Every method's data sets in one table, where ``row`` is the row of the file that the sample came from."""
    tables: list[pd.DataFrame] = []
    for fit in fits:
        assert isinstance(fit.estimates, Estimates)
        table = fit.estimates.details["completed"].to_frame()
        index = table.index.to_frame(index=False)
        for sample, numbers in places.items():
            own = (index["sample"] == sample).to_numpy()
            positions = index["row"].to_numpy()[own]
            index.loc[own, "row"] = numbers[positions]
            # What was observed goes back to the last digit, which centring and its undoing may have changed.
            for name, observed in study.to_tables()[sample].items():
                table.loc[own, name] = np.asarray(observed)[positions]
        keys = index.assign(estimator=fit.method.name, draw=index.get("draw", 1))
        keys = keys[["estimator", "draw", "imputation", "sample", "row"]]
        keys.columns = [f".{name}" if name in table else name for name in keys.columns]
        tables.append(pd.concat([keys, table.reset_index(drop=True)], axis=1))
    return pd.concat(tables, ignore_index=True)
