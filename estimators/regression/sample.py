"""A study's columns on a standard scale and in a standard order, so that no result depends on units or row order."""

import numpy as np

from simstudy.core import Estimates, FitError, InputError
from simstudy.core.types import Floats
from simstudy.data.regression import RegressionStudy

from ..numerics.screening import check_columns

# A bias of half an SE takes a 95% interval's coverage down to 92%.
MOST_SHORTFALL, MOST_SHORTFALL_IN_SES = 0.1, 0.5


class Sample:
    """Each covariate is centred and scaled, and the rows are sorted.

    Attributes
    ----------
    y, w, z
        The outcome, each person's mean readings, and the constant followed by the exact covariates.
    counts
        The number of occasions in each person's mean. With `equal`, that is their first few, as many as everybody has.
    df, scatter
        The degrees of freedom among all of a person's readings, and their sums of products about their own mean.
    true
        With internal validation, the true covariate on the scale of `w`, or NaN.
    centre, scale
        Those of the covariates with error, and then of the exact ones.
    """

    def __init__(self, data: RegressionStudy, *, equal: bool = False) -> None:
        if not isinstance(data, RegressionStudy):
            raise InputError(f"this method needs a RegressionStudy, not {type(data).__name__}")
        self.data, self.p = data, len(data.names)
        taken = ~np.isnan(data.readings).any(axis=2, keepdims=True)
        counts = taken.sum(axis=1)
        means = np.where(taken, data.readings, 0).sum(axis=1) / counts
        used = taken & (taken.cumsum(axis=1) <= counts.min()) if equal else taken
        columns = np.column_stack([np.where(used, data.readings, 0).sum(axis=1) / used.sum(axis=1), data.covariates])
        check_columns(columns, list(data.targets[1:]))
        if np.ptp(data.outcome) == 0:
            raise FitError("the outcome is the same for everybody", "singular")
        self.centre, self.scale = columns.mean(axis=0), columns.std(axis=0)
        order = np.lexsort((counts[:, 0], data.outcome, *columns.T))
        columns = ((columns - self.centre) / self.scale)[order]
        self.y, self.w = data.outcome[order], columns[:, : self.p]
        self.counts, self.df = used.sum(axis=1)[order, 0], counts[order, 0] - 1
        self.z = np.column_stack([np.ones(len(order)), columns[:, self.p :]])
        deviations = (np.where(taken, data.readings - means[:, None], 0) / self.scale[: self.p])[order]
        self.scatter = deviations.mT @ deviations
        self.true = None if data.true_values is None else (data.true_values[order] - self.centre[0]) / self.scale[0]

    def design(self, x: Floats) -> Floats:
        """The model matrix with `x` for the covariates with error. `x` may be a stack of such matrices."""
        design = np.empty((*x.shape[:-1], self.p + self.z.shape[1]))
        design[..., 0], design[..., 1 : self.p + 1], design[..., self.p + 1 :] = 1, x, self.z[:, 1:]
        return design

    def falls_short(self, share: float, beta: Floats, covariance: Floats) -> bool:
        """Whether it matters that the coefficients of the covariates with error are too small by this share."""
        own = slice(1, self.p + 1)
        in_ses = share * np.abs(beta[own]) / np.sqrt(covariance.diagonal()[own])
        return bool(share > MOST_SHORTFALL or in_ses.max() > MOST_SHORTFALL_IN_SES)

    def estimates(self, beta: Floats, covariance: Floats, message: str = "") -> Estimates:
        """Coefficients of the standard columns, in the data's own units."""
        change = np.diag(np.append(1, 1 / self.scale))
        change[0, 1:] = -self.centre / self.scale
        df = np.inf if self.data.logistic else len(self.y) - len(beta)
        covariance = change @ covariance @ change.T
        return Estimates(self.data.targets, change @ beta, covariance=covariance, df=df, message=message)
