import io

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy import reports

RSIMSUM = {
    "thetamean": "mean", "thetamedian": "median", "se2mean": "mean_variance", "se2median": "median_variance",
    "bias": "bias", "rbias": "percent_bias", "empse": "empirical_se", "mse": "mse", "relprec": "relative_precision",
    "modelse": "model_se", "relerror": "relative_error_model_se", "cover": "coverage95",
    "becover": "bias_eliminated_coverage", "power": "power",
}  # fmt: skip


def test_summarize_equals_rsimsum_in_every_measure_and_monte_carlo_se(cli, reference):
    answers = reference("misim.json")["measures"]
    columns = ["--estimate", "b", "--se", "se", "--method", "method", "--truth", "0.5"]
    output = cli("summarize", reference.folder / "misim.csv", *columns, "--format", "csv").stdout
    ours = pd.read_csv(io.StringIO(output))
    assert list(ours) == ["scenario", "condition", "estimator", "target", "measure", "value", "mcse", "n"]
    ours = ours.set_index(["estimator", "measure"])
    for method, measures in answers.items():
        assert set(measures) == {"nsim", *RSIMSUM}
        for theirs, name in RSIMSUM.items():
            row, factor = ours.loc[method, name], 100 if theirs == "rbias" else 1
            assert row["value"] == pytest.approx(factor * measures[theirs]["value"], rel=1e-9)
            assert row["n"] == measures["nsim"]["value"]
            if measures[theirs]["mcse"] is not None:
                assert row["mcse"] == pytest.approx(factor * measures[theirs]["mcse"], rel=1e-9)
        assert ours.loc[(method, "rejection"), "value"] == pytest.approx(measures["power"]["value"])


def findings(frame, **columns):
    return simstudy.summarize(pd.DataFrame(frame), estimate="b", **columns)


def values(frame, **columns):
    return findings(frame, **columns).summary().set_index("measure")["value"]


def test_each_measure_on_numbers_small_enough_to_check_by_hand():
    found = values({"b": [-1, -2, -4, -5, None], "se": [0.55, 1, None, 1, 1]}, se="se", truth=-2)
    expected = {
        "mean": -3, "median": -3, "bias": -1, "abs_bias": 1, "percent_bias": -50, "empirical_se": (10 / 3) ** 0.5,
        "model_se": (2.3025 / 3) ** 0.5, "mse": 3.5, "rmse": 3.5**0.5, "median_abs_error": 1.5, "coverage90": 1 / 3,
        "coverage95": 2 / 3, "noncoverage95": 1 / 3, "rejection": 2 / 3, "converged": 0.8, "se_available": 0.6,
    }  # fmt: skip
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_every_monte_carlo_se_matches_the_spread_over_repeated_studies():
    rng, studies, n = np.random.default_rng(1), 250, 200
    first = rng.normal(1.3, 0.5, studies * n)
    frame = {
        "b": np.concatenate([first, 0.8 * first + rng.normal(0, 0.2, studies * n)]),
        "se": 0.45 * np.sqrt(rng.chisquare(12, 2 * studies * n) / 12),
        "method": np.repeat(["a", "b"], studies * n),
        "study": np.tile(np.arange(studies).repeat(n), 2),
    }
    found = findings(frame, se="se", method="method", by="study", truth=1)
    # Centring on the mean estimate adds to that one measure a variance that its usual formula leaves out.
    single = found.summary().query("estimator == 'a' and target != '' and measure != 'bias_eliminated_coverage'")
    for rows in (single, found.differences().query("estimator == 'b'")):
        by_measure = rows.groupby("measure")
        ratio = by_measure["mcse"].mean() / by_measure["value"].std()
        assert len(ratio) >= 8
        assert ratio.between(0.85, 1.18).all(), ratio


def test_a_paired_difference_uses_the_replicates_that_both_have():
    frame = {"b": [1, 2, 3, 9, 3.5, None, 1.1], "method": [*"aaaabbb"], "set": [1, 2, 3, 4, 3, 2, 1]}
    rows = (
        findings(frame, method="method", replicate="set", truth=0).differences("a").set_index(["estimator", "measure"])
    )
    assert rows.loc[("b", "bias"), ["value", "mcse", "n"]].tolist() == pytest.approx([0.3, 0.2, 2])
    unpaired = findings(frame, method="method", truth=0)
    assert unpaired.differences().empty
    assert "pairing them needs replicate=" in repr(unpaired)


def test_limits_stand_in_for_the_se_only_where_they_are_symmetric():
    rng = np.random.default_rng(2)
    b, se, truth = rng.normal(size=200), rng.uniform(0.5, 1.5, 200), rng.normal(0, 0.1, 200)
    frame = {"b": b, "se": se, "lo": b - 1.959964 * se, "hi": b + 1.959964 * se, "far": b + 3 * se, "t": truth}
    with_se = values(frame, se="se", truth="t")
    assert with_se["bias"] == pytest.approx((b - truth).mean())
    assert values(frame, lower="lo", upper="hi", truth="t").to_dict() == pytest.approx(with_se.to_dict(), rel=1e-5)
    lopsided = values(frame, lower="lo", upper="far", truth="t")
    assert lopsided["coverage95"] == np.mean((frame["lo"] <= truth) & (truth <= frame["far"]))
    assert not {"model_se", "coverage90"} & set(lopsided.index)
    assert "coverage90" not in values(frame, se="se", lower="lo", upper="far", truth="t")


def test_a_measure_that_a_few_replicates_decide_is_marked():
    rng = np.random.default_rng(3)
    wild = repr(findings({"b": rng.standard_cauchy(500)}, truth=0))
    assert "Read the robust measure instead: median, median_abs_error" in " ".join(wild.split())
    assert "!" not in repr(findings({"b": rng.standard_t(8, 500)}, truth=0))


@pytest.mark.parametrize(
    ("frame", "columns", "message"),
    [
        ({"b": [1, 2], "s": [1, -1]}, {"se": "s"}, "row 2, column 's': '-1' is negative"),
        ({"b": [1, 2], "l": [0, 3], "u": [2, 1]}, {"lower": "l", "upper": "u"}, "'3' is above the upper limit"),
        ({"b": [1, 2], "m": ["a", None]}, {"method": "m"}, "column 'm': '' is empty"),
        ({"b": [1, 2], "r": [1, 1]}, {"replicate": "r"}, "stands twice for this method"),
        ({"b": [1, 2], "beta": [1, 1]}, {"truth": "betta"}, "Did you mean 'beta'"),
        ({"b": ["1", "<LOD"]}, {}, "<LOD"),
    ],
)
def test_summarize_names_bad_input(frame, columns, message):
    with pytest.raises(simstudy.InputError, match=message):
        findings(frame, **columns)


def test_every_published_measure_is_one_of_ours():
    figures = reports.built_in_figures()
    assert len(figures) == 2642
    assert set(figures["measure"]) <= set(reports.MEASURES)
