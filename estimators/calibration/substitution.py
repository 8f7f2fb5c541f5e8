"""Methods that put a prediction in place of the true value (Guo 2010, sections 3.3.1, 3.3.2 and 4.3.2)."""

from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationStudy

from ..numerics.resampling import MAX_LOST
from .bootstrap import resample
from .curves import Curve, covariates_of, fit_curve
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
    """Regression calibration: predict the true value from the surrogate and the covariates.

    The covariates are used where the calibration sample has them. The defaults are those of R's mecor;
    Guo (2010) has ``se="bootstrap", rows="main"``.

    Parameters
    ----------
    se
        ``delta``, the delta method, taking the outcome and calibration fits as independent;
        ``bootstrap``, resampling each sample separately; or ``fixed``, which takes the calibration as known.
    rows
        The outcome is regressed on ``all`` the rows that have one, or only on the ``main`` sample.
    bootstrap_mean
        Report the mean of the bootstrap estimates. It is the more biased, and only for comparison with Guo's tables.
    """
    return _estimate("rc", data, rng, se, rows, resamples, bootstrap_mean)


def rp(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "delta",
    rows: str = "all",
    resamples: int = 200,
    bootstrap_mean: bool = False,
) -> Estimates:
    """Regression prediction: `rc` from the surrogate alone. It is biased if a covariate is related to X."""
    return _estimate("rp", data, rng, se, rows, resamples, bootstrap_mean)


def wrc(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "bootstrap",
    rows: str = "all",
    resamples: int = 200,
    bootstrap_mean: bool = False,
) -> Estimates:
    """Weighted `rc`, with Var(X | W) a power of W. Only the bootstrap allows for estimating that power."""
    return _estimate("wrc", data, rng, se, rows, resamples, bootstrap_mean)


def ca(
    data: CalibrationStudy,
    rng: np.random.Generator | None = None,
    *,
    se: str = "delta",
    rows: str = "all",
    resamples: int = 200,
    bootstrap_mean: bool = False,
) -> Estimates:
    """The conventional approach: invert the line of W on X. It mends the scale, and not the attenuation.

    The settings are those of `rc`.
    """
    return _estimate("ca", data, rng, se, rows, resamples, bootstrap_mean)


def _estimate(
    method: str,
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
    method: str,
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
    if method == "wrc":
        samples.require_rows(method)
        samples.require_nonzero(method, samples.w, calibration)
    notes = [samples.calibrate(covariates_of(samples, method))[1]]
    if method in ("rc", "wrc") and samples.shared != samples.z:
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


def _bootstrap(samples: Samples, method: str, rng: np.random.Generator, size: int, resamples: int) -> Floats:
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
