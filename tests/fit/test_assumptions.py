"""Each violation fails its own check and names its remedy, the remedies work, and sound data pass."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simstudy import fit
from simstudy.core import InputError
from simstudy.fit import measuring
from simstudy.fit.assumptions import statistics
from simstudy.scenarios import violations

DESIGNS = {
    "matched": (violations.matched_study, {"sets": 600}),
    "linear": (violations.cohort, {"people": 2000, "validated": 600}),
    "logistic": (violations.cohort, {"people": 2000, "validated": 600, "outcome": "logistic"}),
    "haplotype": (violations.haplotype_study, {}),
    "sources": (violations.sources_study, {}),
    "assay": (violations.assay_plate, {"repeats": 3}),
}
QUICK = {
    "ridged_scores": {"draws": 10},
    "bayes_anchored": {"burn_in": 50, "cycles": 100, "thin": 10, "chains": 2},
    "mi0": {"imputations": 5},
    "mi_ec_nested": {"draws": 5},
}


def draw(family, violation):
    generate, design = DESIGNS[family]
    return generate(np.random.default_rng(1), violation=violation, **design)


def analyse(analysis, method, **changes):
    options = analysis.options | {"settings": QUICK.get(method)} | changes
    return getattr(fit, analysis.family)(analysis.table, analysis.formula, method=method, **options)


@pytest.mark.parametrize(
    ("family", "violation", "method", "message"),
    [
        ("matched", "drift", "ridged_scores", "and x_3 differ in their mean"),
        ("matched", "yes_no", "ridged_scores", "only two values"),
        ("matched", "noisy_cases", "ridged_scores", "vary more among cases"),
        ("matched", "skewed_error", "ridged_scores", "its error is skewed"),
        ("matched", "set_size", "cml_estimate", "share of cases to matching="),
        ("matched", "between_sets", "joint_lr", "covariate means to matching="),
        ("matched", "skewed_exposure", "cml_estimate", "x is skewed"),
        ("linear", "drift", "rc", "and x_3 differ in their mean"),
        ("linear", "noisy_cases", "simex", "vary more among high outcomes"),
        ("linear", "narrow_external", "mi_ec_nested", "use rc_error_model"),
        ("linear", "dichotomised", "mi_ec_nested", "as a cut-off does"),
        ("linear", "chosen_on_outcome", "rc", "chosen on the outcome"),
        ("linear", "differential", "rc", "differential: use mi0"),
        ("logistic", "skewed_exposure", "rc", "x is skewed"),
        ("logistic", "narrow_external", "rc", "use rc_error_model"),
        ("logistic", "chosen_on_outcome", "rc", "use rc_error_model"),
        ("logistic", "repeats_on_outcome", "rc", "readings=equal"),
        ("haplotype", "ancestry", "pseudolikelihood", "related to ancestry"),
        ("haplotype", "gene_exposure", "naive", "use the method prospective"),
        ("haplotype", "inbreeding", "pseudolikelihood", "Hardy-Weinberg"),
        ("haplotype", "noisy_cases", "prospective", "with differential=True"),
        ("haplotype", "drift", "pseudolikelihood", "differ in their mean"),
        ("sources", "kappa", "bayes_anchored", "not in the ratio kappa"),
        ("sources", "intercept", "bayes_anchored", "common_bias=false"),
        ("sources", "matching", "bayes_anchored", "matching variables in covariates="),
        ("assay", "sigmoid", "bayes_curve", "curve='logistic'"),
        ("assay", "mild_bend", "bayes_curve", "misses the standards"),
    ],
)
def test_a_violation_gives_a_warning_with_its_remedy(family, violation, method, message):
    result = analyse(draw(family, violation)[0], method)
    assert "ok" not in set(result.table["status"])
    assert result.table["message"].str.contains(message, regex=False).any()
    assert any(check["failed"] for check in json.loads(result.to_json())["checks"])


@pytest.mark.parametrize(
    ("family", "violation", "method", "changes"),
    [
        ("linear", "narrow_external", "rc_error_model", {}),
        ("linear", "chosen_on_outcome", "rc_error_model", {}),
        ("linear", "differential", "mi0", {}),
        ("logistic", "chosen_on_outcome", "rc_error_model", {}),
        ("haplotype", "ancestry", "prospective", {}),
        ("haplotype", "gene_exposure", "prospective", {}),
        ("haplotype", "noisy_cases", "pseudolikelihood", {"differential": True}),
        ("sources", "kappa", "bayes_anchored", {"kappa": 2, "settings": None}),
        ("sources", "intercept", "bayes_anchored", {"settings": {"common_bias": False}}),
    ],
)
def test_the_remedy_is_sound_and_right(family, violation, method, changes):
    analysis, truth = draw(family, violation)
    rows = analyse(analysis, method, **changes).table.query("target in @truth")
    assert not rows["message"].str.contains("use |kappa|common_bias|differential").any()
    assert len(rows)
    assert ((rows["estimate"] - rows["target"].map(truth)).abs() < 3 * rows["se"]).all()


@pytest.mark.parametrize("violation", ["set_size", "between_sets"])
def test_the_columns_that_a_warning_asks_for_restore_the_matching(violation):
    analysis, truth = draw("matched", violation)
    by_set = analysis.table.groupby("set")
    analysis.table["share"], analysis.table["mean_z"] = by_set["case"].transform("mean"), by_set["z"].transform("mean")
    row = analyse(analysis, "cml_estimate", matching="share" if violation == "set_size" else "mean_z").table.iloc[0]
    assert row["status"] == "ok"
    assert abs(row["estimate"] - truth["x"]) < 3 * row["se"]


@pytest.mark.parametrize("family", DESIGNS)
def test_a_sound_study_passes_and_the_notes_say_what_was_assumed(family):
    analysis, _ = draw(family, "none")
    method = {"matched": "ridged_scores", "sources": "bayes_anchored", "assay": "bayes_curve", "haplotype": "naive"}
    notes = " ".join(analyse(analysis, method.get(family, "rc")).notes)
    assert "Checked, and not contradicted" in notes
    assert "since the data cannot show it" in notes
    assert measuring.warned(analysis, method="bayes_curve" if family == "assay" else "naive").p_value[0] == 1


def test_imputation_is_doubted_only_if_a_chosen_sample_is_also_skewed():
    rng = np.random.default_rng(1)
    for x, status in ((rng.normal(size=2000), "ok"), (rng.lognormal(0, 0.8, 2000), "warning")):
        y = 0.5 * x + rng.normal(size=len(x))
        table = pd.DataFrame(
            {"y": y, "w": x + rng.normal(size=len(x)), "x": np.where(abs(y - y.mean()) > 1.5, x, np.nan)}
        )
        result = fit.linear(table, "y ~ x", surrogate={"x": "w"}, settings={"imputations": 5})
        assert result.table["status"].tolist() == ["ok", "ok", status, status]


def test_a_shifted_external_sample_puts_only_the_intercept_in_doubt():
    analysis, _ = draw("linear", "none_external")
    other = analysis.options["calibration"]
    result = analyse(analysis, "rc", calibration=other.assign(x=other["x"] + 1, w=other["w"] + 0.8))
    assert result.table["status"].tolist() == ["warning", "ok", "ok"]


def test_equal_readings_mend_replicates_that_were_chosen_on_the_outcome():
    rng, size = np.random.default_rng(1), 30_000
    x = rng.normal(size=size)
    y = 0.5 * x + rng.normal(size=size)
    first, *others = x + rng.normal(size=(3, size))
    table = pd.DataFrame({"y": y, "a": first, "b": others[0], "c": others[1]})
    table.loc[np.abs(y) < 1, ["b", "c"]] = np.nan
    options = {"replicates": {"x": "a,b,c"}, "method": "rc"}
    every = fit.linear(table, "y ~ x", **options).table.iloc[1]
    equal = fit.linear(table, "y ~ x", settings={"readings": "equal"}, **options).table.iloc[1]
    assert (every["status"], equal["status"]) == ("warning", "ok")
    assert every["estimate"] > 0.5 + 3 * every["se"]
    error_variance = table[["a", "b", "c"]].var(axis=1).mean()
    assert equal["estimate"] == pytest.approx(np.cov(y, first)[0, 1] / (first.var(ddof=1) - error_variance))


def test_a_cut_off_that_was_applied_before_the_files_were_saved():
    analysis, _ = draw("linear", "none_external")
    other = analysis.options["calibration"]
    result = analyse(analysis, "rc", calibration=other.assign(x=1 * (other["x"] > 0)))
    assert "takes only two values" in result.warnings[0]


def test_repeats_of_high_readings_only_are_not_taken_for_a_drift():
    analysis, _ = draw("linear", "none")
    analysis.table.loc[analysis.table["x_1"] < 0.5, ["x_2", "x_3"]] = np.nan
    assert "regression to the mean" in analyse(analysis, "rc").warnings[0]


def test_drift_in_a_variability_study_and_in_a_calibration_sample(example):
    study = example("matched/variability")
    study["dht"] += 0.5 * (study["occasion"] == 6)
    study = pd.concat([study, study.assign(person=study["person"] + 100)])
    options = {"variability": study, "markers": "dht", "settings": {"draws": 10}}
    assert "drifts between" in fit.matched(example("matched/sets"), "case ~ dht", set="set", **options).warnings[0]
    other = example("matched/diet_calibration")
    other["replicate_2"] += 1
    result = fit.matched(example("matched/diet"), "case ~ fibre", set="set", calibration=other)
    assert "differ in their mean" in " ".join(result.warnings)


def test_both_alleles_under_a_repeated_header_are_read(example, same):
    data = example("haplotype/study")
    options = {"loci": "snp1", "error_variance": {"fat": 0.25}, "prevalence": 0.02, "method": "logistic"}
    sides = data.assign(**{"snp1": data["snp1"].str[0], "snp1.1": data["snp1"].str[2]})
    same(*(fit.haplotype(table, "case ~ haplotype + fat", **options) for table in (sides, data)))
    with pytest.raises(InputError, match="not clear what they hold"):
        fit.haplotype(data.assign(**{"snp1.1": data["snp1"]}), "case ~ haplotype + fat", **options)
    one_side = data.assign(snp1=np.where(data["snp1"].str[0] == "G", 2, 1))
    assert "snp1 is never 0" in " ".join(fit.haplotype(one_side, "case ~ haplotype + fat", **options).notes)
    with pytest.raises(InputError, match="applies to every column"):
        fit.haplotype(data.assign(snp1=data["snp1"].str.count("G")), "case ~ haplotype + fat", missing=2, **options)


def test_the_tests_agree_with_scipy():
    rng = np.random.default_rng(1)
    a, b, c = rng.gamma(8, size=200), rng.normal(size=200).round(1), rng.normal(size=5000)
    assert statistics.skewness(a).p_value == pytest.approx(stats.skewtest(a).pvalue)
    assert statistics.rank_correlation(a, b)[:2] == pytest.approx(tuple(stats.spearmanr(a, b)))
    d = 0.03 * c + rng.normal(size=5000)
    assert np.log(statistics.relation(c, d)) == pytest.approx(np.log(stats.pearsonr(c, d).pvalue), rel=0.1)
    assert np.isnan(statistics.relation(a[:5], b[:5]))
