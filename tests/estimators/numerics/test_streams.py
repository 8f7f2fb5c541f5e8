import numba
import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats

from simstudy.estimators.calibration.bootstrap import row_counts
from simstudy.estimators.numerics import streams
from simstudy.estimators.numerics.elementary import exp_of, log_of


@numba.njit
def exps_and_logs(values):
    return np.array([exp_of(x) for x in values]), np.array([log_of(abs(x)) for x in values])


def test_vectorised_exp_and_log():
    x = np.concatenate([np.linspace(-699, 699, 2000), np.linspace(-1, 1, 1000), [1e-300, 1e-9]])
    exps, logs = exps_and_logs(x)
    assert exps == pytest.approx(np.exp(x), rel=1e-13, abs=0)
    assert exps[2000:] == pytest.approx(np.exp(x[2000:]), rel=3e-15, abs=0)
    assert logs == pytest.approx(np.log(np.abs(x)), rel=1e-13, abs=2e-14)
    extremes, _ = exps_and_logs(np.array([-np.inf, np.nan, 1e9, 0]))
    assert extremes == pytest.approx(np.exp([-700, -700, 700, 0]), rel=1e-13, abs=0)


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


def test_uniforms_are_exactly_the_top_bits_of_splitmix():
    key, uniform, expected = 2**63 - 5, np.empty(1003), []
    for position in range(len(uniform)):
        z = (key + position * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        expected.append(((z ^ z >> 31) >> 11 | 1) / 2**53)
    streams.fill_uniform(key, uniform)
    assert uniform.tolist() == expected


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_keys_are_numpys_integers_whatever_the_generator(bits):
    ours, theirs = np.random.Generator(bits(3)), np.random.Generator(bits(3))
    for rng in (ours, theirs):
        rng.integers(10, dtype=np.uint32)  # which leaves half of a word in store
    assert streams.keys(ours, 50).tolist() == theirs.integers(2**63, size=50).tolist()
    assert ours.integers(2**32, dtype=np.uint32) == theirs.integers(2**32, dtype=np.uint32)
