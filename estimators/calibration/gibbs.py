"""Multiple imputation under non-differential error, by data augmentation (Guo 2010, sections 3.3.3 and 3.8)."""

from typing import NamedTuple

import numpy as np

from simstudy.core import Estimates, InputError, checks
from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationStudy

from ..numerics import pooling
from ..numerics.chains import MAX_R_HAT, by_name, effective_sample_size, r_hat
from .completed import Completed
from .least_squares import Regression
from .samplers import ConstantVariance, PowerOfSurrogate, PowerOfTrueValue, Sampler
from .samples import Samples

IMPROPER = "with external calibration this prior gives an improper posterior: use prior=proper"


class ErrorModel(NamedTuple):
    """An imputation method's model for the error. `exponent` names the draws of its variance's power, if it has one."""

    name: str
    sampler: type[Sampler]
    exponent: str | None = None
    is_power_of_true_value: bool = False
    is_power_of_surrogate: bool = False


MIND0 = ErrorModel("mind0", ConstantVariance)
MIND_ALPHA = ErrorModel("mind_alpha", PowerOfTrueValue, "(alpha)", is_power_of_true_value=True)
SMIND_ALPHA = ErrorModel("smind_alpha", PowerOfSurrogate, "(lambda)", is_power_of_surrogate=True)


def mind0(
    data: CalibrationStudy,
    rng: np.random.Generator,
    *,
    prior: str = "proper",
    imputations: int = 16,
    burn_in: int = 2000,
    thin: int = 100,
    chains: int = 1,
) -> Estimates:
    """Multiple imputation under non-differential error of constant variance (Guo 2010, section 3.3.3).

    The true value is taken to be normal. A Gibbs sampler draws it, and Rubin's rules combine the analyses.

    Parameters
    ----------
    data
        The main sample and the calibration sample. There must be one outcome.
    rng
        The source of random numbers.
    prior
        The prior for the outcome's residual variance. ``proper`` is uniform up to 100 times the outcome's
        variance. ``jeffreys``, Guo's choice, is flat on its logarithm, and with external calibration gives an
        improper posterior.
    imputations
        The number of completed data sets from each chain.
    burn_in
        The number of sweeps that each chain discards at its start.
    thin
        The number of sweeps between completed data sets.
    chains
        The number of chains. Those after the first start from dispersed slopes.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
        ``details["completed"].to_frame()`` gives the completed data sets. ``details`` also has ``draws`` (a row for
        each chain), ``r_hat`` and ``effective_sample_size``, for each coefficient and the ``(residual variance)``.

    Examples
    --------
    >>> from simstudy.scenarios.calibration import calibration_study
    >>> rng = np.random.default_rng(1)
    >>> data, truth = calibration_study(rng, gamma_x=0.6)
    >>> fit = mind0(data, rng, burn_in=200, thin=20)
    >>> bool(fit.lower[1] < truth["gamma_x"] < fit.upper[1])
    True
    """
    return _impute(MIND0, data, rng, prior, imputations, burn_in, thin, chains)


def mind_alpha(
    data: CalibrationStudy,
    rng: np.random.Generator,
    *,
    prior: str = "proper",
    imputations: int = 16,
    burn_in: int = 2000,
    thin: int = 100,
    chains: int = 1,
) -> Estimates:
    """Multiple imputation when the error's SD is a power of the true value (Guo 2010, sections 3.3.3 and 3.8).

    It is `mind0` with Var(W | X) = sigma^2 |X|^(2 alpha), and a uniform prior for alpha from -2 to 2.

    Parameters
    ----------
    data
        The main sample and the calibration sample. There must be one outcome.
    rng
        The source of random numbers.
    prior
        The prior for the outcome's residual variance. ``proper`` is uniform up to 100 times the outcome's
        variance. ``jeffreys``, Guo's choice, is flat on its logarithm, and with external calibration gives an
        improper posterior.
    imputations
        The number of completed data sets from each chain.
    burn_in
        The number of sweeps that each chain discards at its start.
    thin
        The number of sweeps between completed data sets.
    chains
        The number of chains. Those after the first start from dispersed slopes.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
        ``details["completed"].to_frame()`` gives the completed data sets. ``details`` also has ``draws`` (a row for
        each chain), ``r_hat`` and ``effective_sample_size``, for each coefficient, the ``(residual variance)``
        and ``(alpha)``.
    """
    return _impute(MIND_ALPHA, data, rng, prior, imputations, burn_in, thin, chains)


def smind_alpha(
    data: CalibrationStudy,
    rng: np.random.Generator,
    *,
    prior: str = "proper",
    imputations: int = 16,
    burn_in: int = 2000,
    thin: int = 100,
    chains: int = 1,
) -> Estimates:
    """The simplified form of `mind_alpha`, with the variance model of `wrc` (Guo 2010, section 3.3.3).

    It has Var(X | W) = pi^2 (W^2)^lambda. For each imputation, lambda is estimated from a new resample of the
    calibration sample.

    Parameters
    ----------
    data
        The main sample and the calibration sample. There must be one outcome.
    rng
        The source of random numbers.
    prior
        The prior for the outcome's residual variance. ``proper`` is uniform up to 100 times the outcome's
        variance. ``jeffreys``, Guo's choice, is flat on its logarithm, and with external calibration gives an
        improper posterior.
    imputations
        The number of completed data sets from each chain.
    burn_in
        The number of sweeps that each chain discards at its start.
    thin
        The number of sweeps between completed data sets.
    chains
        The number of chains. Those after the first start from dispersed slopes.

    Returns
    -------
    Estimates
        The intercept and the coefficients of the true value and the covariates, with SEs and 95% intervals.
        ``details["completed"].to_frame()`` gives the completed data sets. ``details`` also has ``draws`` (a row for
        each chain), ``r_hat`` and ``effective_sample_size``, for each coefficient, the ``(residual variance)``
        and ``(lambda)``.
    """
    return _impute(SMIND_ALPHA, data, rng, prior, imputations, burn_in, thin, chains)


