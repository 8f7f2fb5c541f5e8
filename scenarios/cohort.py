"""An infinite cohort under a logistic risk model, from which cases and controls are drawn exactly."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simstudy.data import InputError, checks
from simstudy.data.types import Floats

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
        Of the continuous covariates. For a log-normal one the correlations hold on the log scale.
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
        self.factor = np.linalg.cholesky(self.covariance)
        self.slopes = self.beta[:size]
        self.level_effects = np.append(0.0, self.beta[size:])
        self.level_shares = np.append(1 - shares.sum(), shares)
        self.indicators = np.eye(len(self.level_shares))[:, 1:]
        self.intercept = self._solve_intercept()

        # Proposing cases with density proportional to their odds leaves only 1 - risk to reject on.
        # A log-normal covariate has no such tilted law, and with a common disease it gains nothing.
        tilted_shares = self.level_shares * np.exp(self.level_effects)
        spread = self.slopes @ self.covariance @ self.slopes + self.matching_sd**2
        log_mean_odds = self.intercept + self.slopes @ self.location + spread / 2 + np.log(tilted_shares.sum())
        self.tilt = bool(not self.skewed.any() and log_mean_odds < 0)
        self.case_shares = tilted_shares / tilted_shares.sum() if self.tilt else self.level_shares
        self.case_location = self.location + self.tilt * self.covariance @ self.slopes
        self.acceptance = self.prevalence / (np.exp(log_mean_odds) if self.tilt else 1.0)
        if min(self.acceptance, 1 - self.prevalence) < MIN_ACCEPTANCE:
            raise InputError(
                f"prevalence {prevalence:g} is too extreme for these covariates: drawing one set would "
                f"take over {1 / MIN_ACCEPTANCE:,.0f} people"
            )

    def cases(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """The covariates and matching effects of `count` cases."""
        covariates, effects = [], []
        while count > 0:
            batch = min(int((count + 2 * count**0.5) / self.acceptance) + 1, 250_000)
            effect = np.zeros(batch)
            if self.matching_sd:
                effect = rng.normal(self.tilt * self.matching_sd**2, self.matching_sd, batch)
            x, logit = self._people(rng, self.case_location, self.case_shares, effect)
            kept = np.flatnonzero(_happens(rng, -logit if self.tilt else logit))[:count]
            covariates.append(x[kept])
            effects.append(effect[kept])
            count -= len(kept)
        return np.concatenate(covariates), np.concatenate(effects)

    def controls(self, rng: np.random.Generator, effects: Floats) -> Floats:
        """The covariates of one control for each matching effect."""
        covariates = np.empty((len(effects), len(self.beta)))
        wanted = np.arange(len(effects))
        for _ in range(int(1 / MIN_ACCEPTANCE)):
            covariates[wanted], logit = self._people(rng, self.location, self.level_shares, effects[wanted])
            wanted = wanted[_happens(rng, logit)]
            if not len(wanted):
                return covariates
        raise InputError("some cases have no controls to match: lower matching_sd or the prevalence")

    def _people(
        self, rng: np.random.Generator, location: Floats, shares: Floats, effects: Floats
    ) -> tuple[Floats, Floats]:
        x = self.factor @ rng.standard_normal((len(location), len(effects))) + location[:, None]
        for row in self.skewed.nonzero()[0]:
            np.exp(x[row], out=x[row])
        level = shares[:-1].cumsum().searchsorted(rng.random(len(effects)))
        logit = self.intercept + effects + self.slopes @ x + self.level_effects[level]
        return np.concatenate([x, self.indicators.T.take(level, axis=1)]).T, logit

    def _solve_intercept(self) -> float:
        """Integrate the risk over the log-normal covariates and, given them, the normal remainder."""
        from scipy.optimize import brentq
        from scipy.special import expit

        order = np.argsort(~self.skewed, kind="stable")
        skewed = int(self.skewed.sum())
        factor = np.linalg.cholesky(self.covariance[np.ix_(order, order)])
        location, slopes = self.location[order], self.slopes[order]
        points, weights = _normal_quadrature(skewed + 1)
        loadings = slopes[skewed:] @ factor[skewed:]
        logit = (
            np.exp(location[:skewed] + points[:, :skewed] @ factor[:skewed, :skewed].T) @ slopes[:skewed]
            + slopes[skewed:] @ location[skewed:]
            + points[:, :skewed] @ loadings[:skewed]
            + points[:, skewed] * np.hypot(np.linalg.norm(loadings[skewed:]), self.matching_sd)
        )
        logits = self.level_effects[:, None] + logit

        def excess(intercept: float) -> float:
            return float(self.level_shares @ expit(intercept + logits) @ weights - self.prevalence)

        target = np.log(self.prevalence / (1 - self.prevalence))
        return float(brentq(excess, target - logits.max() - 1, target - logits.min() + 1))


def _happens(rng: np.random.Generator, logit: Floats) -> np.typing.NDArray[np.bool_]:
    return rng.random(len(logit)) * (1 + np.exp(np.minimum(-logit, 700))) < 1


def _normal_quadrature(dimensions: int) -> tuple[Floats, Floats]:
    """Points and weights for a standard normal: Gauss-Hermite, or Sobol' past three dimensions."""
    if dimensions > 3:
        from scipy.special import ndtri
        from scipy.stats.qmc import Sobol

        points = ndtri(Sobol(dimensions, scramble=False).random_base2(18) + 2.0**-19)
        return points, np.full(len(points), 1 / len(points))
    nodes, weights = np.polynomial.hermite_e.hermegauss(64 if dimensions == 3 else 128)
    index = np.indices([len(nodes)] * dimensions).reshape(dimensions, -1).T
    product = (weights / weights.sum())[index].prod(axis=1)
    return nodes[index][product > 1e-18], product[product > 1e-18]
