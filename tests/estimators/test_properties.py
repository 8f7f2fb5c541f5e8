"""What must hold for every built-in estimator, whatever its family."""

import dataclasses
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import ndtri

from simstudy.data.assay import Assay
from simstudy.data.calibration import CalibrationStudy
from simstudy.data.haplotype import HaplotypeStudy, NormalError
from simstudy.data.matched import MatchedSets
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample
from simstudy.data.regression import RegressionStudy
from simstudy.data.sources import Anchor, ExposureSources
from simstudy.engine.compute.copying import copy_of
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.methods import Method
from simstudy.scenarios import assay, calibration, haplotype, matched, matched_calibration, regression, sources

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ESTIMATORS = [(family, name) for family in Catalogue().families() for name in Catalogue.built_in_estimators(family)]
UNIT = 1000.0
# Stands for no error where its variance is fitted, and so cannot be 0.
TINY = 1e-7
# With covariates the retrospective likelihood needs a rare disease.
SETTINGS = {"em": {"resamples": 20}, "retrospective": {"prevalence": "rare"}}


def rng(seed=1):
    return np.random.default_rng(seed)


class Family(NamedTuple):
    """`tables(exact)` draws data, without error if `exact`. `build(tables, unit, exact)` makes the container; a `unit`
    other than 1 multiplies the exposure by it, and moves the exact covariates as `moved` does. `in_units` gives the
    power of that factor by which each target should change, or None where the change is not a factor."""

    tables: Callable
    build: Callable
    in_units: dict


def moved(covariate, unit):
    """On another origin, and divided by the unit."""
    return (covariate + 2000 * (unit != 1)) / unit


def frames(data):
    tables = data.to_tables() if hasattr(data, "to_tables") else {"main": data.to_columns()}
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def build_matched(tables, unit, exact):
    table, scale = tables["main"], np.array([unit, 1, 1])
    error = np.array([[0.03, 0.024, 0], [0.024, 0.04, 0], [0, 0, 0]]) * np.outer(scale, scale) * (not exact)
    x = np.column_stack([unit * table["beta_t"], table["beta_d"], moved(table["beta_h"], unit)])
    return MatchedSets.from_rows(x, table["case"], table["set"], ["t", "d", "h"], error_covariance=error)


def surrogate_tables(exact):
    tables = frames(matched_calibration.surrogate_study(rng(), beta_1=0.3, m=60, kappa=TINY if exact else 0.25)[0])
    return {name: table.rename(columns={"beta_1": "w"}) for name, table in tables.items()}


def build_tests(tables, unit, exact):
    table, outside = tables["matched"], tables["calibration"]
    return CalibratedSets.from_rows(
        np.column_stack([unit * table["w"], moved(table["beta_2"], unit)]), table["case"], table["set"], ["w", "z"],
        surrogate="w",
        calibration=CalibrationSample.from_rows(unit * outside["w"], unit * outside.filter(like="replicate")),
        matching={"s": moved(table["s_1"], unit)}, hypotheses=f"w = {0.2 / unit:.12f}",
        true_exposure=unit * table["true_exposure"],
    )  # fmt: skip


def calibration_tables(exact):
    design = {"mean_x": 4, "alpha": 0.4, "covariate": "normal", "rho": 0.3, "main_size": 120, "calibration_size": 80}
    return frames(calibration.calibration_study(rng(), sigma2=0 if exact else 0.1, **design)[0])


def build_calibration(tables, unit, exact):
    table = pd.concat([tables["main"], tables["calibration"]])
    y = table["y"] + 1e4 * (unit != 1)
    return CalibrationStudy.internal(y, unit * table["w"], unit * table["gamma_x"], moved(table["gamma_z"], unit))


def assay_tables(exact):
    return frames(assay.serial_dilution(rng(), repeats=6, sigma2=TINY if exact else 0.014)[0])


def build_assay(tables, unit, exact):
    standards = tables["standards"]
    return Assay.from_rows(unit * standards["concentration"], standards["response"], [0.5, 2.0, 4.0], list("abc"))


def sources_tables(exact):
    design = {"subjects": 450, "setting": 2, "controls_per_case": 2, "seen_x": 0.8, "seen_z": 0.8, "mean_w": (0, 0.5)}
    return frames(sources.dietary_study(rng(), **design, **{"var_e": TINY} if exact else {})[0])


def build_sources(tables, unit, exact):
    table = tables["main"]
    return ExposureSources.from_rows(
        table["case"], unit * table["x"], unit * table["y"], table["z"] / unit + 5 * (unit != 1),
        confounders={"w": moved(table["w"], unit)}, sets=table["set"], anchor=Anchor("y"),
    )  # fmt: skip


