import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

from simstudy.estimators.calibration.bootstrap import row_counts
from simstudy.estimators.numerics import streams
from simstudy.estimators.numerics.elementary import exp_in_place, log_in_place


def test_vectorised_exp_and_log():
    x = np.concatenate([np.linspace(-699, 699, 2001), np.linspace(-1, 1, 1001)])
    values = x.copy()
    exp_in_place(values)
    assert values == pytest.approx(np.exp(x), rel=1e-12, abs=0)
    log_in_place(values)
    assert values == pytest.approx(x, abs=1e-12)
    extremes = np.array([-np.inf, np.nan, 1e9])
    exp_in_place(extremes)
    assert extremes == pytest.approx(np.exp([-700, -700, 700]), rel=1e-12, abs=0)


def test_streams_have_their_distributions():
    uniform, z = np.empty(100_000), np.empty(100_000)
    # The first output of the reference SplitMix64 from seed 0, whose state is then the increment.
    streams.fill_uniform(0, uniform)
    assert uniform[1] == pytest.approx(0xE220A8397B1DCDAF / 2**64, abs=2**-52)
    assert stats.kstest(uniform, "uniform").pvalue > 0.01
    streams.fill_normal(0, z)
    box_muller = np.sqrt(-2 * np.log(uniform[:50_000])) * np.exp(2j * np.pi * (uniform[50_000:] - 0.5))
    assert np.abs(z[:50_000] + 1j * z[50_000:] - box_muller).max() < 1e-10
    counts = row_counts(default_rng(1), 5, 20_000)
    assert (counts.sum(axis=1) == 5).all()
    assert np.cov(counts.T) == pytest.approx(np.eye(5) - 1 / 5, abs=0.03)
