"""Methods that put a prediction in place of the true value (Guo 2010, sections 3.3.1, 3.3.2 and 4.3.2)."""

from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationStudy

from ..numerics.resampling import MAX_LOST
from .bootstrap import resample
from .curves import CA, RC, RP, WRC, Curve, Prediction, covariates_of, fit_curve
from .least_squares import Regression, regress
from .samples import Samples


class Corrected(NamedTuple):
    """Each outcome's coefficients and their covariance, which is NaN where the bootstrap failed."""

    coefficients: Floats
    covariance: Floats
    df: float
    notes: list[str]


def rc(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "delta",
    rows: str = "all",
    resamples: int = 200,
    bootstrap_mean: bool = False,
) -> Estimates:
    """Regression calibration: replace the true value by its prediction from the surrogate (Guo 2010, section 3.3.2).

    The prediction uses the covariates too, if the calibration sample has them. The defaults are those of R's
    mecor; Guo has ``se="bootstrap", rows="main"``.

    Parameters
    ----------
    data
        The main sample and the calibration sample.
    rng
        The source of random numbers. Only the bootstrap needs one.
    se
        ``delta`` is the delta method, which takes the outcome and calibration fits to be independent.
        ``bootstrap`` resamples each sample separately. ``fixed`` takes the calibration to be known.
    rows
        The rows in which the outcome is regressed on the surrogate: ``all`` that have an outcome, or only the
        ``main`` sample.
    resamples
        The number of bootstrap resamples.
    bootstrap_mean
        Whether to report the mean of the bootstrap estimates in place of the estimate. That mean is the more
        biased, and is offered only for comparison with Guo's tables.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.

    Examples
    --------
    >>> from simstudy.scenarios.calibration import calibration_study
    >>> rng = np.random.default_rng(1)
    >>> data, truth = calibration_study(rng, gamma_x=0.6)
    >>> fit = rc(data)
    >>> bool(fit.lower[1] < truth["gamma_x"] < fit.upper[1])
    True
    """
    return _estimate(RC, data, rng, se, rows, resamples, bootstrap_mean)


def rp(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "delta",
    rows: str = "all",
    resamples: int = 200,
    bootstrap_mean: bool = False,
) -> Estimates:
    """Regression prediction: predict the true value from the surrogate alone (Guo 2010, section 4.3.2).

    It is `rc` without the covariates in the prediction, and is biased if one of them is related to the true value.

    Parameters
    ----------
    data
        The main sample and the calibration sample.
    rng
        The source of random numbers. Only the bootstrap needs one.
    se
        ``delta`` is the delta method, which takes the outcome and calibration fits to be independent.
        ``bootstrap`` resamples each sample separately. ``fixed`` takes the calibration to be known.
    rows
        The rows in which the outcome is regressed on the surrogate: ``all`` that have an outcome, or only the
        ``main`` sample.
    resamples
        The number of bootstrap resamples.
    bootstrap_mean
        Whether to report the mean of the bootstrap estimates in place of the estimate. That mean is the more
        biased, and is offered only for comparison with Guo's tables.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
    """
    return _estimate(RP, data, rng, se, rows, resamples, bootstrap_mean)


def wrc(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "bootstrap",
    rows: str = "all",
    resamples: int = 200,
    bootstrap_mean: bool = False,
) -> Estimates:
    """Weighted regression calibration, for an error variance that is not constant (Guo 2010, section 3.3.2).

    It is `rc` with the variance of the true value, given the surrogate, taken to be a power of the surrogate.
    Only the bootstrap SE allows for the estimation of that power.

    Parameters
    ----------
    data
        The main sample and the calibration sample.
    rng
        The source of random numbers. Only the bootstrap needs one.
    se
        ``delta`` is the delta method, which takes the outcome and calibration fits to be independent.
        ``bootstrap`` resamples each sample separately. ``fixed`` takes the calibration to be known.
    rows
        The rows in which the outcome is regressed on the surrogate: ``all`` that have an outcome, or only the
        ``main`` sample.
    resamples
        The number of bootstrap resamples.
    bootstrap_mean
        Whether to report the mean of the bootstrap estimates in place of the estimate. That mean is the more
        biased, and is offered only for comparison with Guo's tables.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
    """
    return _estimate(WRC, data, rng, se, rows, resamples, bootstrap_mean)


def ca(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "delta",
    rows: str = "all",
    resamples: int = 200,
    bootstrap_mean: bool = False,
) -> Estimates:
    """The conventional approach: invert the line of the surrogate on the true value (Guo 2010, section 3.3.1).

    This corrects the surrogate's scale, but not the attenuation that its error causes.

    Parameters
    ----------
    data
        The main sample and the calibration sample.
    rng
        The source of random numbers. Only the bootstrap needs one.
    se
        ``delta`` is the delta method, which takes the outcome and calibration fits to be independent.
        ``bootstrap`` resamples each sample separately. ``fixed`` takes the calibration to be known.
    rows
        The rows in which the outcome is regressed on the surrogate: ``all`` that have an outcome, or only the
        ``main`` sample.
    resamples
        The number of bootstrap resamples.
    bootstrap_mean
        Whether to report the mean of the bootstrap estimates in place of the estimate. That mean is the more
        biased, and is offered only for comparison with Guo's tables.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
    """
    return _estimate(CA, data, rng, se, rows, resamples, bootstrap_mean)


