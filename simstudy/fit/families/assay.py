"""A user's assay: its curve and limits from the standards, and the concentration behind each reading (Guo 2010)."""

from collections.abc import Mapping, Sequence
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
from simstudy.reader import TableSource

from ..design import term_values
from ..formula import Formula, Term
from ..inputs import Inputs, NameList, ReadingKeywords, Records
from ..methods import SEED, Fitted, catalogue, choose, run
from ..result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHAPES = {"linear": "a straight line", "quadratic": "a quadratic", "spline": "a penalised spline"}
# These report the curve and its limits. The other estimators convert readings to concentrations.
CURVE_ESTIMATORS = (estimators.bayes_curve, estimators.fitted_curve)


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
        ``linear``, ``quadratic`` or ``spline``.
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
    model, inputs = Formula(formula), Inputs(reading)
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
    inputs.remarks.append(
        f"The curve is {SHAPES[curve]}, with coefficients beta. A reading's variance is sigma2 times "
        f"{concentration.name} to the power 2 alpha."
    )
    draw = partial(_draw, study, fits, [concentration.name, response.name])
    return Result.of(f"Assay calibration: {model.text}", fits, inputs, _draw=draw)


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
