"""The adjusted retrospective likelihood-ratio (ARLR) test of section 2.6, and the intervals that invert it."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np

from simstudy.core import Estimates, FitError, InputError, checks
from simstudy.core.types import Floats
from simstudy.data.haplotype import HaplotypeStudy

from .fitting import Fit, fit
from .methods import details_of
from .model import PSEUDO
from .profile import interval, mixture_weights, ratio_statistic
from .settings import SettingKeywords, Settings, as_names


def pseudolikelihood_arlr(
    data: HaplotypeStudy,
    rng: np.random.Generator | None = None,
    *,
    targets: Sequence[str] | None = None,
    **settings: Unpack[SettingKeywords],
) -> Estimates:
    """The pseudolikelihood's log odds ratios, with profile 95% limits and the ARLR test of zero.

    A searched prevalence is profiled out with the other parameters. Where the data set no useful bound, as
    when the error variance is poorly known, a limit is infinite.

    Parameters
    ----------
    data
        The cases and controls.
    rng
        Not used: the method draws no random numbers.
    targets
        The log odds ratios wanted; by default all.
    **settings
        The attributes of `Settings`, which explains each.

    Returns
    -------
    Estimates
        The log odds ratios, with profile limits and the test's p-values.

    References
    ----------
    Lobach et al. (2008), section 2.6.
    """
    fitted = fit(data, Settings.read(settings), PSEUDO)
    names = fitted.model.targets.names
    slopes = [names[j] for j in fitted.model.targets.slopes]
    chosen = [names.index(checks.choice("target", name, slopes)) for name in as_names(targets) or slopes]
    values, derivative = fitted.targets()
    with np.errstate(all="ignore"):
        lower, upper = np.transpose([interval(fitted, j) for j in chosen])
        p_values = [_p_value_of_zero(fitted, j) for j in chosen]
    return Estimates(
        [names[j] for j in chosen],
        values[chosen],
        covariance=derivative[chosen] @ fitted.sandwich @ derivative[chosen].T,
        lower=lower,
        upper=upper,
        p_value=p_values,
        details=details_of(fitted),
    )


def arlr_test(
    data: HaplotypeStudy,
    rng: np.random.Generator | None = None,
    *,
    hypothesis: Mapping[str, float],
    name: str | None = None,
    **settings: Unpack[SettingKeywords],
) -> Estimates:
    """Test that some of the pseudolikelihood's targets have given values.

    Parameters
    ----------
    data
        The cases and controls.
    rng
        Not used: the method draws no random numbers.
    hypothesis
        A value for each target tested. One that fixes every parameter is simple (Theorem 3); any other is
        composite (Theorem 4).
    name
        For the result's one row; by default the hypothesis, spelled out.
    **settings
        The attributes of `Settings`, which explains each.

    Returns
    -------
    Estimates
        The p-value. `details` adds the ``statistic`` and the ``weights`` of the chi-squares that it is referred to.

    References
    ----------
    Lobach et al. (2008), section 2.6.
    """
    if not isinstance(hypothesis, Mapping) or not hypothesis:
        raise InputError(f"hypothesis must give targets with their values, such as {{x: 0}}, not {hypothesis!r}")
    values = np.array([checks.number(f"the value of {key}", value) for key, value in hypothesis.items()])
    fitted = fit(data, Settings.read(settings), PSEUDO)
    names = fitted.model.targets.names
    tested = [names.index(checks.choice("target", key, names)) for key in hypothesis]
    with np.errstate(all="ignore"):
        weights, statistic = mixture_weights(fitted, tested), ratio_statistic(fitted, tested, values)
    return Estimates(
        name or ", ".join(f"{key} = {value:g}" for key, value in hypothesis.items()),
        p_value=chi_square_mixture_tail(statistic, weights),
        details=details_of(fitted) | {"statistic": statistic, "weights": weights},
    )


def chi_square_mixture_tail(statistic: float, weights: Floats) -> float:
    """The chance that a weighted sum of independent chi-squares on 1 degree of freedom exceeds `statistic`.

    The sum is the least weight times a chi-square whose degrees of freedom are random: one for each weight,
    plus twice a negative binomial count for each.
    """
    if len(weights) == 1:
        return math.erfc(math.sqrt(statistic / weights[0] / 2))
    from scipy.special import chdtrc

    weights = np.maximum(weights, 1e-4 * weights.max())
    scaled = min(statistic, weights.sum() * 100) / weights.min()
    extra = np.arange(int(scaled / 2 + 6 * math.sqrt(scaled)) + 50)  # beyond these the tail is 1
    chances = (extra == 0).astype(np.float64)
    for share in weights.min() / weights:
        count = math.sqrt(share) * np.cumprod(np.append(1.0, (1 - share) * (1 - 0.5 / extra[1:])))
        size = 1 << (2 * len(extra)).bit_length()
        chances = np.fft.irfft(np.fft.rfft(chances, size) * np.fft.rfft(count, size))[: len(extra)]
    tail = float(1 - chances @ (1 - chdtrc(len(weights) + 2 * extra, scaled)))
    # Rounding swamps a smaller tail, so its upper bound is given instead.
    return min(tail, 1.0) if tail > 1e-12 else min(1e-12, float(chdtrc(len(weights), statistic / weights.max())))


def _p_value_of_zero(fitted: Fit, target: int) -> float:
    try:
        return chi_square_mixture_tail(
            ratio_statistic(fitted, [target], np.zeros(1)), mixture_weights(fitted, [target])
        )
    except FitError:
        warnings.warn(f"the fit without {fitted.model.targets.names[target]} did not converge", stacklevel=3)
        return math.nan
