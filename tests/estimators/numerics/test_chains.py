import numpy as np
import pytest
from scipy.signal import lfilter

from simstudy.estimators.numerics.chains import by_name, effective_sample_size, r_hat


def autoregressive(correlation, chains=4, length=20_000):
    return lfilter([1], [1, -correlation], np.random.default_rng(1).standard_normal((chains, length)))


@pytest.mark.parametrize("correlation", [-0.3, 0, 0.5, 0.9])
def test_effective_size_of_an_autoregression(correlation):
    draws = autoregressive(correlation)
    assert effective_sample_size(draws) == pytest.approx(draws.size * (1 - correlation) / (1 + correlation), rel=0.1)
    assert r_hat(draws) == pytest.approx(1, abs=0.005)


def test_r_hat_by_hand():
    # The halves have means 1 and 5 and variance 2; the middle draw of an odd chain is dropped.
    assert r_hat(np.array([[0.0, 2, 99, 4, 6]])) == pytest.approx(np.sqrt((1 + 8) / 2))


def test_chains_that_disagree_or_drift_are_noticed():
    apart = autoregressive(0, 2, 1000) + np.array([[0], [3]])
    assert r_hat(apart) > 1.5
    assert effective_sample_size(apart) < 10
    assert r_hat(autoregressive(0, 1, 1000) + np.linspace(0, 5, 1000)) > 1.3


@pytest.mark.parametrize("draws", [np.ones((2, 50)), np.array([[1.0, 2, 3]])])
def test_a_stuck_or_tiny_chain_has_no_diagnostic(draws):
    assert np.isnan(r_hat(draws))
    assert np.isnan(effective_sample_size(draws))


def test_each_of_several_parameters_is_diagnosed_on_its_own():
    draws = {"slow": autoregressive(0.9, 2, 301), "stuck": np.ones((2, 301)), "quick": autoregressive(0, 2, 301)}
    for diagnostic in (r_hat, effective_sample_size):
        alone = {name: float(diagnostic(values)) for name, values in draws.items()}
        assert by_name(diagnostic, draws) == pytest.approx(alone, nan_ok=True)
