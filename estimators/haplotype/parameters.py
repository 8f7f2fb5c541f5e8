"""The parameters as the solver moves them, and as the integral takes them."""

import numpy as np

from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats

from .density import BINARY, GIVEN, NORMAL
from .exposure import Exposure
from .terms import Terms


class Parameters:
    """The map from the solver's free vector to the full one.

    The full vector, on the working scale of `Exposure`, has four parts: the categories' frequencies and a
    1; for each subtype the intercept and the coefficients of the covariates, the exposure, the haplotype
    terms and their interactions; the exposure's regression on the covariates and its log variance; and the
    log error variance at each disease level.

    The free vector begins with the square root of each frequency's ratio to the first. A frequency of 0 is
    then an ordinary maximum, not a limit. The rest of the map is linear. `intercepts` and `covariates` say
    whether those coefficients are free, and `common` whether the subtypes share their slopes.
    """

    def __init__(
        self, subtypes: int, terms: Terms, exposure: Exposure, *, common: bool, intercepts: bool, covariates: bool
    ) -> None:
        q, size = exposure.z.shape[1], len(terms.categories)
        width = q + 2 + 2 * len(terms.names)
        self.roots = size - 1
        self.risk = slice(size + 1, size + 1 + subtypes * width)
        self.intercepts = slice(self.risk.start, self.risk.stop, width)
        self.law = slice(self.risk.stop, self.risk.stop + q + 2)
        self.error = slice(self.law.stop, self.law.stop + subtypes + 1)
        self.size, self.common, self.covariates = self.error.stop, common, covariates
        unit = np.eye(self.size)
        self.risk_rows = risk = unit[self.risk].reshape(subtypes, width, self.size)

        slopes = [
            risk[:, j] for j in (*range(1 if covariates else q + 1, q + 2), *(q + 2 + term for term in terms.main))
        ]
        for term in terms.interacting:
            # With no main effect, the haplotype has none where the raw exposure is 0, not at its centre.
            tied = 0.0 if term in terms.main else exposure.centre / exposure.scale
            slopes.append((risk[:, q + 2 + len(terms.names) + term] + tied * risk[:, q + 2 + term]) / np.hypot(1, tied))
        columns = [np.zeros((self.roots, self.size)), risk[:, 0][: subtypes * intercepts]]
        columns += [rows.sum(0, keepdims=True) if common else rows for rows in slopes]
        columns.append(unit[self.law][: {NORMAL: q + 2, BINARY: q + 1, GIVEN: 0}[exposure.kind]])
        if exposure.estimates_error:
            columns.append(unit[self.error] if exposure.differential else unit[self.error].sum(0, keepdims=True))
        self.linear = np.concatenate(columns).T.copy()
        self.free_intercepts = slice(self.roots, self.roots + subtypes * intercepts)
        self.base = np.zeros(self.size)
        self.base[size], self.base[self.law], self.base[self.error] = 1, exposure.law, exposure.log_error

    def expand(self, free: Floats) -> tuple[Floats, Floats]:
        """The full vector, and its derivative."""
        full, jacobian = self.base + self.linear.dot(free), self.linear.copy()
        _fill_frequencies(free[: self.roots], full, jacobian)
        return full, jacobian


@inner_kernel
def _fill_frequencies(roots: Floats, full: Floats, jacobian: Floats) -> None:
    total = 1.0
    for j in range(len(roots)):
        total += roots[j] * roots[j]
    full[0] = 1 / total
    for j in range(len(roots)):
        full[j + 1] = roots[j] * roots[j] / total
    for j in range(len(roots)):
        change = 2 * roots[j] / total
        for i in range(len(roots) + 1):
            jacobian[i, j] = -full[i] * change
        jacobian[j + 1, j] += change
