"""The generators against a plain cohort simulation, and each scenario from the command line."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from simstudy.core import InputError
from simstudy.data.haplotype import HaplotypeStudy
from simstudy.estimators.haplotype import pseudolikelihood
from simstudy.reports.published.figures import built_in_figures, explanations
from simstudy.scenarios.haplotype import binary_study, continuous_study


def test_prevalences_of_the_papers_designs():
    rng = np.random.default_rng(0)
    assert binary_study(rng)[0].prevalence == pytest.approx([0.016333], abs=1e-6)
    assert continuous_study(rng)[0].prevalence == pytest.approx([0.011955], abs=1e-6)


@pytest.mark.parametrize("generate", [binary_study, continuous_study])
def test_an_unknown_prevalence_is_kept_from_the_analyst(generate):
    data, truth = generate(np.random.default_rng(0), prevalence="unknown")
    assert data.prevalence is None
    assert truth["pr_d"] == generate(np.random.default_rng(0))[0].prevalence[0]


@pytest.mark.parametrize("df", [None, 5])
def test_samples_are_those_of_a_cohort(df):
    rng, n = np.random.default_rng(1), 200_000
    g, z = rng.binomial(2, 0.25, n), rng.normal(0, 0.5**0.5, n)
    x = 0.3 + 0.6 * z + 0.4**0.5 * (rng.normal(size=n) if df is None else rng.standard_t(df, n) * 0.6**0.5)
    odds = np.exp([0 * x, -3 + 0.7 * g + x + 0.5 * g * x + 0.8 * z, -2 + 0.7 * g - x + 0.8 * z])
    chances = odds / odds.sum(0)
    status = (rng.random(n) > chances.cumsum(0)).sum(0)
    data, _ = continuous_study(
        rng, cases=[8000, 8000], controls=8000, beta_0=[-3, -2], beta_g=0.7, beta_x=[1, -1], beta_xg=[0.5, 0],
        beta_z=0.8, eta_1=0.3, eta_2=0.4, eta_z=0.6, z_variance=0.5, exposure_df=df, xi=0,
    )  # fmt: skip
    assert data.prevalence == pytest.approx(chances.mean(1)[1:], rel=0.01)
    columns = data.to_columns()
    ours = (columns["locus_1"], columns["w"], columns["z"], columns["locus_1"] * columns["w"])
    for d in range(3):
        for drawn, cohort in zip(ours, (g, x, z, g * x), strict=True):
            assert ks_2samp(drawn[data.status == d], cohort[status == d], method="asymp").pvalue > 1e-3


def test_saved_columns_give_the_same_fit():
    data, _ = continuous_study(np.random.default_rng(2), replicated=500, missing=0.3, z_variance=1)
    frame = pd.DataFrame(data.to_columns())
    again = HaplotypeStudy.from_rows(
        frame["status"], frame[["locus_1"]], frame[["w_1", "w_2"]], data.error,
        covariates=frame[["z"]], covariate_names=["z"], prevalence=data.prevalence, candidates=["1"],
    )  # fmt: skip
    assert pseudolikelihood(again).estimate == pytest.approx(pseudolikelihood(data).estimate)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"frequencies": [0.5, 0.6]}, "sum to 1"),
        ({"haplotypes": [0, 1, 8, 9, 100, 110]}, "quoted strings"),
        ({"beta_z": 1}, "set z_variance"),
        ({"beta_x": [1, 2]}, "each group of cases"),
        ({"prevalence": 0.01}, "known, unknown"),
        ({"replicated": 5, "xi_df": 5}, "not both"),
        ({"beta_0": -30, "exposure_df": 50}, "too hard to find"),
    ],
)
def test_bad_designs_are_named(params, words):
    with pytest.raises(InputError, match=words):
        continuous_study(np.random.default_rng(0), **params)


@pytest.mark.parametrize(("table", "figures"), [("table1", 68), ("table2", 56), ("table3", 16), ("sensitivity", 0)])
def test_scenario_runs(cli, tmp_path, table, figures):
    result = cli(f"scenario=lobach_{table}", f"replicates={3 if figures else 1}", "jobs=1", "out=run")
    assert "Pseudolikelihood" in result.stdout
    assert (pd.read_parquet(tmp_path / "run" / "replicates")["status"] == "ok").all()
    if figures:
        assert pd.read_csv(tmp_path / "run" / "comparison.csv")["regenerated"].notna().sum() == figures


def test_every_note_has_a_footnote():
    figures = built_in_figures()
    notes = set(figures.loc[figures["scenario"].str.startswith("lobach"), "note"]) - {""}
    assert notes
    assert notes <= set(explanations())
