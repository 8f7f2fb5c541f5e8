"""Readings, checks and outcomes, on a user's own table."""

import os
from pathlib import Path

import pandas as pd
import pytest

from simstudy import reports
from simstudy.api.reproduce import reproduce
from simstudy.core import InputError
from simstudy.engine.config.loading import load

HEADER = "condition,estimator,target,measure,value,half_unit,replicates,status\n"
# What the toy study's mean gives with sd=3, where its scenario has sd=1: the SE is 3 over the root of n.
WITH_SD_3 = "".join(
    f"n={n},mean,mu,{measure},{value},0.005,1000,disputed\n"
    for n, se in ((5, 1.34), (20, 0.67))
    for measure, value in (("empirical_se", se), ("rmse", se), ("model_se", se), ("coverage95", 0.95))
)
EXTRA_CODE = """
import warnings

def heavy(data, rng):
    return {"mu": (rng.standard_cauchy() ** 3, 1.0)}

def wandering(data, rng, warn=True):
    if warn:
        warnings.warn("this posterior is improper")
    return {"mu": (data.mean() + 5, 1.0)}

def tripled(rows):
    return rows.assign(estimate=3 * rows["estimate"])

def below_bound(figures):
    assert "regenerated" not in figures and "status" not in figures
    for _, cell in figures.groupby("condition"):
        params = cell["params"].iloc[0]
        yield cell[cell["value"] < 0.5 * params["sd"] / params["n"] ** 0.5], "<b>Too</b> precise."

def crashes(figures):
    yield figures[figures["no_such_column"] > 0], "never"

def emptied(rows):
    return rows.iloc[:0]
"""


def reading(name="wider", **keys):
    keys = {"why": "A guess.", "chosen_after_seeing_table": "true"} | keys
    return f"  {name}:\n" + "".join(f"    {key}: {value}\n" for key, value in keys.items())


@pytest.fixture
def paper(toy):
    """paper(figures, declarations) gives the toy scenario a published table."""
    scenario = Path("conf/scenario/toy.yaml")
    original = scenario.read_text().replace("replicates: 40", "replicates: 100")
    Path("extra.py").write_text(EXTRA_CODE)

    def write(figures, declarations=None, estimators="[mean]", own=""):
        text = original.replace("[mean, resampled]", estimators) + own
        scenario.write_text(f"{text}published: paper.csv\nprogress: false\n")
        Path("paper.csv").write_text(HEADER + figures)
        if declarations is not None:
            Path("paper.readings.yaml").write_text(declarations)

    return write


@pytest.fixture
def scored(cli):
    def run():
        text = " ".join(cli("reproduce", "toy").stdout.split())
        return text, pd.read_csv("results/scorecard.csv", keep_default_na=False)

    return run


@pytest.fixture
def figures_of(cli, monkeypatch):
    """The scorecard's rows, without the cost of drawing it."""
    monkeypatch.syspath_prepend(os.getcwd())

    def run():
        try:
            return reproduce("toy").figures
        finally:
            cli("--help")  # which forgets the user's modules

    return run


def test_a_reading_explains_figures_and_leaves_their_verdicts(paper, scored, cli):
    paper(WITH_SD_3, "readings:\n" + reading(overrides="[params.sd=3]", why="<i>Three</i> is likely."))
    text, figures = scored()
    assert figures["verdict"].tolist() == ["differs", "differs", "differs", "agrees"] * 2
    assert figures["outcome"].tolist() == (["agrees_on_reading"] * 3 + ["agrees"]) * 2
    assert figures["reading_value"][0] == pytest.approx(3 / 5**0.5, rel=0.15)
    assert text.startswith("2 of 8 printed figures agree as stated. The other 6: 6 in agreement on a reading,")
    assert "toy 8 2 6 0 8 kept" in text
    assert "It was chosen after seeing the table." in text
    assert "&lt;i&gt;Three&lt;/i&gt; is likely." in Path("results/scorecard.html").read_text()
    written = Path("results/scorecard.csv").stat().st_mtime_ns
    report = cli("reproduce", "toy", "--reading", "wider").stdout
    assert report.count(" gained") == 1 + 6
    assert Path("results/scorecard.csv").stat().st_mtime_ns == written
    assert "Did you mean 'wider'" in cli("reproduce", "toy", "--reading", "wide", expect=2).stderr


