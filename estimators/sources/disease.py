"""The second stage: the disease model, fitted to given values of the exposure."""

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats
from simstudy.data.matched import informative_rows
from simstudy.data.sources import ExposureSources

from ..numerics import conditional_logit, logistic
from ..numerics.strata import arrange


class DiseaseModel:
    """Conditional logistic regression for matched data (equation 4), and ordinary logistic otherwise."""

    def __init__(self, data: ExposureSources) -> None:
        self.data, self.rows, self.message = data, np.arange(len(data.case)), ""
        if data.case.all() or not data.case.any():
            raise FitError("the records to be fitted do not hold both cases and controls", "too_few")
        if data.sets is not None:
            self.rows, self.starts, self.cases = informative_rows(data.sets, data.case)
            if not len(self.cases):
                raise FitError("no matched set has a case and a control to be fitted", "too_few")
            if lost := np.count_nonzero(np.bincount(data.sets)) - len(self.cases):
                self.message = f"the disease model leaves out {lost} matched sets that lack a case or a control"
        self.case, self.first = data.case[self.rows], int(data.sets is None)
        self.design = np.ones((len(self.rows), self.first + len(data.targets)))
        self.design[:, self.first + 1 + data.quadratic :] = data.w[self.rows, : data.confounders]

    def fit(self, exposure: Floats) -> tuple[Floats, Floats]:
        """The log odds ratios and their covariance matrix."""
        t, names = exposure[self.rows], self.data.targets
        self.design[:, self.first] = t
        if self.data.quadratic:
            self.design[:, self.first + 1] = t**2
        # The commonest separation is found here at a small part of the cost of Newton's method running away.
        cases, controls = t[self.case], t[~self.case]
        if cases.min() > controls.max() or cases.max() < controls.min():
            raise conditional_logit.separation(names[0])
        if self.data.sets is None:
            fit = logistic.fit(self.design, self.case.astype(np.float64), ("the intercept", *names))
        else:
            fit = conditional_logit.fit(arrange(self.design, self.starts, self.cases), names)
        return fit.beta[self.first :], fit.covariance[self.first :, self.first :]
