"""The four-parameter logistic curve, and samples on curves that flatten."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from simstudy.data.assay import Assay
from simstudy.estimators import assay
from simstudy.scenarios.violations import assay_plate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def plate(seed, violation="none"):
    analysis, truth = assay_plate(np.random.default_rng(seed), violation=violation)
    readings = analysis.options["readings"]
    data = Assay.from_rows(*analysis.table.to_numpy().T, readings["response"], readings["sample"])
    return data, np.array([truth[name] for name in data.names])


@pytest.mark.parametrize("violation", ["none", "none_falling"])
def test_the_fit_is_weighted_nonlinear_least_squares(violation):
    data, _ = plate(1, violation)
    curve = assay.fit_curve(data, mean="logistic", alpha=0.7)

    def mean(x, a, b, xmid, scal):
        return a + (b - a) * x ** (1 / scal) / (x ** (1 / scal) + np.exp(xmid / scal))

    x, y = data.concentration, data.response
    estimate, covariance = curve_fit(mean, x, y, [y[0], y[-1], 1, 1], sigma=curve.sd(x), xtol=1e-12, ftol=1e-12)
    np.testing.assert_allclose(curve.parameters.estimate[:4], estimate, rtol=1e-4)
    np.testing.assert_allclose(curve.parameters.se[:4], np.sqrt(covariance.diagonal()), rtol=1e-3)
    assert (curve.sd(16) > curve.sd(0)) == (violation == "none")


@pytest.mark.parametrize("mean", ["logistic", "spline"])
def test_the_samples_of_a_duplicate_plate_get_numbers(mean):
    for seed in range(4):
        data, truth = plate(seed)
        found = assay.full_bayes(data, np.random.default_rng(1), mean=mean, draws=100)
        wanted = 4 if mean == "logistic" else 2
        assert found.status[:wanted] == ("ok",) * wanted
        np.testing.assert_allclose(found.estimate[:wanted], truth[:wanted], rtol=0.4)


def test_a_straight_line_has_no_plateau_to_estimate():
    x = np.repeat([1.0, 2, 4, 8, 16, 32], 3)
    data = Assay.from_rows(x, x + np.tile([-0.01, 0, 0.01], 6), [10.0])
    assert "mean little" in assay.fitted_curve(data, mean="logistic", alpha=0).message[0]
    assert assay.conventional(data, mean="logistic").estimate[0] == pytest.approx(10, rel=0.01)
