"""The two regressions that a validation sample gives: the truth on the surrogate, and the surrogate on the truth."""

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationSummary

from ..numerics.screening import check_columns
from .nuisance import Nuisance
from .sample import Sample

TRUE, SURROGATE = 0, 1
# A slope within this many SEs of zero makes every correction unstable.
WEAK = 2.0


def validation_line(sample: Sample, response: int) -> tuple[Nuisance, str]:
    """Regress `TRUE` or `SURROGATE` on the other one and the exact covariates, on the sample's standard scale.

    The values are the slope, the residual variance, and the coefficients of ``sample.z``, which are 0 for covariates
    that the validation sample lacks. The text says if the slope is weak.
    """
    given, people = sample.data.calibration, len(sample.y)
    if isinstance(given, CalibrationSummary):
        line = Nuisance.external(*_from_summary(sample, given, response), people)
    elif given is not None:
        columns = np.column_stack([given.x, given.w, *([] if given.z is None else [given.z])])
        centre, scale = _units(sample, columns.shape[1])
        values, influence = _from_rows(sample, (columns - centre) / scale, response)
        line = Nuisance.external(values, influence.T @ influence, people)
    else:
        assert sample.true is not None
        seen = ~np.isnan(sample.true)
        values, influence = _from_rows(
            sample, np.column_stack([sample.true, sample.w, sample.z[:, 1:]])[seen], response
        )
        line = Nuisance.internal(values, np.zeros((people, len(values))))
        line.influence[seen] = influence
    slope, variance = line.values[0], line.covariance[0, 0] + line.influence[:, 0] @ line.influence[:, 0]
    pair = f"{sample.data.names[0]} and its surrogate"
    if abs(slope) < 1e-8:
        raise FitError(f"{pair} are uncorrelated in the validation sample", "uninformative")
    remark = f"weak calibration: the slope between {pair} is within {WEAK:g} SEs of zero"
    lacking = sample.z.shape[1] + 2 - len(line.values)
    line = line.followed_by(Nuisance.external(np.zeros(lacking), np.zeros((lacking, lacking)), people))
    return line, remark if slope**2 < WEAK**2 * variance else ""


def _units(sample: Sample, columns: int) -> tuple[Floats, Floats]:
    """The truth takes the surrogate's centre and scale."""
    chosen = [0, *range(columns - 1)]
    return sample.centre[chosen], sample.scale[chosen]


def _check_size(size: int, columns: int) -> None:
    if size < columns + 3:
        raise FitError(f"the validation sample has {size} rows, and needs at least {columns + 3}", "too_few")


def _from_rows(sample: Sample, columns: Floats, response: int) -> tuple[Floats, Floats]:
    """The values, and each row's influence on them."""
    size, width = columns.shape
    _check_size(size, width)
    predictors = np.delete(columns, response, axis=1)
    try:
        check_columns(predictors, list(sample.data.targets[1:width]))
    except FitError as error:
        raise FitError(f"in the validation sample, {error}", error.status) from None
    design = np.insert(predictors, 1, 1.0, axis=1)
    projection = design @ np.linalg.inv(design.T @ design)
    coefficients = columns[:, response] @ projection
    residuals = (columns[:, response] - design @ coefficients) * np.sqrt(size / (size - width))
    variance = residuals @ residuals / size
    influence = np.insert(projection * residuals[:, None], 1, (residuals**2 - variance) / size, axis=1)
    return np.insert(coefficients, 1, variance), influence


def _from_summary(sample: Sample, summary: CalibrationSummary, response: int) -> tuple[Floats, Floats]:
    """The values, and their covariance for normal errors of constant variance."""
    size, width = summary.size, len(summary.mean)
    _check_size(size, width)
    centre, scale = _units(sample, width)
    mean = np.append((summary.mean - centre) / scale, 1.0)
    gram = np.pad(summary.covariance / np.outer(scale, scale) * (size - 1), (0, 1)) + size * np.outer(mean, mean)
    predictors = [1 - response, width, *range(2, width)]
    if np.linalg.cond(gram[np.ix_(predictors, predictors)]) > 1e12:
        raise FitError("the validation sample's variables are constant or collinear", "singular")
    inverse = np.linalg.inv(gram[np.ix_(predictors, predictors)])
    coefficients = inverse @ gram[predictors, response]
    variance = max(gram[response, response] - coefficients @ gram[predictors, response], 0) / (size - width)
    covariance = np.insert(np.insert(variance * inverse, 1, 0, axis=0), 1, 0, axis=1)
    covariance[1, 1] = 2 * variance**2 / (size - width)
    return np.insert(coefficients, 1, variance), covariance
