"""A user's assay: its curve and limits from the standards, and the concentration behind each reading (Guo 2010)."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from simstudy.core import Estimates, InputError, checks
from simstudy.core.messages import counted
from simstudy.core.options import option
from simstudy.core.types import Floats
from simstudy.data.assay import Assay
from simstudy.estimators import assay as estimators
from simstudy.reader import ReadingKeywords, TableSource

from ..assumptions.checklist import Check
from ..design import term_values
from ..formula import Formula, Term
from ..inputs import Inputs, NameList, Records
from ..methods import SEED, Fitted, catalogue, choose, run
from ..result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHAPES = {
    "linear": "a straight line",
    "quadratic": "a quadratic",
    "spline": "a penalised spline",
    "logistic": "a four-parameter logistic",
}
# These report the curve and its limits. The other estimators convert readings to concentrations.
CURVE_ESTIMATORS = (estimators.bayes_curve, estimators.fitted_curve)
# A real SD is only roughly a power, and the test of the curve then rejects up to twice as often as its level says.
MISFIT_SHARE = 0.4


def assay(
    data: TableSource,
    formula: str,
    *,
    readings: TableSource | Sequence[float] | None = None,
    sample: str | None = None,
    curve: str = "linear",
    method: NameList | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int = SEED,
    **reading: Unpack[ReadingKeywords],
) -> Result:
    """The calibration curve, the LOD and LOQ, and an interval for each unknown sample's concentration.

    Parameters
    ----------
    data, formula
        The standards, and ``response ~ concentration``. A row with no concentration is an unknown sample.
    readings
        Further unknown samples: a table with the response's column, or the responses themselves.
    sample
        The column that names the unknown samples, by default ``sample`` if there is one. Readings with the
        same name are repeats of one sample.
    curve
        ``linear``, ``quadratic``, ``spline`` or ``logistic``, the four-parameter curve that is usual for an ELISA.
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
    Guo (2010), chapter II.

    Examples
    --------
    >>> result = assay("examples/assay/standards.csv", "response ~ concentration", readings=[0.21, 0.75])
    >>> list(result.methods)
    ['bayes_curve', 'conventional', 'full_bayes']
    """
    model = Formula(formula)
    inputs = Inputs(reading, model.notes)
    if len(model.terms) > 1 or not model.has_intercept:
        raise InputError(f"an assay's formula is 'response ~ concentration'; {option('curve')} chooses the shape")
    response, concentration = model.outcome(), model.terms[0]
    rows = inputs.read(data, model.variables)
    x, y = term_values(rows, concentration), term_values(rows, response)
    rows.require(response.name, y)
    negative = rows.keep & (x < 0)
    if negative.any():
        record = int(negative.argmax())
        raise rows.sheet.fault(
            concentration.variables[0], record, "gives a negative concentration. Use the raw scale, not logs"
        )
    standard, unknown = rows.keep & ~np.isnan(x), rows.keep & np.isnan(x)
    values, names = y[unknown].tolist(), _names(rows, sample, unknown, "row")
    if values:
        rows.sheet.note(
            f"{rows.sheet.name}: {counted(len(values), 'row')} with no {concentration.name} taken as unknown samples."
        )
    if isinstance(readings, str | PathLike | pd.DataFrame):
        other = inputs.read(readings, [*response.variables, sample or "sample"], "readings")
        more = term_values(other, response)
        other.require(response.name, more)
        values += more[other.keep].tolist()
        names += _names(other, sample, other.keep, "readings row" if names else "row")
    elif readings is not None:
        given = checks.array("readings", np.atleast_1d(readings), (None,))
        values += _responses(response, given)
        names += [f"reading {i} ({value:g})" for i, value in enumerate(given, start=1)]
    study = Assay.from_rows(x[standard], y[standard], values, names)

    default = ["bayes_curve", "conventional", "full_bayes"] if values else ["bayes_curve"]
    shape = {"mean": checks.choice("curve", curve, list(SHAPES))}
    fits = []
    for each in choose(catalogue("assay"), method, default, settings, shared=shape):
        predicts = each.function not in CURVE_ESTIMATORS
        if predicts and not values:
            raise InputError(f"{each.name} converts new readings, and there are none: give {option('readings')}")
        fits.append(run(each, study, study.names if predicts else ["lod", "loq"], seed))
    inputs.remarks.append(_model_note(curve, concentration.name))
    inputs.checklist.add(_fit_checks(study, fits))
    inputs.checklist.untestable += [
        "the readings' errors are independent and normal, with an SD of the form above",
        "the standards' concentrations are exact, and the samples respond as the standards do",
    ]
    draw = partial(_draw, study, fits, [concentration.name, response.name])
    return Result.of(f"Assay calibration: {model.text}", fits, inputs, _draw=draw)


def _model_note(curve: str, x: str) -> str:
    if curve == "logistic":
        return (
            f"The curve is {SHAPES[curve]}, A + (B - A) / (1 + exp((xmid - log({x})) / scal)): its EC50 is exp(xmid) "
            "and its Hill slope 1 / scal. A reading's variance is sigma2 times h to the power 2 alpha, where h is the "
            "curve's height from 0 at its lower plateau to 1 at its upper."
        )
    variance = f"sigma2 times {x} to the power 2 alpha"
    return f"The curve is {SHAPES[curve]}, with coefficients beta. A reading's variance is {variance}."


def _fit_checks(study: Assay, fits: Sequence[Fitted]) -> Iterator[Check]:
    """One check for each shape of curve that was fitted. The methods that share a shape stand or fall together."""
    for shape, description in SHAPES.items():
        own = [fit for fit in fits if fit.method.settings["mean"] == shape]
        curves = [fit.estimates.details["curve"] for fit in own if isinstance(fit.estimates, Estimates)]
        if curves:
            p_value = estimators.adequacy.misfit_p(study, curves[0])
            better = "spline" if shape == "logistic" else "logistic"
            yield Check(
                f"{description} fits the standards",
                np.nan if p_value is None else p_value,
                f"{description} misses the standards: use {option('curve', better)}, or a narrower range of standards",
                [fit.method.name for fit in own],
                share=MISFIT_SHARE,
            )


def _names(rows: Records, column: str | None, which: Any, stem: str) -> list[str]:
    column = column or ("sample" if rows.sheet.has("sample") else None)
    if not which.any():
        return []
    labels = rows.sheet.labels(column)[which] if column else [None] * which.sum()
    return [label or f"{stem} {row}" for label, row in zip(labels, rows.sheet.rows[which], strict=True)]


def _responses(response: Term, readings: Floats) -> list[float]:
    """Bare readings go through the formula's left side, as the standards do."""
    name = response.variables[0]
    if not len(readings):
        return []
    return list(term_values(Inputs({}).read(pd.DataFrame({name: readings}), [], "readings"), response, name))


def _draw(study: Assay, fits: Sequence[Fitted], names: Sequence[str]) -> "Figure":
    from .. import plots

    done = [fit for fit in fits if isinstance(fit.estimates, Estimates)]
    curves = [fit for fit in done if fit.method.function in CURVE_ESTIMATORS]
    predictions = [fit for fit in done if fit.method.function not in CURVE_ESTIMATORS]
    first = (curves or predictions[::-1])[0]
    assert isinstance(first.estimates, Estimates)
    limits = first.table[first.table["target"].isin(["lod", "loq"] if curves else [])]
    predicted = max(predictions, key=lambda fit: fit.table["lower"].count()).table if predictions else limits[:0]
    return plots.assay_curve(study, first.estimates.details["curve"], limits, predicted, names)
