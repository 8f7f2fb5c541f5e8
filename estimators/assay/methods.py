"""The estimators that studies run. Each fits a curve, which it hands back as ``details["curve"]``."""

import numpy as np

from simstudy.core import Estimates
from simstudy.data.assay import Assay

from .curve import Curve
from .limits import detection_limits
from .point_fit import fit_curve
from .posterior import sample_curve
from .prediction import invert, predict


def conventional(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    degree: int = 2,
    knots: int | None = None,
) -> Estimates:
    """Read each sample off the unweighted least-squares curve (Guo's equation 2.1). There is no interval."""
    alpha = 0.0 if data.known_curve is None else "ml"
    return invert(fit_curve(data, mean=mean, alpha=alpha, degree=degree, knots=knots), data)


def empirical_bayes(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: str | float = "ml",
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    prior: str = "flat",
    log_mean: float = 0.0,
    log_variance: float = 1000.0,
    limit: float | None = None,
) -> Estimates:
    """`predict` from `fit_curve`. It takes the curve as known, so with few standards its intervals are too short."""
    curve = fit_curve(data, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor)
    return predict(curve, data, prior=prior, log_mean=log_mean, log_variance=log_variance, limit=limit)


def full_bayes(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: float | None = None,
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    chains: int = 4,
    draws: int = 500,
    burn_in: int = 25,
    prior: str = "flat",
    log_mean: float = 0.0,
    log_variance: float = 1000.0,
    limit: float | None = None,
) -> Estimates:
    """`predict` from `sample_curve`, which carries the curve's uncertainty into the intervals."""
    curve = sample_curve(
        data, rng, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor,
        chains=chains, draws=draws, burn_in=burn_in,
    )  # fmt: skip
    return predict(curve, data, prior=prior, log_mean=log_mean, log_variance=log_variance, limit=limit)


def fitted_curve(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: str | float = "ml",
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    source: str = "model",
    lod_sds: float = 3.0,
    loq_cv: float = 0.2,
) -> Estimates:
    """The parameters from `fit_curve`, and its `detection_limits`."""
    curve = fit_curve(data, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor)
    return _joined(curve, detection_limits(curve, data, source=source, lod_sds=lod_sds, loq_cv=loq_cv))


def bayes_curve(
    data: Assay,
    rng: np.random.Generator | None = None,
    *,
    mean: str = "linear",
    alpha: float | None = None,
    degree: int = 2,
    knots: int | None = None,
    sd_floor: float | None = None,
    chains: int = 4,
    draws: int = 500,
    burn_in: int = 25,
    source: str = "model",
    lod_sds: float = 3.0,
    loq_cv: float = 0.2,
) -> Estimates:
    """The parameters from `sample_curve`, and its `detection_limits`."""
    curve = sample_curve(
        data, rng, mean=mean, alpha=alpha, degree=degree, knots=knots, sd_floor=sd_floor,
        chains=chains, draws=draws, burn_in=burn_in,
    )  # fmt: skip
    return _joined(curve, detection_limits(curve, data, source=source, lod_sds=lod_sds, loq_cv=loq_cv))


def _joined(curve: Curve, limits: Estimates) -> Estimates:
    first = curve.parameters
    estimate, se, df, lower, upper, _ = np.vstack([first.numbers, limits.numbers]).T
    return Estimates(
        first.targets + limits.targets,
        estimate,
        se,
        df=df,
        lower=lower,
        upper=upper,
        status=first.status + limits.status,
        message=first.message + limits.message,
        details={"curve": curve, **curve.diagnostics},
    )
