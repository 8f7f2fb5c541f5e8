"""Tables and named numbers: what their headings mean, and when limits are made from an SE."""

import json
from collections import namedtuple
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from simstudy import Estimates, InputError
from simstudy.core.messages import held_notes
from simstudy.core.results.returns import estimates_from

ESTIMATE, SE = np.array([1.3, -0.4]), np.array([0.5, 0.3])
Z = ESTIMATE / SE


def read(result, **truth_sizes):
    """The rows by target, and the notes as one text."""
    with held_notes() as notes:
        return estimates_from(result, truth_sizes).to_frame().set_index("target"), " ".join(notes)


def table(**columns):
    return pd.DataFrame({"term": ["a", "b"], "estimate": ESTIMATE, "se": SE} | columns)


@pytest.mark.parametrize("df", [np.inf, 1, 7, 4000, 7.31, np.array([3, 40])], ids=str)
def test_the_p_values_imply_the_degrees_of_freedom(df):
    rows, notes = read(table(statistic=Z, p=2 * stats.t.sf(abs(Z), df)))
    assert rows["df"].to_numpy() == pytest.approx(df)
    assert rows["lower"].to_numpy() == pytest.approx(ESTIMATE - stats.t.isf(0.025, df) * SE)
    assert not notes


@pytest.mark.parametrize(
    "columns",
    [
        {"p": stats.norm.sf(Z)},
        {"p": stats.t.sf(Z, 9), "df": 9},
        {"p": np.minimum(1, 4 * stats.norm.sf(abs(Z)))},
        {"p": 2 * stats.t.sf(abs(Z), [5.3, 8.6]), "t": Z},
        {"p": (2 * stats.t.sf(abs(Z), 12)).round(3)},
        {"statistic": Z - 1},
    ],
    ids=["one-sided", "one-sided t", "Bonferroni", "fractional df", "rounded", "another null value"],
)
def test_no_limits_are_made_from_an_se_that_the_test_does_not_rest_on(columns):
    rows, notes = read(table(**columns))
    assert rows[["lower", "upper"]].isna().all(axis=None)
    assert rows["se"].tolist() == SE.tolist()
    np.testing.assert_array_equal(rows["p_value"], columns.get("p", np.nan))
    assert "no limits are made" in notes


def test_a_wald_chi_square_has_normal_limits_whatever_its_df_column_says():
    rows, _ = read(table(Wald=Z**2, df=1, p=stats.chi2.sf(Z**2, 1)))
    assert rows["upper"].to_numpy() == pytest.approx(ESTIMATE + stats.norm.isf(0.025) * SE)


def test_an_unused_robust_se_stays_an_extra_number():
    rows, _ = read(table(robust_se=2 * SE))
    assert (rows["se"].tolist(), rows["robust_se"].tolist()) == (SE.tolist(), (2 * SE).tolist())
    rows, _ = read(table(robust_se=2 * SE, z=Z / 2))
    assert (rows["se"].tolist(), rows["naive_se"].tolist()) == ((2 * SE).tolist(), SE.tolist())


@pytest.mark.parametrize("pair", [("5 %", "95 %"), ("[0.05", "0.95]"), ("lower .90", "upper .90"), ("LCL90", "UCL90")])
def test_limits_at_another_level_are_extra_numbers(pair):
    half_width = stats.t.isf(0.05, 9) * SE
    rows, _ = read(table(**{pair[0]: ESTIMATE - half_width, pair[1]: ESTIMATE + half_width}))
    assert rows["upper90"].tolist() == (ESTIMATE + half_width).tolist()
    assert rows["upper"].to_numpy() == pytest.approx(ESTIMATE + stats.t.isf(0.025, 9) * SE)
    rows, notes = read(table(**{pair[0]: -1, pair[1]: 2}))
    assert rows.loc["a", ["lower90", "upper90"]].tolist() == [-1, 2]
    assert rows[["lower", "upper", "p_value"]].isna().all(axis=None)
    assert "are not Wald's" in notes


def test_limits_that_do_not_state_their_level_show_it_or_are_pointed_out():
    half_width = stats.t.isf(0.1, 118) * SE
    rows, notes = read(table(ci_lower=ESTIMATE - half_width, ci_upper=ESTIMATE + half_width))
    assert (rows["df"].tolist(), rows["lower80"].tolist(), notes) == ([118] * 2, (ESTIMATE - half_width).tolist(), "")
    plain, notes = read(table(lower=ESTIMATE - half_width, upper=ESTIMATE + half_width))
    assert plain.equals(rows)
    assert "to be 80% limits" in notes
    assert "taken to be 95%" in read(table(conf_low=-1, conf_high=2))[1]
    for level in ({"level": 0.9}, {"CI": 0.9}, {"conf.level": 90}):
        assert read(table(lower=-1, upper=2, **level))[0]["upper90"].tolist() == [2, 2]