def test_without_its_readings_the_scorecard_says_that_they_were_not_tried(paper, cli):
    paper(WITH_SD_3, "readings:\n" + reading(overrides="[params.sd=3]"))
    printed = " ".join(cli("reproduce", "toy", "--no-readings").stdout.split())
    assert "The readings were not tried" in printed
    assert "The readings were not tried" in Path("results/scorecard.html").read_text()
    assert set(pd.read_csv("results/scorecard.csv")["outcome"]) == {"agrees", "unexplained"}
    assert [folder.name for folder in Path("results").iterdir() if folder.is_dir()] == ["toy"]
    assert "not both" in cli("reproduce", "toy", "--no-readings", "--reading", "wider", expect=2).stderr


def test_figures_that_were_not_run_are_not_dropped_unseen(paper, scored):
    paper(WITH_SD_3 + "n=50,mean,mu,bias,0,0.005,1000,\nn=5,median,mu,bias,0,0.005,1000,\n")
    text, figures = scored()
    assert len(figures) == 8
    assert "These counts leave out 2 printed figures of toy, for cells or estimators that it does not run." in text


def test_a_reading_that_loses_more_than_it_gains_explains_nothing(paper, figures_of):
    stated = "".join(f"n=5,mean,mu,{name},0.45,0.005,1000,\n" for name in ("empirical_se", "rmse", "model_se"))
    paper(stated + "n=20,mean,mu,rmse,0.67,0.005,1000,reproduced\n", "readings:\n" + reading(overrides="[params.sd=3]"))
    figures = figures_of()
    assert figures["outcome"].tolist() == ["agrees"] * 3 + ["unexplained"]
    assert set(figures["reading"]) == {""}


def test_rival_readings_cannot_share_out_a_table(paper, figures_of):
    with_sd_9 = "n=20,mean,mu,mean_variance,4.05,0.005,1000,\n"
    rivals = reading("three", overrides="[params.sd=3]") + reading("nine", overrides="[params.sd=9]")
    paper(WITH_SD_3 + with_sd_9, "readings:\n" + rivals)
    figures = figures_of()
    assert figures["outcome"].iloc[-1] == "unexplained"
    assert set(figures["reading"]) == {"three"}


def test_a_wrong_estimator_is_not_rescued_by_a_coincidence(paper, figures_of):
    """A shifted mean has the printed spreads under the reading, but not the bias, RMSE or coverage."""
    right = WITH_SD_3 + "n=5,mean,mu,bias,0,0.005,1000,\nn=20,mean,mu,bias,0,0.005,1000,\n"
    shifted = "  shifted: {_target_: toy.mean, shift: 4}\n"
    declared = "readings:\n" + reading(overrides="[params.sd=3]")
    paper(right + right.replace(",mean,", ",shifted,"), declared, "[mean, shifted]", shifted)
    figures = figures_of()
    wrong = figures[figures["estimator"] == "shifted"]
    assert (wrong["reading_z"] <= 3).sum() == 4
    assert set(wrong["outcome"]) == {"unexplained"}
    assert set(figures.drop(wrong.index)["outcome"]) == {"agrees", "agrees_on_reading"}


