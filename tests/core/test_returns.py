"""Other libraries' results keep their own intervals and p-values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy import Estimates, InputError
from simstudy.core.results.returns import estimates_from

rng = np.random.default_rng(16)
DATA = pd.DataFrame({"x": rng.normal(size=60), "group": np.arange(60) % 10, "time": rng.exponential(size=60)})
DATA["y"] = DATA["x"] + DATA["group"] / 5 + rng.normal(size=60)
DATA["case"] = (DATA["y"] > 1).astype(int)
NUMBERS = ["estimate", "se", "lower", "upper", "p_value"]


def read(result, truth_sizes=None):
    return estimates_from(result, truth_sizes or {}).to_frame().set_index("target")


@pytest.mark.parametrize(
    "fitting",
    [
        lambda smf: smf.ols("y ~ x", DATA).fit(),
        lambda smf: smf.ols("y ~ x", DATA).fit(cov_type="cluster", cov_kwds={"groups": DATA["group"]}, use_t=True),
        lambda smf: smf.logit("case ~ x", DATA).fit(disp=0),
        lambda smf: smf.glm("y ~ x", DATA).fit(),
        lambda smf: smf.rlm("y ~ x", DATA).fit(),
        lambda smf: smf.gee("y ~ x", "group", DATA).fit(),
        lambda smf: smf.phreg("time ~ x", DATA, status=DATA["case"]).fit(),
    ],
)
def test_a_statsmodels_fit(fitting):
    fit = fitting(pytest.importorskip("statsmodels.formula.api"))
    rows = read(fit)
    assert "x" in rows.index
    assert np.array_equal(rows[NUMBERS], np.column_stack([fit.params, fit.bse, fit.conf_int(), fit.pvalues]))
    # The degrees of freedom are the library's too, so other levels follow from them.
    assert np.allclose(
        rows["estimate"] + stats.t.isf(0.1, rows["df"]) * rows["se"], np.asarray(fit.conf_int(0.2))[:, 1]
    )


def test_a_fit_to_plain_arrays_takes_the_name_of_the_true_array_and_a_contrast_that_of_the_true_number():
    sm = pytest.importorskip("statsmodels.api")
    fit = sm.OLS(DATA["y"].to_numpy(), sm.add_constant(DATA["x"].to_numpy())).fit()
    assert read(fit, {"beta": 2, "sd": 0}).index.tolist() == ["beta[0]", "beta[1]"]
    contrast = fit.t_test([1, 1])
    expected = np.hstack([contrast.effect, contrast.sd[0], contrast.conf_int()[0], contrast.pvalue])
    assert read(contrast, {"sum": 0}).loc["sum", NUMBERS].tolist() == expected.tolist()
    assert read(fit.f_test(np.eye(2))).loc["test", "p_value"] == fit.f_test(np.eye(2)).pvalue


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_a_lifelines_fit(alpha):
    lifelines = pytest.importorskip("lifelines")
    fit = lifelines.CoxPHFitter(alpha=alpha).fit(DATA[["time", "case", "x"]], "time", "case")
    row, theirs = read(fit).loc["x"], lifelines.CoxPHFitter().fit(DATA[["time", "case", "x"]], "time", "case").summary
    expected = theirs.loc["x", ["coef", "se(coef)", "coef lower 95%", "coef upper 95%", "p"]]
    assert row[NUMBERS].tolist() == pytest.approx(expected.tolist(), rel=1e-12)
    test = lifelines.statistics.logrank_test(DATA["time"][:30], DATA["time"][30:])
    assert read(test)["p_value"].item() == test.p_value


def test_scipys_tests():
    welch = stats.ttest_ind(DATA["x"], DATA["y"], equal_var=False, alternative="less")
    row = read(welch, {"difference": 0}).loc["difference"]
    assert row["estimate"] == pytest.approx(DATA["x"].mean() - DATA["y"].mean())
    assert row[["lower", "upper", "p_value", "df"]].tolist() == [*welch.confidence_interval(), welch.pvalue, welch.df]
    exact = stats.binomtest(3, 20)
    assert read(exact).loc["test", ["estimate", "lower", "upper"]].tolist() == [0.15, *exact.proportion_ci()]
    correlation = stats.pearsonr(DATA["x"], DATA["y"])
    assert read(correlation).loc["test", ["estimate", "upper"]].tolist() == [
        correlation.statistic,
        correlation.confidence_interval().high,
    ]
    line = stats.linregress(DATA["x"], DATA["y"])
    assert read(line).loc["slope", ["df", "p_value"]].tolist() == pytest.approx([58, line.pvalue], rel=1e-9, abs=0)
    ranks = read({"ranks": stats.mannwhitneyu(DATA["x"], DATA["y"]), "mean": (1.0, 0.5)})
    assert ranks.loc["ranks", "p_value"] == stats.mannwhitneyu(DATA["x"], DATA["y"]).pvalue
    assert ranks.loc["ranks", ["estimate", "lower"]].isna().all()
    assert ranks.loc["mean", "upper"] == pytest.approx(1.98, abs=0.001)


def test_a_tidy_table_in_brooms_spelling():
    tidy = {
        "term": ["a", "b"],
        "estimate": [1, 2],
        "std.error": 0.5,
        "conf.low": 0,
        "conf.high": 9,
        "statistic": [2, 4],
    }
    rows = read(pd.DataFrame(tidy | {"p.value": [0.3, np.nan]}))
    assert rows.loc["a", [*NUMBERS, "statistic"]].tolist() == [1, 0.5, 0, 9, 0.3, 2]
    assert np.isnan(rows.loc["b", "p_value"])


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (0.5, "must return Estimates"),
        (None, "must return Estimates"),
        (pd.DataFrame({"slope": [1]}), "needs a column 'estimate'"),
        (pd.DataFrame({"estimate": [1], "coef": [2]}), "two columns for the estimate"),
    ],
)
def test_what_is_not_understood_is_refused(result, message):
    with pytest.raises(InputError, match=message):
        read(result)


@pytest.mark.parametrize("result", [{}, {"a": 0.5}, {"a": (np.float64(1), 0.5), "b": np.nan, "c": (2.0, -1.0)}])
def test_the_short_way_for_plain_floats_fills_every_field_as_the_long_way_does(result):
    short, long = Estimates.of_floats(result), Estimates.of(result)
    for field in Estimates.__slots__:
        np.testing.assert_equal(getattr(short, field), getattr(long, field))


def test_an_estimator_may_omit_rng_and_what_it_prints_stays_off_standard_output(toy, tmp_path, launch):
    (tmp_path / "noisy.py").write_text(
        "import os\ndef mean(data, shift=0):\n    print('ITERATION'); os.write(1, b'FROM C')\n    return {'mu': shift}"
    )
    keys = ["estimator.noisy._target_=noisy.mean", "estimator.noisy.shift=3", "estimators=[noisy]", "replicates=4"]
    output, errors = launch("scenario=toy", *keys, "jobs=2").communicate(timeout=120)
    assert " 3 (0)" in output
    assert "ITERATION" not in output and "FROM C" not in output  # noqa: PT018
    assert "ITERATION" in errors