def test_walds_numbers_do_not_silently_replace_those_under_unknown_headings():
    rows, notes = read(table(t=Z, p_tukey=0.4))
    assert rows[["lower", "p_value"]].isna().all(axis=None)
    assert "p_tukey is stored as an extra" in notes
    assert "boot_lower is stored as an extra" in read(table(boot_lower=0, boot_upper=1))[1]
    assert read(pd.DataFrame({"term": ["a"], "OR": [1.5], "se": [0.2]}))[0]["lower"].isna().all()


def test_text_that_the_data_decide_stays_out_of_the_names():
    pairs = pd.DataFrame({"A": list("aab"), "B": list("bcc"), "BF": ["0.4", "2", "9"], "p": 0.3, "sig": list("nyn")})
    assert read(pairs)[0].index.tolist() == ["a:b", "a:c", "b:c"]


Pair, Interval = namedtuple("Pair", "se estimate"), namedtuple("Interval", "low high")


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (Pair(0.1, 3), {"estimate": 3, "se": 0.1}),
        ({"se": 0.1, "mean": 3}, {"estimate": 3, "se": 0.1}),
        ({"mean": 3, "sd": 0.1}, {"estimate": 3, "se": 0.1}),
        ({"estimate": 3, "se": 0.1, "ci": (1, 4)}, {"estimate": 3, "se": 0.1, "lower": 1, "upper": 4}),
        (namedtuple("Own", "estimate se pvalue")(3, 0.1, 0.5), {"estimate": 3, "se": 0.1, "p_value": 0.5}),
        ({"p_value": 0.03}, {"estimate": np.nan, "p_value": 0.03}),
        ({"estimate": 3, "se": 1, "df": 4}, {"df": 4, "p_value": 2 * stats.t.sf(3, 4)}),
        (Interval(1, 3), {"estimate": np.nan, "se": np.nan, "lower": 1, "upper": 3}),
        (pd.Series({"estimate": 2, "lower": 1, "upper": 4}), {"estimate": 2, "se": np.nan, "lower": 1, "upper": 4}),
        ({"statistic": 2.0, "p_value": 0.3}, {"estimate": np.nan, "p_value": 0.3, "statistic": 2}),
    ],
    ids=str,
)
def test_names_say_what_one_targets_numbers_are(entry, expected):
    rows, _ = read({"mu": entry}, mu=0)
    assert rows.index.tolist() == ["mu"]
    assert rows.loc["mu", list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("names", ["mean sd", "a b", "x se", "lower upper"])
def test_names_that_are_targets_stay_targets(names):
    rows, _ = read({"fit": namedtuple("Own", names)(1.0, 2.0)}, **dict.fromkeys(names.split(), 0))
    assert rows["estimate"].to_dict() == dict(zip(names.split(), [1, 2], strict=True))


@pytest.mark.parametrize("names", ["p", "mean std", "low high", "mid low high", "lower middle upper", "se sp"])
def test_a_series_is_several_targets_unless_its_labels_plainly_say_otherwise(names):
    assert read({"mu": pd.Series(0.5, names.split())}, mu=0)[0].index.tolist() == names.split()


def test_a_pair_under_the_name_of_an_interval_or_an_se_is_no_estimate_and_se():
    rows, _ = read({"est": 2.0, "ci": (1.0, 3.0)}, mu=0)
    assert rows.loc["ci", ["estimate", "lower", "upper"]].tolist() == pytest.approx([np.nan, 1, 3], nan_ok=True)
    with pytest.raises(InputError, match="return a data frame"):
        read({"beta": (1.0, 2.0), "se": (0.1, 0.2)}, beta=2)
    assert read({"se": (0.8, 0.1), "ci": (0.3, 0.1)}, se=0, ci=0)[0]["se"].tolist() == [0.1, 0.1]
    columns = {"estimate": pd.Series(ESTIMATE, ["a", "b"]), "se": pd.Series(SE, ["a", "b"])}
    assert read({"fit": columns})[0]["se"].to_dict() == {"a": 0.5, "b": 0.3}


@pytest.mark.parametrize(
    ("result", "truth", "words"),
    [
        ({"b": (1.0, 2.0)}, {"b": 2}, "although the true b has two"),
        ({"mu": {"mean": 1.0, "sd": 2.0}}, {"mu": 0}, "are taken as an estimate and its SE"),
        ({"mu": pd.Series([1.0, 2.0])}, {"mu": 0}, "are taken as mu[0], mu[1]"),
        ({"estimate": 1.0, "se": 2.0}, {"mu": 0}, "are taken as targets"),
        ({"mu": {"a": 1.0, "c": 2.0}}, {"mu": 0}, "are taken as the targets a, c"),
    ],
)
def test_an_ambiguous_form_is_pointed_out(result, truth, words):
    assert words in read(result, **truth)[1]


def test_what_is_not_understood_is_refused_with_a_line_to_write():
    from sklearn import ensemble, linear_model, pipeline

    x, y = [[0], [1], [2]], [0, 1, 1]
    refused = {
        "result.x": optimize.minimize(lambda x: x @ x, [1.0, 2.0]),
        r"model\[-1\]": pipeline.make_pipeline(linear_model.Ridge()).fit(x, y),
        "details=model": ensemble.RandomForestRegressor(2).fit(x, y),
        '"df"': stats.gaussian_kde(y),
    }
    for line, result in refused.items():
        for returned in (result, {"mu": result}):
            with pytest.raises(InputError, match=f"Instead, .*{line}"):
                read(returned)


@pytest.mark.filterwarnings("ignore")
def test_a_fit_that_did_not_converge_says_so():
    import statsmodels.api as sm
    from sklearn.linear_model import LogisticRegression

    rng = np.random.default_rng(3)
    x, y = rng.normal(size=(50, 2)), rng.integers(0, 2, 50)
    for steps, message in ((1, "the fit did not converge"), (100, "")):
        logit = sm.Logit(y, x).fit(maxiter=steps, disp=0)
        fits = [logit, logit.get_margeff(), sm.GLM(y, x, sm.families.Binomial()).fit(maxiter=steps)]
        for fit in (*fits, LogisticRegression(max_iter=steps).fit(x, y)):
            assert set(read(fit)[0]["message"]) == {message}


def test_a_constrained_fit_is_judged_by_its_own_flag():
    import statsmodels.formula.api as smf

    data = pd.DataFrame({"y": [0, 2, 1, 4, 3], "x": [0, 1, 2, 3, 4]})
    assert set(read(smf.glm("y ~ x", data).fit_constrained("x = 0.3"))[0]["message"]) == {""}


def normal(rng):
    return rng.normal(size=8), {"mu": 0.0}


def test_a_fit_that_did_not_converge_keeps_its_numbers_and_is_counted(run):
    results = run(normal, {"own": lambda data: {"mu": {"estimate": data[0], "se": 1, "converged": data[0] > 0}}})
    share = (results.replicates["estimate"] > 0).mean()
    assert 0 < results.summary(measures=["converged"])["value"].item() == share < 1
    assert results.problems()["count"].item() == round(12 * (1 - share))


def test_an_interval_alone_is_a_result_but_a_failed_estimate_is_not(run):
    methods = {
        "interval": lambda data: stats.ttest_1samp(data, 0).confidence_interval(),
        "test": lambda data: stats.ttest_1samp(data, 0),
        "failed": lambda data: Estimates("mu", np.nan, lower=-1, upper=1),
    }
    results = run(normal, methods, replicates=200)
    statuses = results.replicates.groupby("estimator", observed=True)["status"].agg(set)
    assert statuses.to_dict() == {"interval": {"ok"}, "test": {"ok"}, "failed": {"not_finite"}}
    coverage = results.summary(measures=["coverage95"]).set_index("estimator")["value"]
    assert 0.85 < coverage["interval"] == coverage["test"] < 1


@pytest.mark.parametrize(
    "keys", [{}, *(pytest.param(keys, marks=pytest.mark.system) for keys in ({"jobs": 2}, {"time_limit": 30}))], ids=str
)
def test_a_run_says_each_note_once(run, capsys, keys):
    def one_sided(data):
        return table(p=0.01)

    for out in ("one", "two"):
        run(normal, [one_sided], pilot=False, out=out, **keys)
        assert capsys.readouterr().err.count("note: about what one_sided returns") == 1


def test_the_manifest_has_the_version_of_each_library_that_the_code_uses(run, load_module):
    source = (
        "from sklearn.linear_model import Ridge\nimport yaml, rich\n"
        "def fit(data):\n    import statsmodels.api\n    return {'mu': Ridge().alpha + yaml.safe_load('1')}"
    )
    run(normal, [load_module("own", own=source).fit])
    versions = json.loads(Path("o/manifest.json").read_text())["versions"]
    used = ("scikit-learn", "statsmodels", "PyYAML", "patsy")
    assert {name: versions.get(name) for name in used} == {name: version(name) for name in used}
    assert "rich" not in versions