@pytest.mark.parametrize(
    ("figures", "keys"),
    [
        ([("n=5", "rmse", 0.2), ("n=20", "rmse", 0.05)], {"relabel": "{measure: mse}"}),
        ([("n=5", "rmse", 0.22), ("n=20", "rmse", 0.45)], {"relabel": "{n: {5: 20, 20: 5}}"}),
        ([("n=5", "rmse", 1.34), ("n=20", "rmse", 0.67)], {"recount": "extra.tripled"}),
    ],
)
def test_relabelling_and_recounting_need_no_new_replicates(paper, figures_of, figures, keys):
    rows = "".join(f"{cell},mean,mu,{measure},{value},0.005,1000,\n" for cell, measure, value in figures)
    paper(rows, "readings:\n" + reading(**keys))
    found = figures_of()
    assert set(found["outcome"]) == {"agrees_on_reading"}
    assert found["caveat"].str.contains("chance").all()
    assert os.listdir("results") == ["toy"]


def test_averages_grids_of_settings_and_further_measures_can_be_read_too(paper, figures_of):
    own = "  moved: {_target_: toy.mean, grid: {shift: [1, 2]}}\nlayout: {average: [n]}\n"
    paper("", estimators="[moved]", own=own)
    names = [method.name for method in load(["scenario=toy"])[0].methods]
    rows = "".join(
        f",{name},mu,empirical_se,1.0,0.05,1000,\nn=5,{name},mu,empirical_variance,1.8,0.05,1000,\n" for name in names
    )
    paper(rows, "readings:\n" + reading(overrides="[params.sd=3]"), "[moved]", own)
    figures = figures_of()
    assert figures["outcome"].tolist() == ["agrees_on_reading"] * 4
    averages = figures.loc[figures["condition"] == "", "reading_value"]
    assert averages.tolist() == pytest.approx([(1.34 + 0.67) / 2] * 2, rel=0.15)


def test_checks_name_what_they_condemn(paper, scored):
    paper(
        "n=5,mean,mu,bias,0.9,0.005,1000,\nn=5,mean,mu,rmse,0.45,0.005,1000,\n"
        "n=20,mean,mu,empirical_se,0.05,0.005,1000,\nn=20,mean,mu,model_se,0.9,0.005,1000,unstable\n",
        "checks:\n  bound: {block: {measure: empirical_se}, function: extra.below_bound}\n"
        "conclusions:\n"
        "  covers: {claim: It covers, block: {measure: coverage95}, above: 0.8}\n"
        "  precise: {claim: It is precise, block: {measure: rmse}, below: 0.3}\n"
        "  exact: {claim: It is under itself, block: {measure: rmse}, below: mean}\n"
        "  near: {claim: It is unbiased, block: {measure: bias}, above: 0, below: 0}\n",
    )
    text, figures = scored()
    assert figures["outcome"].tolist() == ["impossible", "agrees", "impossible", "unexplained"]
    assert figures["check"].tolist() == ["arithmetic", "arithmetic", "bound", ""]
    assert (figures["caveat"] != "").tolist() == [False, True, False, False]
    assert "toy, n=20, mean, mu, empirical_se (1 figure; bound): <b>Too</b> precise." in text
    assert "<b>" not in Path("results/scorecard.html").read_text()
    for words in (
        "Holds: It covers",
        "Does not hold: It is precise",
        "in 1 of 2 cases",
        "this run: It is under itself",
        "misses within Monte Carlo error in 2 of 2 cases",
    ):
        assert words in text


def test_an_ordinary_run_names_printed_figures_that_contradict_each_other(paper, cli):
    paper("n=5,mean,mu,bias,0.9,0.005,1000,\nn=5,mean,mu,rmse,0.45,0.005,1000,\nn=20,mean,mu,rmse,0.22,0.005,1000,\n")
    text = " ".join(cli("scenario=toy").stdout.split())
    assert "The printed figures for n=5, mean, mu cannot all be right. The table has rmse 0.45 and bias 0.9," in text
    assert text.count("cannot all be right") == 1