def _estimate(
    method: Prediction,
    data: CalibrationStudy,
    rng: np.random.Generator | None,
    se: str,
    rows: str,
    resamples: int,
    bootstrap_mean: bool,
) -> Estimates:
    samples = Samples(data)
    fit = correct(samples, method, rng, se, rows, resamples, checks.flag("bootstrap_mean", bootstrap_mean))
    return samples.estimates(fit.coefficients, fit.covariance, df=fit.df, notes=fit.notes)


def correct(
    samples: Samples,
    method: Prediction,
    rng: np.random.Generator | None,
    se: str,
    rows: str,
    resamples: int,
    bootstrap_mean: bool = False,
) -> Corrected:
    """The outcome regression on the prediction of `method`."""
    checks.choice("se", se, ("delta", "bootstrap", "fixed"))
    resamples = checks.count("resamples", resamples, at_least=2)
    outcome_sample, calibration = samples.outcome_sample(rows), samples.calibration
    if method.is_weighted:
        samples.require_rows(method.name)
        samples.require_nonzero(method.name, samples.w, calibration)
    notes = [samples.calibrate(covariates_of(samples, method))[1]]
    if method.uses_covariates and samples.shared != samples.z:
        notes.append("biased if the covariates are related to the true value, as the calibration lacks them: use mi_ec")
    outcome = samples.fit(outcome_sample, [*samples.z, samples.w], samples.y)
    curve = fit_curve(samples, method, calibration.gram, np.ones(len(calibration.rows)))
    coefficients, covariance = _substitute(samples, outcome, curve, known=se == "fixed")
    if not np.isfinite(coefficients).all():
        raise FitError("the weights leave too few calibration rows to fit a line", "singular")

    if se == "bootstrap" or bootstrap_mean:
        draws = _bootstrap(samples, method, checks.generator("the bootstrap", rng), outcome_sample.size, resamples)
        lost = resamples - len(draws)
        cause = f"{lost} of {resamples} resamples had a constant or collinear column"
        if lost <= MAX_LOST * resamples:
            notes.append(f"{cause}, and are left out" if lost else "")
            deviations = (draws - draws.mean(axis=0)).transpose(1, 0, 2)
            covariance = deviations.mT @ deviations / (len(draws) - 1) if se == "bootstrap" else covariance
            coefficients = draws.mean(axis=0) if bootstrap_mean else coefficients
        elif bootstrap_mean:
            raise FitError(f"a sample is too small to bootstrap: {cause}", "too_few")
        else:
            notes.append(f"no SE, as a sample is too small to bootstrap: {cause}; try se=delta")
            covariance = np.full_like(covariance, np.nan)
    return Corrected(coefficients, covariance, outcome.df if se == "fixed" else np.inf, notes)


def _substitute(samples: Samples, outcome: Regression, curve: Curve, known: bool) -> tuple[Floats, Floats]:
    """With X = a'(z, w), the fit b on (z, w) becomes M b; its derivative in a is -M times the slope of X."""
    change = np.eye(samples.w + 1)
    change[:, -1] = np.append(-curve.coefficients[:-1], 1) / curve.coefficients[-1]
    coefficients = _solved(outcome.coefficients, curve.coefficients)
    covariance = outcome.covariance + (0 if known else coefficients[:, -1, None, None] ** 2 * curve.covariance)
    return samples.uncentred(coefficients, change @ covariance @ change.T, samples.x)


def _solved(outcome: Floats, curve: Floats) -> Floats:
    slope = outcome[..., -1:] / curve[..., None, -1:]
    return np.concatenate([outcome[..., :-1] - slope * curve[..., None, :-1], slope], axis=-1)


def _bootstrap(samples: Samples, method: Prediction, rng: np.random.Generator, size: int, resamples: int) -> Floats:
    """The estimates from those resamples that have one. The outcome is regressed on `size` rows."""
    batches = []
    for main, calibration, counts in resample(samples, rng, resamples):
        gram = main + calibration if size > samples.main.size else main
        with np.errstate(divide="ignore", invalid="ignore"):
            outcome = regress(gram, size, [*samples.z, samples.w], samples.y)
            batch = _solved(outcome.coefficients, fit_curve(samples, method, calibration, counts).coefficients)
        # A constant true value gives a slope that is zero but for rounding, and so a finite estimate.
        varied = regress(calibration, size, [*covariates_of(samples, method), samples.x], []).inverse[:, 0, 0]
        batches.append(batch[np.isfinite(batch).all(axis=(1, 2)) & np.isfinite(varied)])
    return samples.uncentred(np.concatenate(batches), np.eye(samples.w + 1), samples.x)[0]
