"""Hypothesis tests on a user's matched sets, with the exposure seen through a surrogate (Sinha and Yoo 2013)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simstudy.core import InputError
from simstudy.core.options import option
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample, KnownCalibration
from simstudy.reader import TableSource, name_key

from ..design import Design, case_status, read_columns, term_values
from ..formula import Formula, Term, terms_for
from ..inputs import Inputs, NameList, Records, names_of, only_pair
from ..methods import catalogue, choose, run
from ..result import Result
from .matched_errors import check_room

UNADJUSTED = "this test ignores the calibration sample's uncertainty, so it can reject too often; prefer joint_lr"


def hypothesis_tests(
    inputs: Inputs,
    data: TableSource,
    model: Formula,
    set_column: str,
    hypothesis: str | Sequence[str] | None,
    calibration: TableSource | None,
    surrogate: str | Mapping[str, str] | None,
    readings: NameList | None,
    slope: float | None,
    variances: Mapping[str, float],
    matching: NameList | None,
    method: NameList | None,
    settings: Mapping[str, Any] | None,
    seed: int,
) -> Result:
    """The arguments are those of `matched`."""
    if calibration is not None and (variances or slope is not None):
        raise InputError(
            f"give either {option('calibration')}, or {option('error_variance')} with any {option('slope')}, not both"
        )
    if slope is not None and not variances:
        raise InputError(f"{option('slope')} needs the surrogate's {option('error_variance')}")
    if readings is not None and calibration is None:
        raise InputError(f"{option('readings')} needs {option('calibration')}")
    name, column = (
        (surrogate, None)
        if isinstance(surrogate, str | None)
        else only_pair("surrogate", surrogate, "{'fibre': 'ffq'}")
    )
    wanted = [*model.variables, *names_of(column)]
    rows = inputs.read(data, [*wanted, set_column, *names_of(matching)])
    term = None if name is None else model.error_prone(name)
    known: CalibrationSample | KnownCalibration | None = None
    if variances:
        name, variance = only_pair("error_variance", variances, "{'fibre': 0.03}")
        if term not in (None, model.with_variance(name)):
            raise InputError(f"the error variance must be the surrogate's, not that of {name}")
        term, known = model.with_variance(name), KnownCalibration(1.0 if slope is None else slope, variance)
        inputs.remarks.append(
            f"The surrogate's slope, {known.slope:g}, and error variance, {variance:g}, are taken as known."
        )
    elif calibration is not None:
        other = inputs.read(
            calibration, [*(names_of(column) or model.variables[1:]), *names_of(readings)], "calibration"
        )
        term = term or _only_shared(model, other)
        known = _calibration_sample(other, term, column, names_of(readings))
    else:
        inputs.remarks.append(
            f"Nothing is corrected for error: that needs {option('calibration')} or {option('error_variance')}."
        )

    case = case_status(rows, model.outcome())
    x, others = {}, [each for each in model.terms if each != term]
    if term is not None:
        x[term.name] = term_values(rows, term, column)
        rows.require(column or term.name, x[term.name])
    matched_on = terms_for(names_of(matching))
    columns = read_columns(rows, others + matched_on)
    sets = rows.matched_sets(set_column, case)
    design, of_sets = Design(rows, others, columns), Design(rows, matched_on, columns)
    x = {name: values[rows.keep] for name, values in x.items()} | dict(zip(design.names, design.x.T, strict=True))
    study = CalibratedSets.from_rows(
        np.column_stack(list(x.values())),
        case[rows.keep],
        sets,
        list(x),
        surrogate=next(iter(x)),
        calibration=known,
        matching=dict(zip(of_sets.names, of_sets.x.T, strict=True)),
        hypotheses=hypothesis,
    )

    if isinstance(known, KnownCalibration):
        check_room(replace(study.sets, error_covariance=np.diag([known.error_variance] + [0.0] * (len(x) - 1))))

    available = {name: entry for name, entry in catalogue("matched_tests").items() if name != "error_free"}
    for name in names_of(method):
        if name not in available and name in catalogue("matched"):
            raise InputError(
                f"{name} does not test a hypothesis or use a calibration. Choose from: {', '.join(available)}."
            )
    unadjusted = ("rc", "cml_t1", "cml_t2") if isinstance(known, CalibrationSample) else ()
    default = ["naive"] if known is None else ["naive", "cml_estimate", "joint_lr"]
    labels, fits = [each.label for each in study.hypotheses], []
    for each in choose(available, method, default, settings, cautions=dict.fromkeys(unadjusted, UNADJUSTED)):
        if each.name == "naive":
            each = each._replace(description="Conditional logistic regression and its score test, ignoring any error")
        fits.append(run(each, study, study.names if each.name == "cml_estimate" else labels, seed))
        if each.name == "naive":
            estimator = catalogue("matched")["naive"]._replace(description=each.description)
            fits.insert(-1, run(estimator, study.sets, study.names, seed))
    return Result.of(f"Conditional logistic regression and tests: {model.text}", fits, inputs, study.names)


def _only_shared(model: Formula, calibration: Records) -> Term:
    shared = [term.name for term in model.terms if all(map(calibration.sheet.has, term.variables))]
    if len(shared) != 1:
        raise InputError(
            f"{calibration.sheet.name} has {' and '.join(shared) or 'none of the covariates'}: name the one that is "
            f"measured with error, as in {option('surrogate', 'fibre')}"
        )
    return model.error_prone(shared[0])


def _calibration_sample(rows: Records, term: Term, column: str | None, readings: list[str]) -> CalibrationSample:
    readings = readings or [name for name in rows.sheet.names if name_key(name).startswith("replicate")]
    if len(readings) < 2:
        raise InputError(
            f"name two or more columns of {rows.sheet.name} that are unbiased readings of {term.name}, as in "
            f"{option('readings', 'record_1,record_2')}. Name an exact one twice."
        )
    names = [column or term.variables[0], *readings]
    if rows.sheet.position(names[0]) in map(rows.sheet.position, readings):
        raise InputError(f"{names[0]} cannot be both the surrogate and an unbiased reading")
    values = np.column_stack([term_values(rows, term, name) for name in names])
    for name, own in zip(names, values.T, strict=True):
        rows.require(name, own)
    rows.sheet.note(f"{names[0]} is calibrated against {', '.join(readings)}.")
    return CalibrationSample.from_rows(values[rows.keep, 0], values[rows.keep, 1:])