def test_instability_is_shown_by_the_run(paper, figures_of):
    own = "  heavy: {_target_: extra.heavy}\n  a: {_target_: extra.wandering}\n"
    own += "  b: {_target_: extra.wandering, warn: false}\n"
    rows = "n=5,heavy,mu,bias,0,0.005,1000,\nn=5,heavy,mu,empirical_se,1,0.005,1000,\n"
    rows += "n=5,a,mu,bias,0,0.005,1000,\nn=5,b,mu,bias,0,0.005,1000,unstable\n"
    paper(rows, "improper_posterior_messages: [is improper]", "[heavy, a, b]", own)
    figures = figures_of()
    assert figures["outcome"].tolist() == ["agrees", "unstable", "unstable", "unexplained"]
    assert "1% of the replicates decide" in figures["caveat"][0]


@pytest.mark.parametrize(
    ("declarations", "message"),
    [
        ("reading: {}", "Did you mean 'readings'"),
        ("readings: [", "cannot read it as YAML"),
        ("readings: [a]", "readings must hold names with values"),
        ("readings:\n" + reading(), "must change something"),
        ("readings:\n" + 2 * reading(overrides="[params.sd=3]"), "'wider' stands twice"),
        ("readings:\n  a: {overrides: [params.sd=3], chosen_after_seeing_table: true}", "why is needed"),
        ("readings:\n  a: {overrides: [params.sd=3], why: So.}", "chosen_after_seeing_table must be true or false"),
        ("readings:\n" + reading(overrides="[seed=2]"), "cannot override 'seed=2'"),
        ("readings:\n" + reading(overrides="[params.sd=3]", block="{measure: rmse}"), "cannot pick targets"),
        ("readings:\n" + reading(overrides="[params.sd=3]", block="{n: 7}"), "no cell of the grid has n=7"),
        ("readings:\n" + reading(overrides="[params.sd=3]", scenarios="[toys]"), "Did you mean 'toy'"),
        ("readings:\n" + reading(relabel="{measure: mse}", block="{n: 5, measure: rmse}"), "whole table or block"),
        ("readings:\n" + reading(relabel="{measure: msee}"), "Did you mean 'mse'"),
        ("readings:\n" + reading(relabel="{cell: 5}"), "unknown label or grid axis 'cell'"),
        ("conclusions:\n  a: {claim: So, block: {measure: rmse}, below: means}", "Did you mean 'mean'"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_in_the_declarations_is_named(paper, declarations, message):
    paper(WITH_SD_3, declarations)

    def check():
        declared = reports.Declarations.beside("paper.csv").for_scenario("toy", ["toy"])
        figures, cells = reports.read_figures("paper.csv"), {"n=5": {"n": 5}, "n=20": {"n": 20}}
        reports.check_declarations(declared, figures, "toy", cells, {"mean": "mean"}, reports.KnownMeasures())

    with pytest.raises(InputError, match=rf"paper\.readings\.yaml: .*{message}"):
        check()


def test_a_wrong_override_or_function_is_refused_before_the_run(paper, cli):
    for declarations, message in (
        ("readings:\n" + reading(overrides="[params.sdd=3]"), "readings.wider: unknown parameter 'sdd'"),
        ("checks:\n  a: {function: extra.below_bounds}", "Did you mean 'below_bound'"),
    ):
        paper(WITH_SD_3, declarations)
        assert message in cli("reproduce", "toy", expect=2).stderr
    assert not Path("results").exists()


def test_a_faulty_function_or_label_is_named(paper, cli):
    for declarations, message in (
        ("checks:\n  a: {function: extra.crashes}", "the check a: extra.crashes failed with KeyError"),
        ("readings:\n" + reading(recount="extra.emptied"), "left no replicate of mean"),
        ("readings:\n" + reading(relabel="{target: nu}"), "no result under any of the new labels"),
    ):
        paper(WITH_SD_3, declarations)
        assert message in cli("reproduce", "toy", "--quick", expect=2).stderr


def test_a_scenario_without_figures_is_refused(toy, cli):
    assert "toy has no printed figures" in cli("reproduce", "toy", expect=2).stderr
