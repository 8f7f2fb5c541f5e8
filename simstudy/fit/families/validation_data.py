"""Reading a study in which a surrogate stands for one covariate, with a sample that has the true value too."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import InputError
from simstudy.core.messages import counted
from simstudy.core.options import option
from simstudy.core.types import Floats, Ints
from simstudy.data.calibration import CalibrationStudy, CalibrationSummary, Names
from simstudy.reader import TableSource, name_key

from ..assumptions.validation import not_dichotomised, not_two_groups, validation_checks
from ..design import Design, read_columns, read_outcomes, term_values
from ..formula import Formula, Term, variables_of
from ..inputs import Inputs, Records, only_pair


class Validated(NamedTuple):
    """`places` gives the file's row numbers of the ``main`` and ``calibration`` samples."""

    study: CalibrationStudy
    places: dict[str, Ints]

    @property
    def lacks_covariates(self) -> bool:
        """Whether the model has covariates that the calibration sample has not."""
        sample = self.study.calibration
        has_none = len(sample.mean) == 2 if isinstance(sample, CalibrationSummary) else sample.z is None
        return has_none and bool(self.study.names.covariates)

    @property
    def unadjusted_caution(self) -> str:
        return f"this is biased if a covariate that the calibration leaves out is related to {self.study.names.true}"


def read_validated(
    inputs: Inputs,
    data: TableSource,
    model: Formula,
    surrogate: Mapping[str, str],
    calibration: TableSource | None,
    calibration_summary: TableSource | None,
    *,
    logistic: bool,
) -> Validated:
    """Read both samples, and check what they show. The arguments are those of `simstudy.fit.linear`."""
    true, measured = only_pair("surrogate", surrogate, "{'fat': 'waist'}")
    if calibration is not None and calibration_summary is not None:
        raise InputError(f"give either {option('calibration')} or {option('calibration_summary')}, and not both")
    if measured in model.variables:
        raise InputError(
            f"the formula must name the true covariate, and not the surrogate {measured}: give TRUE=MEASURED"
        )
    term = model.error_prone(true)
    true, others = term.variables[0], [each for each in model.terms if each != term]
    internal = calibration is None and calibration_summary is None

    rows = inputs.read(data, [*model.variables, measured])
    y = read_outcomes(rows, model, logistic=logistic)
    w = term_values(rows, term, measured)
    rows.require(measured, w)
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

    inputs.checklist.add(validation_checks(study, logistic=logistic))
    if not term.is_plain:
        raw = rows.sheet.numbers(measured)[rows.keep]
        inputs.checklist.add([not_dichotomised(term.name, raw, w, can_impute=internal and not logistic)])
    elif not internal:
        inputs.checklist.add([not_two_groups(study)])
    inputs.checklist.untestable.append(f"{true} is measured without error in the calibration sample")
    if not internal:
        inputs.checklist.untestable.append(
            f"the error of {measured} is the same in both samples, and unrelated to the outcome"
        )
    return Validated(study, places)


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
