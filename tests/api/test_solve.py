"""The search for a sample size."""

import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import simstudy
from simstudy.api.solving.search import FOUND, GoalSearch, Scale


def normal(rng, n=10, mu=0.5):
    return (rng.normal(mu, n**-0.5), n**-0.5), {"mu": mu}


def z_test(data):
    return {"mu": data}


def t_power(n):
    critical = stats.t.isf(0.025, n - 1)
    return stats.nct.sf(critical, n - 1, 0.5 * n**0.5)


@pytest.fixture
def solve(cli, no_summary_files):
    usual = {"vary": "n", "between": (5, 300), "goal": 0.9, "replicates": 2000, "jobs": 1, "progress": False}
    return lambda **keys: simstudy.solve(normal, z_test, **usual | keys)


def test_the_interval_covers_the_t_tests_exact_size_95_times_in_100():
    """The search alone, on binomial draws from the exact power. benchmarks/ runs whole studies."""
    exact, power = optimize.brentq(lambda n: t_power(n) - 0.9, 10, 500), np.nan_to_num(t_power(np.arange(501.0)), nan=1)
    covered = 0
    for seed in range(200):
        uniforms = {}

        def measuring(counts, seed=seed, uniforms=uniforms):
            for n in counts:
                uniforms.setdefault(n, np.random.default_rng([seed, n]).random(10_000))
            return {n: (np.mean(uniforms[n][:count] < power[n]), 0.0, count) for n, count in counts.items()}

        status, crossing = GoalSearch(measuring, Scale(10, 500, True), 0.9, True, 10_000).run()
        assert status == FOUND
        assert crossing.upper - crossing.lower < 0.12
        covered += crossing.lower <= math.log(exact) <= crossing.upper
    assert stats.binomtest(covered, 200, 0.95).pvalue > 0.01


def test_it_spends_near_the_answer_stores_its_replicates_and_resumes(solve, rows):
    found = solve(out="o")
    assert found.lower <= math.ceil(((1.96 + 1.2816) / 0.5) ** 2) <= found.upper
    sizes = simstudy.load("o").replicates["n"]
    assert len(sizes) == found.replicates == len(found.results.replicates) <= 2000
    assert sizes.between(found.value / 2, found.value * 2).mean() > 0.8
    assert "not finished" not in str(simstudy.load("o"))
    before = sorted(Path("o/replicates").iterdir())
    assert solve(out="o").crossing == found.crossing
    assert sorted(Path("o/replicates").iterdir()) == before
    assert f"n = {found.value}" in found.plot(Figure().add_subplot()).get_title()


def test_any_measure_and_a_parameter_that_is_not_whole(solve):
    assert solve(measure="width95", goal=0.5).value == math.ceil((2 * 1.959964 / 0.5) ** 2)
    effect = solve(vary="mu", between=(0, 2), goal=0.8, params={"n": 16})
    assert effect.lower < (1.96 + 0.8416) / 4 < effect.upper < 0.8


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ({"between": (3, 12)}, "out_of_range", "The goal of 0.9 is out of range"),
        ({"between": (200, 900)}, "out_of_range", "The goal of 0.9 is out of range"),
        ({"vary": "mu", "between": (-1.5, 2.0)}, "not_monotone", "not monotone in mu"),
    ],
)
def test_it_says_when_there_is_no_answer(solve, keys, status, words):
    found = solve(**keys)
    assert (found.status, math.isnan(found.value)) == (status, True)
    assert words in repr(found)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": "m"}, "parameter 'm'"),
        ({"between": (50, 5)}, "a lowest and a higher value"),
        ({"between": 50}, "a lowest and a higher value"),
        ({"goal": 90}, "goal"),
        ({"grid": {"mu": [1, 2]}}, "varies n alone"),
        ({"target": "nu"}, "target"),
        ({"replicates": 50}, "replicates"),
    ],
)
def test_a_slip_is_named(solve, keys, message):
    with pytest.raises(simstudy.InputError, match=message):
        solve(**keys)


def test_the_command(toy, cli):
    search = [
        "solve",
        "scenario=toy",
        "params.mu=1",
        "replicates=1000",
        "jobs=1",
        "--vary",
        "n",
        "--between",
        "3,60",
        "--goal",
        0.8,
    ]
    assert "choose among mean, resampled" in cli(*search, expect=2).stderr
    output = cli(*search, "--estimator", "mean", "--plot", "curve.png").stdout
    assert any(f"reaches 0.8 at n = {n} " in output for n in (10, 11))
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")