def _impute(
    method: ErrorModel,
    data: CalibrationStudy,
    rng: np.random.Generator,
    prior: str,
    imputations: int,
    burn_in: int,
    thin: int,
    chains: int,
) -> Estimates:
    proper = checks.choice("prior", prior, ("proper", "jeffreys")) == "proper"
    imputations, burn_in = checks.count("imputations", imputations, at_least=2), checks.count("burn_in", burn_in)
    thin, chains = checks.count("thin", thin), checks.count("chains", chains)
    rng, samples = checks.generator(method.name, rng), Samples(data)
    calibration, weak = _checked(method, samples)
    predicted = samples.main.rows[:, [*samples.shared, samples.w]] @ calibration.coefficients[0]
    if samples.is_exact(calibration):
        rows = samples.calibration.rows if data.is_internal else None
        exact = Completed(samples, np.tile(predicted, (imputations, 1)), rows)
        return exact.pooled(pooling.rubin, ["the calibration sample shows no error, so no chain was run"])

    traces, x, calibration_rows = [], [], []
    for chain in range(chains):
        start = predicted + np.sqrt(calibration.variance[0]) * _starting_noise(samples, rng, dispersed=chain > 0)
        sampler = method.sampler(samples, start, proper, rng)
        sampler.burn_in(burn_in)
        for _ in range(imputations):
            traces.append(sampler.advance(thin))
            x.append(sampler.imputed_x())
            calibration_rows.append(sampler.calibration_rows())

    draws = _named_draws(method, samples, np.reshape(traces, (chains, imputations * thin, -1)))
    r_hats, sizes = by_name(r_hat, draws), by_name(effective_sample_size, draws)
    notes = [weak, "" if proper or data.is_internal else IMPROPER]
    if method.is_power_of_true_value and _is_skewed(samples.calibration.rows[:, samples.x]):
        notes.append(f"{data.names.true} is clearly skewed, and taking it as normal can bias mind_alpha badly")
    if any(r_hats[name] > MAX_R_HAT for name in (*data.names.targets, "(alpha)") if name in r_hats):
        notes.append(f"R-hat exceeds {MAX_R_HAT}: raise burn_in and thin")
    details = {"draws": draws, "r_hat": r_hats, "effective_sample_size": sizes}
    return Completed(samples, np.array(x), np.array(calibration_rows)).pooled(pooling.rubin, notes, details)


def _checked(method: ErrorModel, samples: Samples) -> tuple[Regression, str]:
    """Refuse data that the chain cannot run on. Returns the calibration fit and any note on it."""
    samples.require_rows(method.name)
    if len(samples.y) > 1:
        raise InputError(f"{method.name} takes one outcome: fit each in turn, or use mi0 or mi_ec")
    calibration = samples.calibrate(samples.shared)
    samples.fit(samples.main, [*samples.z, samples.w], samples.y)
    samples.require_independent(samples.main, range(samples.x))
    if method.is_power_of_true_value:
        samples.require_nonzero(method.name, samples.x, samples.calibration)
    if method.is_power_of_surrogate:
        samples.require_nonzero(method.name, samples.w, samples.calibration, samples.main)
    return calibration


def _is_skewed(centred: Floats) -> bool:
    """Skewness beyond 0.5, and beyond 4 of its SEs in a normal sample."""
    return bool(abs((centred**3).mean()) / centred.std() ** 3 > max(0.5, 4 * np.sqrt(6 / len(centred))))


def _starting_noise(samples: Samples, rng: np.random.Generator, dispersed: bool) -> Floats:
    """Standard noise; for a dispersed start, with a random correlation with the outcome."""
    correlation = rng.uniform(-0.9, 0.9) if dispersed else 0.0
    outcome = samples.main.rows[:, samples.y[0]]
    noise = np.sqrt(1 - correlation**2) * rng.standard_normal(len(outcome))
    return np.asarray(correlation * outcome / outcome.std() + noise)


def _named_draws(method: ErrorModel, samples: Samples, trace: Floats) -> dict[str, Floats]:
    slopes = -trace[..., None, [*samples.z, samples.x]]
    coefficients = samples.uncentred(slopes, np.eye(samples.w + 1), samples.x)[0][..., 0, :]
    draws = dict(zip(samples.data.names.targets, np.moveaxis(coefficients, -1, 0), strict=True))
    draws["(residual variance)"] = 1 / trace[..., -2]
    if method.exponent is not None:
        draws[method.exponent] = trace[..., -1]
    return draws
