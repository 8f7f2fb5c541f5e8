"""An infinite cohort under a logistic risk model, from which cases and controls are drawn exactly."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.core import InputError, checks
from simstudy.core.kernels import kernel
from simstudy.core.types import Bools, Floats, Ints

from .quadrature import intercept_for, normal_points

# Rejection sampling is refused where it would keep fewer of its proposals than this.
MIN_ACCEPTANCE = 1e-5


class Cohort:
    """People with continuous covariates, one categorical covariate and a matching effect.

    logit P(case) = intercept + matching effect + beta'(continuous covariates, level indicators),
    with the intercept solved to give the prevalence.

    Parameters
    ----------
    beta
        Log odds ratios: the continuous covariates', then those of the levels other than the reference.
    means, sds, correlation
        The continuous covariates' moments. For a log-normal one the correlations hold on the log scale.
    prevalence
        The share of the cohort with the disease.
    lognormal
        For each continuous covariate, whether it is log-normal rather than normal.
    level_shares
        The share of people at each level other than the reference, independent of the rest.
    matching_sd
        SD of the normal effect of the matching variables, which a set shares exactly.
    """

    def __init__(
        self,
        beta: ArrayLike,
        means: ArrayLike,
        sds: ArrayLike,
        correlation: ArrayLike,
        *,
        prevalence: float,
        lognormal: Sequence[bool] | None = None,
        level_shares: Sequence[float] = (),
        matching_sd: float = 0.0,
    ) -> None:
        self.location = checks.array("means", means, (None,))
        size = len(self.location)
        self.scale = checks.array("sds", sds, (size,))
        shares = checks.array("level_shares", level_shares, (None,))
        self.beta = checks.array("beta", beta, (size + len(shares),))
        self.prevalence = checks.number("prevalence", prevalence, above=0, below=1)
        self.matching_sd = checks.number("matching_sd", matching_sd, at_least=0)
        self.skewed = checks.array("lognormal", lognormal or [0] * size, (size,)) != 0
        correlation = checks.covariance("the covariates' correlation matrix", correlation, size)
        if (self.scale <= 0).any() or not np.allclose(correlation.diagonal(), 1):
            raise InputError("the covariates need positive sds, and ones on the correlation's diagonal")
        if (shares < 0).any() or shares.sum() >= 1:
            raise InputError(f"the levels' shares {shares.tolist()} must be positive and sum to less than 1")
        if (self.location[self.skewed] <= 0).any():
            raise InputError("a log-normal covariate needs a positive mean")
        log_variance = np.log1p((self.scale[self.skewed] / self.location[self.skewed]) ** 2)
        self.location[self.skewed] = np.log(self.location[self.skewed]) - log_variance / 2
        self.scale[self.skewed] = np.sqrt(log_variance)
        self.covariance = correlation * np.outer(self.scale, self.scale)
        self.factor: Floats = np.linalg.cholesky(self.covariance).astype(np.float64)
        self.slopes = self.beta[:size]
        self.level_effects = np.append(0.0, self.beta[size:])
        self.level_shares = np.append(1 - shares.sum(), shares)
        self.intercept = self._solve_intercept()

        # Cases are proposed from the population tilted by the odds of disease, and kept with chance 1 - risk, so
        # few are rejected. A log-normal covariate has no such tilted law, and with a common disease it gains nothing.
        tilted_shares = self.level_shares * np.exp(self.level_effects)
        spread = self.slopes @ self.covariance @ self.slopes + self.matching_sd**2
        log_mean_odds = self.intercept + self.slopes @ self.location + spread / 2 + np.log(tilted_shares.sum())
        self.tilt = bool(not self.skewed.any() and log_mean_odds < 0)
        case_shares = tilted_shares / tilted_shares.sum() if self.tilt else self.level_shares
        # A row for proposing controls, and one for cases.
        case_location = self.location + self.covariance @ self.slopes if self.tilt else self.location
        self.locations = np.array([self.location, case_location])
        self.thresholds = np.array([self.level_shares, case_shares]).cumsum(axis=1)
        acceptance = self.prevalence / (np.exp(log_mean_odds) if self.tilt else 1.0)
        if min(acceptance, 1 - self.prevalence) < MIN_ACCEPTANCE:
            raise InputError(
                f"prevalence {prevalence:g} is too extreme for these covariates: drawing one set would "
                f"take over {1 / MIN_ACCEPTANCE:,.0f} people"
            )

    def draw(self, rng: np.random.Generator, starts: Ints) -> Floats:
        """Matched sets: the first row of ``starts[k]:starts[k + 1]`` is a case, and the rest its controls."""
        x = np.empty((starts[-1], len(self.beta)))
        model = (self.intercept, self.beta, self.factor, self.skewed, self.matching_sd)
        if not _draw(rng, starts, *model, self.tilt, self.locations, self.thresholds, x):
            raise InputError("some cases have no controls to match: lower matching_sd or the prevalence")
        return x

    def _solve_intercept(self) -> float:
        """Integrate the risk over the log-normal covariates and, given them, the normal remainder."""
        order = np.argsort(~self.skewed, kind="stable")
        skewed = int(self.skewed.sum())
        factor = np.linalg.cholesky(self.covariance[np.ix_(order, order)])
        location, slopes = self.location[order], self.slopes[order]
        points, weights = normal_points(skewed + 1)
        loadings = slopes[skewed:] @ factor[skewed:]
        logit = (
            np.exp(location[:skewed] + points[:, :skewed] @ factor[:skewed, :skewed].T) @ slopes[:skewed]
            + slopes[skewed:] @ location[skewed:]
            + points[:, :skewed] @ loadings[:skewed]
            + points[:, skewed] * np.hypot(np.linalg.norm(loadings[skewed:]), self.matching_sd)
        )
        return intercept_for(self.prevalence, self.level_effects[:, None] + logit, self.level_shares[:, None] * weights)


@kernel
def _draw(
    rng: np.random.Generator,
    starts: Ints,
    intercept: float,
    beta: Floats,
    factor: Floats,
    skewed: Bools,
    matching_sd: float,
    tilt: bool,
    locations: Floats,
    thresholds: Floats,
    x: Floats,
) -> bool:
    """Fill each row of `x` by rejection sampling. Returns False if a row is still empty after very many tries."""
    size = len(factor)
    normals = np.empty(size)
    effect = 0.0
    for k in range(len(starts) - 1):
        for i in range(starts[k], starts[k + 1]):
            case = int(i == starts[k])
            for _ in range(int(100 / MIN_ACCEPTANCE)):
                if case and matching_sd > 0:
                    effect = matching_sd * (rng.standard_normal() + (matching_sd if tilt else 0.0))
                logit = intercept + effect
                for r in range(size):
                    normals[r] = rng.standard_normal()
                    value = locations[case, r]
                    for c in range(r + 1):
                        value += factor[r, c] * normals[c]
                    x[i, r] = np.exp(value) if skewed[r] else value
                    logit += beta[r] * x[i, r]
                uniform = rng.random()
                for level in range(len(beta) - size):
                    x[i, size + level] = thresholds[case, level] <= uniform < thresholds[case, level + 1]
                    logit += beta[size + level] * x[i, size + level]
                if rng.random() * (1 + np.exp(-logit if case and not tilt else logit)) < 1:
                    break
            else:
                return False
    return True
