import numpy as np
import pytest
from numpy.random import default_rng

from simstudy.core import InputError
from simstudy.scenarios.matched_calibration import surrogate_study


def test_a_given_intercept_replaces_the_prevalence():
    """With no effects at all the intercept is the logit of the prevalence."""

    def drawn(**risk):
        return surrogate_study(default_rng(1), beta_1=0, beta_2=0, matching_effect=0, **risk)[0].sets.x

    assert drawn(beta_0=float(np.log(0.3 / 0.7))) == pytest.approx(drawn(prevalence=0.3))
    assert drawn(prevalence=0.3) != pytest.approx(drawn())
    with pytest.raises(InputError, match="beta_0"):
        drawn(beta_0=-50)
