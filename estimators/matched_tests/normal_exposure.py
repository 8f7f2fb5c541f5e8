"""The conditional maximum likelihood (CML) score tests of Sinha and Yoo (2013), and the estimate behind them."""

import numpy as np

from simstudy.core import Estimates, FitError, checks
from simstudy.core.types import Floats
from simstudy.data.hypotheses import Hypotheses, Restriction
from simstudy.data.matched_calibration import CalibratedSets, KnownCalibration

from .calibration import corrected_scores, given
from .likelihood import XI, B, S
from .model import Calibration, Maximum, Model, remarks
from .statistic import UNADJUSTED, Adjustment, score_statistic
from .testing import NullFit, run


def cml(
    data: CalibratedSets,
    rng: np.random.Generator | None = None,
    *,
    hypotheses: Hypotheses | None = None,
    variance: str = "auto",
    adjust: bool = True,
) -> Estimates:
    """Score tests from the likelihood in which the exposure is normal among controls.

    With a calibration sample of 25 the level is off by a few points either way; `joint_lr` holds it better.

    Parameters
    ----------
    data
        The matched sets and their calibration.
    rng
        Not used: the method draws no random numbers.
    hypotheses
        As for `naive`, whose results have the same form.
    variance
        ``model`` gives the paper's T1, and ``sandwich`` its T2. ``auto`` takes T1 for a hypothesis about
        the exposure alone and T2 for any other, as the paper's text does.
    adjust
        Whether to allow for the calibration sample's uncertainty. A known calibration has none.

    Returns
    -------
    Estimates
        A p-value for each hypothesis, with the details that `naive` gives.

    References
    ----------
    Sinha and Yoo (2013), sections 3 and 4.
    """
    checks.choice("variance", variance, ("auto", "model", "sandwich"))
    calibration, uncertainty = _calibration(data, adjust)
    model = Model(data)

    def fit(restriction: Restriction) -> NullFit:
        found = model.fit(restriction, calibration)
        sandwich = variance == "sandwich" or (variance == "auto" and bool(restriction.matrix[:, 1:].any()))
        return NullFit(
            found.theta[: model.p],
            lambda: _statistic(model, found, restriction.matrix, sandwich, uncertainty)[0],
            remarks(found.theta),
        )

    return run(data, hypotheses, fit)


def cml_estimate(
    data: CalibratedSets, rng: np.random.Generator | None = None, *, variance: str = "model", adjust: bool = True
) -> Estimates:
    """The log odds ratios that maximise the likelihood of `cml`, the surrogate's being that of the exposure.

    ``details`` holds the
    surrogate's ``slope`` and ``error_variance``.

    Parameters
    ----------
    data
        The matched sets and their calibration.
    rng
        Not used: the method draws no random numbers.
    variance
        ``model`` or ``sandwich``: how the covariance matrix is estimated.
    adjust
        Whether to allow for the calibration sample's uncertainty.

    Returns
    -------
    Estimates
        The log odds ratios, with their covariance matrix.

    Raises
    ------
    FitError
        With status ``negative_variance`` if the error variance exceeds the surrogate's variance within
        sets, where the estimate would take the wrong sign.

    References
    ----------
    Sinha and Yoo (2013), section 3, give the likelihood.
    """
    sandwich = checks.choice("variance", variance, ("model", "sandwich")) == "sandwich"
    calibration, uncertainty = _calibration(data, adjust)
    model, (slope, error_variance, *_) = Model(data), calibration.values
    if (within := model.free_fit().theta[XI]) <= error_variance:
        raise FitError(
            f"the error variance of {data.names[0]}, {error_variance:.4g}, is above its residual variance "
            f"within sets, {within:.4g}",
            "negative_variance",
        )
    found = model.fit(Restriction.none(model.p), calibration)
    return Estimates(
        data.names,
        found.theta[: model.p],
        covariance=_statistic(model, found, np.eye(model.p), sandwich, uncertainty)[1],
        message=remarks(found.theta),
        details={"slope": slope, "error_variance": error_variance},
    )


def _calibration(data: CalibratedSets, adjust: bool) -> tuple[Calibration, Floats | None]:
    """The slope and error variance, and their covariance if it is to be allowed for."""
    adjust, calibration = checks.flag("adjust", adjust), given(data)
    if isinstance(calibration, KnownCalibration):
        return Calibration.held(calibration.slope, calibration.error_variance), None
    slope, error_variance, covariance = corrected_scores(calibration)
    return Calibration.held(slope, error_variance), covariance if adjust else None


def _statistic(
    model: Model, found: Maximum, matrix: Floats, sandwich: bool, uncertainty: Floats | None
) -> tuple[float, Floats]:
    # The held parameters are the last, so those estimated are a leading block.
    size, observed = found.estimated, found.point.observed
    scores = model.set_scores(found.point) if sandwich else found.point.score[None]
    adjustment = UNADJUSTED if uncertainty is None else Adjustment(-observed[:size, B:S], uncertainty)
    return score_statistic(matrix, scores, observed[:size, :size].copy(), sandwich, adjustment)
