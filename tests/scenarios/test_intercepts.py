import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit, log_expit, logit, logsumexp

from simstudy.scenarios.quadrature import intercept_for, normal_nodes


@pytest.mark.parametrize("prevalence", [1e-9, 0.008, 0.5, 0.999])
@pytest.mark.parametrize("logits", [np.zeros_like, np.positive, lambda x: 40 * x, lambda x: np.exp(3 * x)])
def test_the_intercept_is_that_of_scipys_root_finder(prevalence, logits):
    nodes, weights = normal_nodes(128)
    values, weights = logits(nodes)[weights > 1e-18], weights[weights > 1e-18]

    def gap(intercept):
        ill, well = (logsumexp(log_expit(sign * (intercept + values)), b=weights) for sign in (1, -1))
        return ill - well - logit(prevalence)

    found = intercept_for(prevalence, values, weights)
    assert found == pytest.approx(brentq(gap, -1e13, 1e3, xtol=1e-13, maxiter=500), rel=1e-10, abs=1e-10)
    assert weights @ expit(found + values) == pytest.approx(prevalence, rel=1e-6)
