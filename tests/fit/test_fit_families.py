"""`linear`, `assay`, `sources` and `haplotype` agree with their estimators called directly."""

import numpy as np
import pandas as pd
import pytest

from simstudy import fit
from simstudy.core import FitError, InputError
from simstudy.data.assay import Assay
from simstudy.data.haplotype import Genotypes, HaplotypeStudy, Misclassification, NormalError
from simstudy.data.sources import ExposureSources
from simstudy.estimators import assay, haplotype, sources

LINEAR = {"formula": "insulin ~ fat + activity", "surrogate": {"fat": "waist"}}
SHORT = {"burn_in": 50, "cycles": 100, "thin": 10, "chains": 2}
GENES = {"loci": "snp1,snp2", "error_variance": {"fat": 0.25}, "prevalence": 0.02, "method": "pseudolikelihood"}


def test_summary_statistics_stand_for_the_calibration_sample(example, same):
    cohort, summary = example("linear/cohort"), example("linear/calibration_summary")
    expected = fit.linear(cohort, **LINEAR, calibration=example("linear/calibration"), method="rc")
    same(fit.linear(cohort, **LINEAR, calibration_summary=summary[::-1], method="rc"), expected, rel=5e-3)
    result = fit.linear(cohort, **LINEAR, calibration_summary=summary[:2], method="rc,mi_ec_nested")
    assert result.table["status"].tolist() == ["warning"] * 3 + ["ok"] * 3


def test_groups_keep_their_coding_in_an_external_sample(example, same):
    def banded(frame):
        band = np.select([frame["activity"] < -0.5, frame["activity"] > 0.5], ["low", "high"], "middle")
        return frame.assign(band=band, low=band == "low", middle=band == "middle")

    cohort, other = banded(example("linear/cohort")), banded(example("linear/calibration"))
    options = {"surrogate": {"fat": "waist"}, "method": "rc"}
    same(
        fit.linear(cohort, "insulin ~ fat + band", calibration=other[::-1], **options),
        fit.linear(cohort, "insulin ~ fat + low + middle", calibration=other, **options),
    )
    other.loc[4, "band"] = "extreme"
    with pytest.raises(InputError, match="row 5, column 'band'"):
        fit.linear(cohort, "insulin ~ fat + band", calibration=other, **options)


def test_saved_imputations_give_the_pooled_result(example, fit_csv, tmp_path):
    cohort = example("linear/cohort")
    cohort.loc[7, "activity"] = np.nan
    cohort.to_csv("cohort.csv", index=False)
    command = ("linear", "cohort.csv", LINEAR["formula"], "--surrogate", "fat=waist", "--method", "mi0")
    rows = fit_csv(*command, "--setting", "imputations=5", "--save-imputed", "imputed.csv")
    fits = []
    for _, data in pd.read_csv(tmp_path / "imputed.csv").groupby("imputation"):
        original = cohort.loc[data["row"] - 2].reset_index(drop=True)
        pd.testing.assert_frame_equal(
            data[cohort.columns].reset_index(drop=True).where(original.notna()), original, check_exact=True
        )
        fits.append(np.linalg.lstsq(data[["fat", "activity"]].assign(one=1), data["insulin"])[0][[2, 0, 1]])
    assert len(fits) == 5
    np.testing.assert_allclose(np.mean(fits, axis=0), rows["estimate"])


def test_assay_readings_in_every_form(example):
    standards, readings = example("assay/standards"), example("assay/readings")
    expected = assay.empirical_bayes(Assay.from_rows(*standards.to_numpy().T, readings["response"], readings["sample"]))
    for data, options in ((standards, {"readings": readings}), (pd.concat([standards, readings]), {})):
        table = fit.assay(data, "response ~ concentration", method="empirical_bayes", **options).table
        assert tuple(table["target"]) == expected.targets
        np.testing.assert_allclose(table[["lower", "upper"]].T, [expected.lower, expected.upper])
    result = fit.assay(standards, "I(10 * response) ~ concentration", readings=[1.0, 50.0])
    rows = result.table.set_index(["estimator", "target"])
    assert rows.loc[("full_bayes", "reading 1 (1)"), "estimate"] == pytest.approx(1 / 0.706, rel=0.1)
    assert rows.loc[("full_bayes", "reading 2 (50)"), "status"] == "above_range"
    assert 0 < rows.loc[("bayes_curve", "lod"), "estimate"] < rows.loc[("bayes_curve", "loq"), "estimate"]


def test_sources_with_a_square(example):
    data = example("sources/study")
    study = ExposureSources.from_rows(
        data["case"],
        data["own"],
        data["spouse"],
        data["membrane"],
        confounders=data[["age_score"]],
        sets=data["set"],
        quadratic=True,
    )
    options = {"sources": {"fish": "own,spouse,membrane"}, "set": "set"}
    table = fit.sources(data, "case ~ age_score + I(fish**2) + fish", **options).table
    assert table["target"].tolist() == ["fish", "I(fish ** 2)", "age_score"]
    assert table["odds_ratio"].notna().tolist() == [False, False, True]
    np.testing.assert_allclose(table["estimate"], sources.naive(study).estimate)


