"""The estimating equation that conditional scores and regression calibration share.

Each person has a column `a`, measured from their set's case. With the linear predictor a'theta, let G be
minus the conditional likelihood's score in theta, and H its information. Every method here takes

    theta = L beta - e (beta' V beta),    U = L'G - (G'e - ridge) V beta = 0,

where e picks the last element. Regression calibration has V = 0 and its calibration in L. Conditional
scores has the error covariance V, L the identity over a row of zeros, and a = (control - case, 1),
which makes U the paper's score with the shifted differences of equation 5 held fixed.
"""

from typing import NamedTuple

import numpy as np

from simstudy.core import FitError
from simstudy.core.kernels import inner_kernel
from simstudy.core.types import Floats, Ints, Unsigned
from simstudy.data.matched import MatchedSets

from ..numerics.conditional_likelihood import Derivatives, log_likelihood
from ..numerics.linalg import lu, lu_solve
from ..numerics.strata import Strata, arrange


class Linearised(NamedTuple):
    """The equation at one beta, with J = dU/dbeta.

    `step` is Newton's, to be subtracted, and `response` is how it changes with G, a row for each element of G.
    `sign` is that of det(J). `gain` is how much more an error in U moves the root than it would in an ordinary
    likelihood: 1 for regression calibration, and without bound as conditional scores near a fold.
    """

    theta: Floats
    likelihood: Derivatives
    step: Floats
    response: Floats
    sign: float
    gain: float


class Equation(NamedTuple):
    """`link` is L', with a row for each coefficient, and `error` is V."""

    strata: Strata
    link: Floats
    error: Floats
    ridge: float = 0.0

    def at(self, beta: Floats) -> Linearised:
        (a, blocks, _, _), link, error, ridge = self
        p, (q, n), found = len(beta), a.shape, Derivatives.empty(self.strata)
        theta, solved = np.empty(q), np.empty((q + 1, p))
        scratch = np.zeros(n), np.zeros(p), np.empty((p, p)), np.zeros(p, np.int64)
        sign, gain = _linearise(a, blocks, link, error, ridge, beta, theta, solved, *found, *scratch)
        return Linearised(theta, found, solved[-1], solved[:-1], sign, gain)

    def model_covariance(self, beta: Floats) -> Floats:
        """The large-sample covariance of the root: under the model, G has variance H."""
        at = self.at(beta)
        return at.response.T @ at.likelihood.information @ at.response


def differences(data: MatchedSets) -> Strata:
    """Each person less their set's one case."""
    strata = arrange(data.x, data.starts, data.cases)
    if strata.several is not None:
        raise FitError(
            f"this correction needs one case in each set, and {len(strata.several)} sets have several", "several_cases"
        )
    return strata


@inner_kernel
def _linearise(
    a: Floats, blocks: Unsigned, link: Floats, error: Floats, ridge: float, beta: Floats, theta: Floats, solved: Floats,
    score: Floats, information: Floats, chance: Floats, centred: Floats, work: Floats,
    no_offset: Floats, shift: Floats, slope: Floats, swaps: Ints,
) -> tuple[float, float]:  # fmt: skip
    """For s = V beta and E = L - e s', U = E'G + ridge s and J = E'H (E - e s') + (ridge - G'e) V.

    `solved` gets the rows of E and then U, each divided by J. `shift` and `swaps` must come as zeros.
    """
    p, q = link.shape
    for i in range(p):
        for j in range(p):
            shift[i] += error[i, j] * beta[j]
    for r in range(q):
        theta[r] = 0.0
        for i in range(p):
            solved[r, i] = link[i, r] - (shift[i] if r == q - 1 else 0.0)
            theta[r] += solved[r, i] * beta[i]
    log_likelihood(a, blocks, None, no_offset, theta, score, information, chance, centred, work)
    on_error = ridge + score[q - 1]
    for i in range(p):
        solved[q, i] = ridge * shift[i]
        for j in range(p):
            slope[i, j] = on_error * error[i, j]
        for r in range(q):
            solved[q, i] -= solved[r, i] * score[r]
            weighted = 0.0
            for c in range(q):
                weighted += information[r, c] * solved[c, i]
            for j in range(p):
                slope[i, j] += weighted * (solved[r, j] - (shift[j] if r == q - 1 else 0.0))
    sign, gain = lu(slope, swaps), 1.0
    for r in range(q + 1):
        lu_solve(slope, swaps, solved[r])
    for i in range(p):
        for j in range(p):
            shift[j] = error[i, j]
        lu_solve(slope, swaps, shift)
        gain -= on_error * shift[i]
    return sign, gain
