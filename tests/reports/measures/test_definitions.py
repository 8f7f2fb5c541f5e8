"""Every measure against brute force, and its Monte Carlo SE against the spread of repeated runs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy
from simstudy import reports

RUNS, REPLICATES, TRUTH, DF = 200, 400, 0.4, 12


def limits(rows, level):
    half = stats.t.ppf((1 + level) / 2, DF) * rows.se
    return rows.b - half, rows.b + half


def covers(rows, level, value=TRUTH):
    lower, upper = limits(rows, level)
    return ((lower <= value) & (value <= upper)).mean()


def rejects(rows, alpha):
    return (2 * stats.t.sf(abs(rows.b / rows.se), DF) <= alpha).mean()


def widths(rows, level):
    lower, upper = limits(rows, level)
    return upper - lower


BY_HAND = {
    "mean": lambda r: r.b.mean(),
    "median": lambda r: r.b.median(),
    "quantile10": lambda r: r.b.quantile(0.1),
    "quantile975": lambda r: r.b.quantile(0.975),
    "bias": lambda r: r.b.mean() - TRUTH,
    "abs_bias": lambda r: abs(r.b.mean() - TRUTH),
    "percent_bias": lambda r: 100 * (r.b.mean() - TRUTH) / TRUTH,
    "empirical_se": lambda r: r.b.std(),
    "empirical_variance": lambda r: r.b.var(),
    "model_se": lambda r: (r.se**2).mean() ** 0.5,
    "relative_error_model_se": lambda r: 100 * ((r.se**2).mean() ** 0.5 / r.b.std() - 1),
    "mean_variance": lambda r: (r.se**2).mean(),
    "median_variance": lambda r: (r.se**2).median(),
    "mse": lambda r: ((r.b - TRUTH) ** 2).mean(),
    "rmse": lambda r: ((r.b - TRUTH) ** 2).mean() ** 0.5,
    "median_abs_error": lambda r: abs(r.b - TRUTH).median(),
    "coverage80": lambda r: covers(r, 0.8),
    "coverage90": lambda r: covers(r, 0.9),
    "coverage95": lambda r: covers(r, 0.95),
    "noncoverage95": lambda r: 1 - covers(r, 0.95),
    "noncoverage99": lambda r: 1 - covers(r, 0.99),
    "bias_eliminated_coverage": lambda r: covers(r, 0.95, r.b.mean()),
    "below80": lambda r: (limits(r, 0.8)[1] < TRUTH).mean(),
    "above95": lambda r: (limits(r, 0.95)[0] > TRUTH).mean(),
    "width95": lambda r: widths(r, 0.95).mean(),
    "width50": lambda r: widths(r, 0.5).mean(),
    "median_width95": lambda r: widths(r, 0.95).median(),
    "power": lambda r: 1 - covers(r, 0.95, 0),
    "power01": lambda r: 1 - covers(r, 0.99, 0),
    "rejection": lambda r: rejects(r, 0.05),
    "rejection01": lambda r: rejects(r, 0.01),
    "rejection10": lambda r: rejects(r, 0.1),
    "converged": lambda r: len(r) / REPLICATES,
    "se_available": lambda r: len(r) / REPLICATES,
}
DIFFERENCES = ["bias", "empirical_se", "empirical_variance", "rmse", "median", "coverage80", "width95", "rejection01"]


@pytest.fixture(scope="module")
def fits():
    """Two correlated methods, both biased and overconfident, of which one fails now and then."""
    rng, size = np.random.default_rng(15), RUNS * REPLICATES
    shared, parts = rng.normal(size=size), []
    for method, bias, spread in (("old", 0.08, 0.25), ("new", 0.06, 0.2)):
        b = TRUTH + bias + spread * (0.8 * shared + 0.6 * rng.normal(size=size))
        b[rng.random(size) < (0.05 if method == "new" else 0)] = np.nan
        se = 0.85 * spread * np.sqrt(rng.chisquare(DF, size) / DF)
        run, replicate = np.divmod(np.arange(size), REPLICATES)
        columns = {"run": run, "i": replicate, "method": method, "b": b, "se": se, "df": DF}
        parts.append(pd.DataFrame(columns | {"time": rng.exponential(size=size)}))
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def findings(fits):
    columns = {"estimate": "b", "se": "se", "df": "df", "seconds": "time", "method": "method", "replicate": "i"}
    return simstudy.summarize(fits, **columns, by="run", truth=TRUTH)


@pytest.fixture(scope="module")
def figures(findings):
    rows = findings.summary(measures=[*BY_HAND, "seconds", "relative_precision"])
    return rows[rows["estimator"] == "new"]


def spread_over_mcse(rows):
    """It is 1 if the SEs are right, give or take 0.05 for 200 runs."""
    assert len(rows) == RUNS
    return rows["value"].std() / (rows["mcse"] ** 2).mean() ** 0.5


def test_no_measure_goes_unchecked():
    elsewhere = {
        "reported",
        "seconds",
        "relative_precision",
        "posterior_mean",
        "posterior_sd",
        "hpd_lower",
        "hpd_upper",
    }
    assert set(reports.MEASURES) - set(BY_HAND) == elsewhere


@pytest.mark.parametrize("name", BY_HAND)
def test_a_measure_equals_brute_force(name, fits, figures):
    rows = fits.query("run == 0 and method == 'new'").dropna()
    figure = figures.query("condition == 'run=0' and measure == @name").squeeze()
    assert figure["value"] == pytest.approx(BY_HAND[name](rows), rel=1e-10)
    assert figure["n"] == (REPLICATES if name in ("converged", "se_available") else len(rows))


def test_seconds_are_those_of_every_fit(fits, figures):
    seconds = fits.query("run == 0 and method == 'new'")["time"]
    assert figures.query("condition == 'run=0' and measure == 'seconds'")["value"].item() == pytest.approx(
        seconds.mean()
    )


@pytest.mark.parametrize("name", [*BY_HAND, "seconds", "relative_precision"])
def test_a_monte_carlo_se_is_the_spread_of_repeated_runs(name, figures):
    assert 0.8 < spread_over_mcse(figures[figures["measure"] == name]) < 1.2


def test_so_is_that_of_a_paired_difference(findings):
    rows = findings.differences("old", measures=DIFFERENCES)
    ratios = {name: spread_over_mcse(own) for name, own in rows.groupby("measure")}
    assert ratios == pytest.approx(dict.fromkeys(DIFFERENCES, 1), abs=0.2)


def test_an_average_of_independent_cells_has_the_se_of_a_mean(findings, figures):
    averaged = findings.summary(measures="coverage80", average="run").query("estimator == 'new'").squeeze()
    cells = figures[figures["measure"] == "coverage80"]
    assert averaged["value"] == pytest.approx(cells["value"].mean())
    assert averaged["mcse"] == pytest.approx(np.linalg.norm(cells["mcse"]) / RUNS)
    assert averaged["n"] == cells["n"].sum()


def test_ones_own_measure_is_like_ours(fits):
    rows = fits.query("run == 0")
    own = {
        "squared": lambda rows: (rows.estimate - rows.truth) ** 2,
        "hit": lambda rows: (rows.lower <= rows.truth) & (rows.truth <= rows.upper),
        "centre": lambda rows: rows.estimate.mean(),
    }
    findings = simstudy.summarize(
        rows, estimate="b", se="se", method="method", replicate="i", truth=TRUTH, measures=own
    )
    for table in (findings.summary, findings.differences):
        figures = table(measures=[*own, "mse", "coverage95", "mean"]).query("estimator == 'new'").set_index("measure")
        for mine, ours, tolerance in (("squared", "mse", 1e-9), ("hit", "coverage95", 1e-9), ("centre", "mean", 0.12)):
            assert figures.loc[mine, "value"] == pytest.approx(figures.loc[ours, "value"])
            assert figures.loc[mine, "mcse"] == pytest.approx(figures.loc[ours, "mcse"], rel=tolerance)
            assert figures.loc[mine, "n"] == figures.loc[ours, "n"]
    again = simstudy.summarize(rows, estimate="b", method="method", replicate="i").summary(
        measures={"c": own["centre"]}
    )
    assert again["mcse"].tolist() == findings.summary(measures="centre")["mcse"].tolist()


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ("coverage8", "level in coverage8 is unclear"),
        ("coverage100", "level in coverage100 is unclear"),
        ("covrage80", "unknown measure"),
        ({"bias": len}, "bias is a built-in measure"),
        ({"two": lambda rows: [1, 2]}, "one for each of the 3 rows"),
        ({"word": lambda rows: "good"}, "must return numbers"),
        ({"typo": lambda rows: rows.estimat}, "Its rows have the columns"),
        ([lambda rows: 1], "no name of its own"),
    ],
)
def test_a_slip_in_a_measure_is_named(measures, message):
    findings = simstudy.summarize(pd.DataFrame({"b": [1.0, 2, 4]}), estimate="b")
    with pytest.raises(simstudy.InputError, match=message):
        findings.summary(measures=measures)