def test_the_anchor_sets_the_exposures_scale(example):
    options = {
        "sources": {"fish": "own,spouse,membrane"},
        "anchor": "spouse",
        "method": "em",
        "settings": {"resamples": 0},
    }
    one, two = (fit.sources(example("sources/study"), "case ~ fish", anchor_slope=slope, **options) for slope in (1, 2))
    assert two.table["estimate"][0] == pytest.approx(2 * one.table["estimate"][0], rel=1e-2)
    with pytest.raises(InputError, match="one of the two reports"):
        fit.sources(example("sources/study"), "case ~ fish", **options | {"anchor": "membrane"})


def test_an_unidentified_model_is_never_shown_as_sound(example):
    result = fit.sources(
        example("sources/study"), "case ~ fish", sources={"fish": "own,spouse,membrane"}, method="bayes", settings=SHORT
    )
    assert result.to_csv().endswith(",warning\n")
    for form in (
        repr(result),
        result._repr_html_(),
        result.to_json(),
        result.plot().get_supxlabel().replace("\n", " "),
    ):
        assert "not identified" in form


def test_genotypes_in_every_form(example, same):
    data = example("haplotype/study")
    counts = pd.DataFrame({"snp1": data["snp1"].str.count("G"), "snp2": data["snp2"].str.count("T")})
    study = HaplotypeStudy.from_rows(
        data["case"], counts, data["fat"], NormalError(0.25), exposure_name="fat", prevalence=0.02
    )
    direct = haplotype.pseudolikelihood(study, haplotypes=["1-1"])
    expected = fit.haplotype(data.assign(**counts), "case ~ haplotype * fat", haplotypes="1-1", **GENES)
    np.testing.assert_allclose(expected.table["estimate"], direct.estimate)
    assert expected.table.dropna()["target"].tolist() == ["h[1-1]", "fat", "fat:h[1-1]"]

    def sides(frame, absent):
        columns = {f"{locus}_a{k + 1}": frame[locus].str[2 * k].fillna(absent) for locus in counts for k in (0, 1)}
        return frame.drop(columns=list(counts)).assign(**columns)

    forms = [
        (data, {}),
        (data.assign(snp1=data["snp1"].str[::-1].str.replace("/", "")), {}),
        (data.fillna({"snp1": "N/N", "snp2": "NN"}), {"missing_alleles": "N"}),
        (sides(data, "?"), {}),
        (sides(data, "0"), {"missing_alleles": "0", "loci": "snp1_a1/snp1_a2,snp2"}),
    ]
    for frame, options in forms:
        same(fit.haplotype(frame, "case ~ fat * haplotype", haplotypes="G-T", **GENES | options), expected, rel=1e-5)
    for frame, message in (
        (sides(data, "0"), "row .*may hold a missing allele"),
        (data.fillna({"snp1": "--"}), "may hold a missing allele"),
        (data.assign(**counts.fillna(-9)), "'-9.0' is not 0, 1 or 2"),
        (data.fillna({"snp1": "a/g"}), "Spell them alike"),
        (data.fillna({"snp1": "A"}), "is no genotype"),
    ):
        with pytest.raises(InputError, match=message):
            fit.haplotype(frame, "case ~ haplotype * fat", **GENES)


def test_a_carrier_and_a_misclassified_exposure(example):
    data = example("haplotype/study").dropna(subset="snp1")
    carrier, high = data["snp1"] != "A/A", data["fat"] > 0
    study = HaplotypeStudy.from_rows(
        data["case"], Genotypes.from_carrier(carrier), high, Misclassification(0.95, 0.9), prevalence=0.02
    )
    frame = data.assign(variant=carrier, high=high.map({True: "Yes", False: "no"}))
    result = fit.haplotype(
        frame, "case ~ variant + high", carrier="variant", misclassification={"high": (0.95, 0.9)}, prevalence=0.02
    )
    expected = haplotype.pseudolikelihood(study, interactions=[])
    np.testing.assert_allclose(result.estimates["pseudolikelihood"].estimate, expected.estimate)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("haplotype * fat", {"error_variance": {"fat": 5}}, "observed variance"),
        ("haplotype * fat", {"error_variance": None}, "describe the error"),
        ("fat", {}, "needs an intercept and the term haplotype"),
        ("haplotype * fat_again + fat", {}, "only with the exposure"),
    ],
)
def test_haplotype_faults(example, formula, options, message):
    with pytest.raises((InputError, FitError), match=message):
        fit.haplotype(example("haplotype/study"), f"case ~ {formula}", **GENES | options)


def test_subtypes_and_sensitivity(example):
    data = example("haplotype/study")
    data["case"] *= 1 + data.index % 2
    options = GENES | {"prevalence": [0.01, 0.01], "method": None, "haplotypes": "G-T", "sensitivity": [0, 1]}
    result = fit.haplotype(data, "case ~ haplotype + fat", **options)
    slopes = result.table.dropna(subset="odds_ratio")
    assert slopes["target"].tolist()[:4] == ["h[G-T] (1)", "fat (1)", "h[G-T] (2)", "fat (2)"]
    np.testing.assert_allclose(result.sensitivity["estimate"], slopes["estimate"], rtol=1e-6)