def haplotype_tables(exact):
    genes = {"haplotypes": ["000", "001", "010", "011", "100", "110"], "missing_loci": 0.05}
    covariate = {"z_variance": 0.1, "eta_z": 0.25, "beta_z": 0.9}
    return frames(haplotype.continuous_study(rng(), cases=300, controls=300, xi=0.05, **genes, **covariate)[0])


def build_haplotype(tables, unit, exact):
    table = tables["main"]
    return HaplotypeStudy.from_rows(
        table["status"], table.filter(like="locus"), unit * table["w"], NormalError(0 if exact else 0.05 * unit**2),
        covariates=moved(table["z"], unit), covariate_names=["z"], prevalence=0.012, candidates=["0-1-0"],
    )  # fmt: skip


def regression_tables(exact):
    design = {"outcome": "logistic", "people": 300, "subsample": 100, "reliability": 1 if exact else 0.8}
    return frames(regression.error_prone_cohort(rng(), **design)[0])


def build_regression(tables, unit, exact):
    table = tables["main"]
    readings, covariates = {"x": unit * table[["x_1", "x_2"]]}, {"z": moved(table["z"], unit)}
    return RegressionStudy.from_rows(table["outcome"], readings, covariates, logistic=True)


FAMILIES = {
    "regression": Family(regression_tables, build_regression, {"x": -1, "z": 1, "intercept": None}),
    "matched": Family(
        lambda exact: frames(matched.hormone_study(rng(), controls=[1, 3])[0]), build_matched, {"t": -1, "h": 1}
    ),
    "matched_tests": Family(surrogate_tables, build_tests, {"w": -1, "z": 1}),
    "calibration": Family(calibration_tables, build_calibration, {"x": -1, "z": 1, "intercept": None}),
    "assay": Family(
        assay_tables,
        build_assay,
        {"a": 1, "b": 1, "c": 1, "lod": 1, "loq": 1, "upper_loq": 1, "beta_1": -1, "sigma2": None},
    ),
    "sources": Family(sources_tables, build_sources, {"exposure": -1, "w": 1}),
    "haplotype": Family(
        haplotype_tables,
        build_haplotype,
        {"x": -1, "x:h[0-1-0]": -1, "z": 1, "x~z": 2, "variance[x]": 2, "intercept": None, "x~intercept": None},
    ),
}


@cache
def method(family, name):
    entry = yaml.safe_load(Catalogue.built_in_estimators(family)[name].read_text())[name]
    return Method.build(name, entry | SETTINGS.get(name, {}))


def estimate(family, name, data):
    chosen = method(family, name)
    return chosen.function(data, rng(2), **chosen.settings).to_frame().set_index("target")


@cache
def tables_of(family, exact=False):
    return FAMILIES[family].tables(exact)


@cache
def fit(family, name, unit=1.0):
    return estimate(family, name, FAMILIES[family].build(tables_of(family), unit, False))


def assert_same(found, expected):
    """To a five-hundredth of an SE. Methods that draw random numbers sort their rows, so they are held to it too."""
    assert list(found.index) == list(expected.index)
    assert (found["status"] == "ok").all()
    spread = expected["se"].fillna(0.1 * expected["estimate"].abs()).fillna(0)
    for column in ("estimate", "se"):
        gap = (found[column] - expected[column]).abs()
        assert found[column].isna().equals(expected[column].isna())
        assert (gap.fillna(0) <= 2e-3 * spread).all(), (found, expected)
    if expected["estimate"].isna().all():
        assert found["p_value"].tolist() == pytest.approx(expected["p_value"].tolist(), rel=1e-4)


def arrays(value):
    if isinstance(value, np.ndarray):
        yield value
    elif dataclasses.is_dataclass(value):
        for part in vars(value).values():
            yield from arrays(part)


def test_every_family_is_covered():
    assert set(FAMILIES) == set(Catalogue().families())


@pytest.mark.parametrize("family", FAMILIES)
def test_each_estimators_copy_of_the_data_is_its_own(family):
    data = FAMILIES[family].build(tables_of(family), 1.0, False)
    for original, copy in zip(arrays(data), arrays(copy_of(data)), strict=True):
        assert np.array_equal(original, copy, equal_nan=original.dtype.kind == "f")
        assert not np.shares_memory(original, copy)


@pytest.mark.parametrize(("family", "name"), ESTIMATORS)
def test_a_second_fit_owes_nothing_to_the_first_and_leaves_the_data_alone(family, name):
    data = FAMILIES[family].build(tables_of(family), 1.0, False)
    before = copy_of(data)
    pd.testing.assert_frame_equal(estimate(family, name, data), fit(family, name), check_exact=True)
    for now, then in zip(arrays(data), arrays(before), strict=True):
        assert np.array_equal(now, then, equal_nan=now.dtype.kind == "f")


