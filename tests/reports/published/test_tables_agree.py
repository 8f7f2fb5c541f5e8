"""Each published table at a reduced count, and its readings against an estimator that is wrong on purpose.

`simstudy reproduce` runs the tables in full. Here a few cells of each get enough replicates to show a gross error.
"""

import csv
from pathlib import Path

import pytest
import yaml
from scipy.special import stdtrit

from simstudy import reports
from simstudy.api.reproduce import reproduce
from simstudy.reports.published.declarations import BUILT_IN

CHAPTER_3 = {"gamma_x": [0.6], "beta": [1], "sigma2": [0.25]}
CHAPTER_4 = {"gamma_x": [1.2], "rho": [0.6], "sigma2": [0.5]}
SINHA = {"exposure": ["normal"], "beta_1": [0.2, 0.5], "m": [25], "kappa": [0.25]}
# For each table: the replicates, and the part of its grid that is run.
REDUCED = {
    "guo_table2_3": (1, {}),
    "guo_table2_4": (1, {}),
    "guo_table3_1": (30, CHAPTER_3),
    "guo_table3_2": (15, CHAPTER_3),
    "guo_table3_3": (15, CHAPTER_3),
    "guo_table4_1": (50, CHAPTER_4),
    "guo_table4_2": (50, CHAPTER_4),
    "guo_table4_3": (50, {"phi": [0.5], "ratio": [0.5]}),
    "lobach_table1": (40, {"prevalence": ["known"]}),
    "lobach_table2": (15, {"missing": [0]}),
    "lobach_table3": (20, {"xi": [0.1]}),
    "mcshane_table2": (50, {}),
    "mcshane_table3": (30, {}),
    "mcshane_table4": (50, {}),
    "mcshane_sensitivity": (30, {"variant": ["height_correlated", "outlier_errors"]}),
    "raghunathan_table4": (8, {"distribution": ["normal"], "setting": [2]}),
    "sinha_table1": (100, SINHA),
    "sinha_table2": (100, SINHA),
}


def test_no_table_is_left_out():
    assert set(REDUCED) == set(reports.built_in_figures()["scenario"])


@pytest.mark.parametrize("table", REDUCED)
def test_a_table_agrees_where_it_is_on_record_as_reproducible(run, table):
    replicates, grid = REDUCED[table]
    figures = run(table, name=None, replicates=replicates, grid=grid).compare()
    expected = figures[figures["status"].isin(["reproduced", "reread"])]
    assert len(expected)
    # With so few replicates z is more like t than normal. Figures of the same data sets also miss together, so some
    # may differ, but none by more than a t would with one chance in a thousand over the whole table.
    assert (expected["verdict"] == "agrees").mean() >= 0.8
    assert not (expected["z"] > -stdtrit(max(replicates - 1, 1), 0.0005 / len(expected))).any()


@pytest.mark.parametrize(
    ("table", "changes", "column", "printed"),
    [
        ("guo_table2_4", {"replicates": 1}, 0, ["2.838", "1.4203", "0.5696", "0.4279", "0.2862", "0.1019"]),
        ("guo_table3_1", {"estimators": ["naive"], "replicates": 2}, 1, ["2", "1", "0.5"]),
    ],
)
def test_a_table_keeps_its_printed_order(run, table, changes, column, printed):
    rows = csv.reader(reports.as_csv(run(table, name=None, **changes).table()).splitlines())
    shown = [row[column] for row in rows if len(row) > column and row[column] in printed]
    assert list(dict.fromkeys(shown)) == printed


WRONG_CODE = """
from simstudy.data import Estimates
from simstudy.engine.config.functions import locate

def estimate(data, rng, original, **settings):
    fit = locate(original, "original")(data, rng, **settings)
    if original.endswith("cml"):
        return Estimates(fit.targets, p_value=fit.p_value**4, message=fit.message)
    return Estimates(fit.targets, 1.5 * fit.estimate + 0.2, fit.se)
"""


@pytest.mark.parametrize(
    ("table", "grid", "wrong"),
    [
        ("mcshane_table4", {}, {"rc2": "matched.rc2"}),
        ("guo_table4_1", CHAPTER_4, {"rp": "calibration.rp", "mi_ec": "calibration.mi_ec"}),
        ("lobach_table2", {}, {"pseudolikelihood": "haplotype.pseudolikelihood"}),
        ("sinha_table1", SINHA | {"beta_1": [0.3, 0.5, 0.7]}, {"cml": "matched_tests.cml", "rc": "matched_tests.cml"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_reading_rescues_a_wrong_estimator(run, table, grid, wrong):
    """A copy of the table's scenario and readings, in which some estimators are spoilt."""
    Path("spoilt.py").write_text(WRONG_CODE)
    Path("conf/scenario").mkdir(parents=True)
    entries = {
        name: {"_target_": "spoilt.estimate", "original": f"simstudy.estimators.{f}"} for name, f in wrong.items()
    }
    scenario = {"defaults": [table, "_self_"], "grid": grid, "estimators": list(wrong), "estimator": entries}
    scenario |= {"replicates": 15 if "lobach" in table else 50, "published": "paper.csv", "progress": False}
    Path("conf/scenario/spoilt.yaml").write_text(f"# @package _global_\n{yaml.safe_dump(scenario)}")
    reports.built_in_figures().query("scenario == @table").drop(columns="scenario").to_csv("paper.csv", index=False)
    declared = yaml.safe_load((BUILT_IN / f"{table.partition('_')[0]}.yaml").read_text())["readings"]
    readings = {name: entry for name, entry in declared.items() if table in entry.pop("scenarios", [table])}
    Path("paper.readings.yaml").write_text(yaml.safe_dump({"readings": readings}, sort_keys=False))

    scorecard = reproduce("spoilt", jobs=1)
    assert [trial.reading.name for trial in scorecard.accounts[0].trials] == list(readings)
    outcomes = scorecard.figures["outcome"]
    assert (outcomes == "unexplained").mean() > 0.4
    assert (outcomes == "agrees_on_reading").sum() == 0
