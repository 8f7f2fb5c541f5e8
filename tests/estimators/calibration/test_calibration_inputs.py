"""The forms of data that the family takes, what it hands back, and how it names what is wrong with the data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

from simstudy.core import FitError, InputError
from simstudy.data.calibration import CalibrationStudy, Names
from simstudy.estimators import calibration

METHODS = calibration.__all__
CHAINS = ["mind0", "mind_alpha", "smind_alpha"]
CORRECTIONS = [method for method in METHODS if method not in ("naive", "ls_calib")]


def fit(method, data, seed=1, **settings):
    short = {"burn_in": 40, "thin": 5} if method in CHAINS else {}
    return getattr(calibration, method)(data, default_rng(seed), **short | settings)


def columns(seed=1, main=80, validated=40, error=0.5):
    rng = default_rng(seed)
    z, x, e, u = rng.standard_normal((4, main + validated))
    x = 5 + x + 0.5 * z
    return {"y": x + z + u, "w": x + error * e, "x": np.where(np.arange(len(x)) < validated, x, np.nan), "z": z}


def external(y, w, x, z):
    seen = ~np.isnan(x)
    return CalibrationStudy.external(y[~seen], w[~seen], z[~seen], calibration_x=x[seen], calibration_w=w[seen])


def test_mi_ec_needs_only_summary_statistics():
    data = external(**columns())
    assert fit("mi_ec", data.summarised()).given == pytest.approx(fit("mi_ec", data).given, nan_ok=True)


@pytest.mark.parametrize(("method", "design"), [("mi0", "internal"), ("mi_ec", "external"), ("mind0", "external")])
def test_completed_data_sets_keep_the_data_and_give_the_estimate(method, design):
    data = (CalibrationStudy.internal if design == "internal" else external)(**columns())
    result = fit(method, data)
    frame = result.details["completed"].to_frame()
    fits = []
    for _, table in frame.groupby(frame.index.names[:-2] if method == "mi_ec" else "imputation"):
        main = table.xs("main", level="sample")
        assert main[["y", "w", "z"]].to_numpy() == pytest.approx(np.column_stack([data.y, data.w, data.z]))
        if method != "mi_ec":
            assert table.xs("calibration", level="sample")["x"].to_numpy() == pytest.approx(data.calibration.x)
        fits.append(np.linalg.lstsq(np.column_stack([np.ones(len(table)), table.x, table.z]), table.y)[0])
    assert len(fits) == (36 if method == "mi_ec" else 16)
    assert np.mean(fits, axis=0) == pytest.approx(result.estimate)


@pytest.mark.parametrize("method", CORRECTIONS)
def test_degenerate_samples_get_a_named_cause(method):
    given = columns()
    seen = ~np.isnan(given["x"])
    for change, cause in (
        (columns(validated=2), "calibration sample is too small"),
        ({"x": np.where(seen, 0.1, np.nan)}, "x is constant in the calibration sample"),
        ({"w": np.where(seen, 0.1, given["w"])}, "w is constant in the calibration sample"),
        ({"z": np.column_stack([given["z"], 2 * given["z"] + 1])}, "z2 is collinear with z1"),
        ({"y": np.full(120, 0.1)}, "y is constant"),
    ):
        with pytest.raises(FitError, match=cause):
            fit(method, CalibrationStudy.internal(**given | change))


def test_uninformative_and_weak_calibration_are_named():
    data = external(**columns())
    x = np.array([1.0, 2, 3, 1, 2, 3])
    flat = replace(data.calibration, x=x, w=np.array([1.0, 1, 1, 2, 2, 2]))
    with pytest.raises(FitError, match="uncorrelated"):
        calibration.rc(replace(data, calibration=flat))
    assert "weak calibration" in calibration.rp(replace(data, calibration=replace(flat, w=flat.w + x / 9))).message[0]


def test_samples_that_contradict_mi_ec_are_named():
    given = columns()
    data = CalibrationStudy.from_summary(
        given["w"] + 0.1 * given["z"], given["w"], size=1000, mean=[5, 5], covariance=[[1, 1], [1, 3]]
    )
    with pytest.raises(FitError, match="contradict"):
        fit("mi_ec", data)
    assert "set to 0" in fit("mi_ec", data, proper=False).message[0]


@pytest.mark.parametrize(("method", "column"), [("mind_alpha", "x"), ("smind_alpha", "w"), ("wrc", "w")])
def test_a_power_of_zero_is_refused(method, column):
    given = columns()
    given[column][0] = 0
    with pytest.raises(FitError, match=f"power of {column}, which is 0 in 1"):
        fit(method, CalibrationStudy.internal(**given))


def test_a_covariate_too_rare_to_bootstrap_leaves_the_estimate_without_an_se():
    given = columns() | {"z": 1.0 * (np.arange(120) % 40 == 0)}
    result = fit("rc", CalibrationStudy.internal(**given), se="bootstrap")
    assert np.isfinite(result.estimate).all()
    assert np.isnan(result.se).all()
    assert "too small to bootstrap" in result.message[0]


@pytest.mark.parametrize("method", CHAINS)
def test_only_the_improper_prior_collapses_and_no_chain_returns_nan(method):
    collapsed = {"jeffreys": 0, "proper": 0}
    for seed in range(10):
        data = external(**columns(seed, main=12, validated=6, error=2))
        for prior in collapsed:
            try:
                result = fit(method, data, seed, prior=prior, burn_in=2000)
            except FitError as error:
                collapsed[prior] += error.status == "collapsed"
            else:
                assert np.isfinite([result.estimate, result.se, result.lower]).all()
                assert ("improper" in result.message[0]) == (prior == "jeffreys")
    assert collapsed["jeffreys"] >= 5
    assert collapsed["proper"] <= 1


def test_chains_that_have_not_met_are_reported():
    data = external(**columns(main=2000, error=2))
    result = fit("mind0", data, burn_in=1, thin=1, chains=4)
    assert result.details["draws"]["x"].shape == (4, 16)
    assert "R-hat exceeds" in result.message[0]


def test_mind_alpha_says_when_x_is_far_from_normal():
    given = columns(validated=100)
    assert "skewed" not in fit("mind_alpha", CalibrationStudy.internal(**given)).message[0]
    assert "skewed" in fit("mind_alpha", CalibrationStudy.internal(**given | {"x": np.exp(given["x"])})).message[0]


def test_a_method_that_does_not_suit_the_design_says_so():
    data = external(**columns())
    for method in ("ls_calib", "erc", "werc", "mi0"):
        with pytest.raises(InputError, match=f"{method} needs outcomes"):
            fit(method, data)
    for method in ("wrc", *CHAINS):
        with pytest.raises(InputError, match="summary statistics"):
            fit(method, data.summarised())
    with pytest.raises(InputError, match="needs rng"):
        calibration.rc(data, se="bootstrap")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"w": np.full(120, np.nan)}, "w holds a missing"),
        ({"y": np.ones(5)}, "y must have size 120"),
        ({"x": np.full(120, np.nan)}, "missing in every row"),
        ({"x": np.full(120, np.inf)}, "x holds an infinite value"),
        ({"x": ["<LOD"] * 120}, "numbers only"),
        ({"names": Names()}, "0 covariates are named"),
    ],
)
def test_bad_columns_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        CalibrationStudy.internal(**columns() | change)


def test_bad_names_and_statistics_are_refused():
    with pytest.raises(InputError, match="used twice"):
        Names(covariates=("x",))
    for mean, covariance, cause in (([0, 0], [[1, 2], [2, 1]], "not positive"), ([0] * 3, np.eye(3), "3 variables")):
        with pytest.raises(InputError, match=cause):
            CalibrationStudy.from_summary([1, 2], [1, 2], size=9, mean=mean, covariance=covariance)


def test_tables_hold_what_each_sample_recorded():
    data = external(**columns())
    assert {name: list(table) for name, table in data.to_tables().items()} == {
        "main": ["y", "w", "z"],
        "calibration": ["x", "w"],
    }
    summary = data.summarised().to_tables()["calibration"]
    assert summary["covariance_x"][0] == pytest.approx(data.calibration.x.var(ddof=1))