@pytest.mark.parametrize(("family", "name"), ESTIMATORS)
def test_row_order_and_the_sets_labels_do_not_matter(family, name):
    tables = {key: table.sample(frac=1, random_state=3) for key, table in tables_of(family).items()}
    for table in tables.values():
        if "set" in table:
            table["set"] = [f"set {label * 7919 % 10007}" for label in table["set"]]
    found = estimate(family, name, FAMILIES[family].build(tables, 1.0, False))
    assert_same(found, fit(family, name))


@pytest.mark.parametrize("name", Catalogue.built_in_estimators("matched"))
def test_in_equal_sets_only_rc1_sees_the_order_of_the_controls(name):
    """The paper's method 1 gives the first control and the second coefficients of their own."""
    table = frames(matched.hormone_study(rng())[0])["main"]
    orders = table, table.sort_values("set", ascending=False, kind="stable"), table.sample(frac=1, random_state=3)
    given, sets_moved, shuffled = (estimate("matched", name, build_matched({"main": t}, 1.0, False)) for t in orders)
    assert_same(sets_moved, given)
    gap = ((shuffled["estimate"] - given["estimate"]) / given["se"]).abs().max()
    assert 1e-6 < gap < 0.5 if name == "rc1" else gap < 1e-6


@pytest.mark.parametrize(("family", "name"), ESTIMATORS)
def test_a_change_of_units_only_rescales_the_answer(family, name):
    expected, found = fit(family, name), fit(family, name, UNIT).copy()
    found.index = expected.index  # a hypothesis is named by its text
    powers = pd.Series([FAMILIES[family].in_units.get(target, 0) for target in found.index], found.index, dtype=float)
    found[["estimate", "se"]] = found[["estimate", "se"]].div(UNIT**powers, axis=0)
    assert_same(found[powers.notna()], expected[powers.notna()])


# The naive fits themselves, and those that give no figure of a naive fit.
NO_CORRECTION = {"naive", "conventional", "ls_calib", "logistic", "ml_curve", "regression_curve", "bayes_curve"}
# These differ from the naive fit even without error, and must come within an SE of it. They average it with another
# fit, model the exposure, take the disease as rare, use a sandwich variance, or leave the exposure's scale free.
ANOTHER_FIT = {
    "calibration": {"erc", "werc"},
    "haplotype": {"retrospective", "prospective"},
    "matched_tests": set(Catalogue.built_in_estimators("matched_tests")) - {"error_free"},
    "sources": {"bayes", "em"},
}


def naive_fit(family, name, data):
    if name == "cml_estimate":
        return estimate("matched", "naive", data.sets)
    if name == "prospective":
        return estimate(family, "logistic", data)
    if name.startswith("mi_ec"):
        return method(family, "naive").function(data, rows="main").to_frame().set_index("target")
    return estimate(family, "conventional" if family == "assay" else "naive", data)


@pytest.mark.parametrize(("family", "name"), [pair for pair in ESTIMATORS if pair[1] not in NO_CORRECTION])
def test_without_error_a_correction_gives_the_naive_fit(family, name):
    data = FAMILIES[family].build(tables_of(family, True), 1.0, True)
    found, expected = estimate(family, name, data), naive_fit(family, name, data)
    if expected["estimate"].isna().all():
        gap = pd.Series(ndtri(found["p_value"] / 2) - ndtri(expected["p_value"] / 2))
    else:
        shared = found.index.intersection(expected.index)
        gap = ((found["estimate"] - expected["estimate"]) / expected["se"].fillna(0.1 * expected["estimate"]))[shared]
        assert len(gap) >= 2
    assert (gap.abs() < (1 if name in ANOTHER_FIT.get(family, ()) else 5e-3)).all(), gap


def test_without_error_the_calibrated_tests_fit_the_naive_model():
    data = build_tests(tables_of("matched_tests"), 1.0, True)
    exact = CalibrationSample.from_rows(data.calibration.surrogate, data.calibration.surrogate.repeat(2).reshape(-1, 2))
    data = dataclasses.replace(data, calibration=exact)
    naive = method("matched_tests", "naive").function(data, hypotheses="w = 0.5")
    for name in ("rc", "rc_adjusted"):
        found = method("matched_tests", name).function(data, hypotheses="w = 0.5")
        assert found.details["null_beta"][0] == pytest.approx(naive.details["null_beta"][0])
