"""The methods that need no imputation, against R's mecor and against row-by-row least squares."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

from simstudy.data.calibration import CalibrationStudy, Names
from simstudy.estimators import calibration
from simstudy.estimators.calibration import bootstrap
from simstudy.scenarios.calibration import calibration_study

COVARIATES = ["sex", "age", "tbf"]
NAMES = Names("vat", "wc", ("ir_ln",), tuple(COVARIATES))


@pytest.fixture
def vat(reference):
    main, other = reference("vat.csv"), reference("vat_ext.csv")
    columns = {"y": main.ir_ln, "w": main.wc, "z": main[COVARIATES], "names": NAMES}
    external = CalibrationStudy.external(
        **columns, calibration_x=other.vat, calibration_w=other.wc, calibration_z=other[COVARIATES]
    )
    statistics = other[["vat", "wc", *COVARIATES]]
    summary = CalibrationStudy.from_summary(**columns, size=100, mean=statistics.mean(), covariance=statistics.cov())
    return {"internal": CalibrationStudy.internal(**columns, x=main.vat), "external": external, "summary": summary}


@pytest.mark.parametrize(
    ("method", "design", "key", "tolerance"),
    [
        ("naive", "internal", "naive", 1e-9),
        ("ls_calib", "internal", "complete_case", 1e-9),
        ("rc", "internal", "regression_calibration_internal", 1e-9),
        ("rc", "external", "regression_calibration_external", 1e-9),
        ("rc", "summary", "regression_calibration_external", 1e-9),
        ("erc", "internal", "efficient_regression_calibration", 1e-4),
    ],
)
def test_equals_mecor(vat, reference, method, design, key, tolerance):
    expected, fit = reference("vat.json")[key], getattr(calibration, method)(vat[design])
    assert fit.targets == ("intercept", "vat", *COVARIATES)
    assert fit.estimate == pytest.approx(list(expected["coef"].values()), rel=tolerance)
    assert fit.se == pytest.approx(list(expected["se"].values()), rel=1e-4)
    if method == "rc":
        known = calibration.rc(vat[design], se="fixed")
        assert known.se == pytest.approx(list(expected["se_calibration_known"].values()), rel=1e-4)


def least_squares(y, *columns, weights=1.0):
    design, root = np.column_stack([np.ones(len(y)), *columns]), np.sqrt(weights * np.ones(len(y)))
    return np.linalg.lstsq(design * root[:, None], y * root)[0]


def by_rows(method, data, main=slice(None), rows=slice(None)):
    sample = data.calibration
    x, w, z = sample.x[rows], sample.w[rows], sample.z[rows]
    if method == "ca":
        intercept, slope = least_squares(w, x)
        predicted = (data.w - intercept) / slope
    elif method == "rp":
        predicted = np.polyval(least_squares(x, w)[::-1], data.w)
    else:
        a = least_squares(x, w, z)
        if method == "wrc":
            power = least_squares(np.log((x - a[0] - a[1] * w - z @ a[2:]) ** 2), np.log(w**2))[1]
            a = least_squares(x, w, z, weights=(w**2) ** -power)
        predicted = a[0] + a[1] * data.w + data.z @ a[2:]
    return least_squares(data.y[main, 0], predicted[main], data.z[main])


@pytest.fixture
def study():
    return calibration_study(default_rng(2), mean_x=4, alpha=0.4, gamma_x=1, covariate="normal", rho=0.5)[0]


@pytest.mark.parametrize("method", ["ca", "rc", "rp", "wrc"])
def test_estimate_and_bootstrap_equal_explicit_refits(study, method, monkeypatch):
    rng = default_rng(3)
    picks = {size: rng.integers(size, size=(20, size)) for size in (100, 400)}
    counts = {size: np.array([np.bincount(row, minlength=size) for row in rows], float) for size, rows in picks.items()}
    monkeypatch.setattr(bootstrap, "row_counts", lambda rng, size, resamples: counts[size])
    main, rows = np.argsort(study.y[:, 0]), np.argsort(study.calibration.y[:, 0])
    refits = [by_rows(method, study, main[i], rows[j]) for i, j in zip(picks[400], picks[100], strict=True)]
    settings = {"se": "bootstrap", "rows": "main", "resamples": 20}
    fit = getattr(calibration, method)(study, rng, **settings)
    assert fit.estimate == pytest.approx(by_rows(method, study))
    assert fit.covariance == pytest.approx(np.cov(refits, rowvar=False))
    mean = getattr(calibration, method)(study, rng, **settings, bootstrap_mean=True)
    assert mean.estimate == pytest.approx(np.mean(refits, axis=0))


@pytest.mark.parametrize("method", ["ca", "rc", "rp"])
@pytest.mark.parametrize("design", ["external", "summary"])
def test_delta_method_and_bootstrap_agree_in_a_large_study(method, design):
    data, _ = calibration_study(
        default_rng(4), calibration=design, calibration_has_z=True, covariate="normal", rho=0.5, mean_x=3, gamma_x=2,
        beta=2, sigma2=1, main_size=1500, calibration_size=1000,
    )  # fmt: skip
    fit = getattr(calibration, method)
    assert fit(data, default_rng(5), se="bootstrap", resamples=1000).se == pytest.approx(fit(data).se, rel=0.1)


@pytest.mark.parametrize(("average", "part"), [("erc", "rc"), ("werc", "wrc")])
def test_separate_weights_are_inverse_variances(study, average, part):
    settings = {"se": "bootstrap", "rows": "main"}
    a, b = getattr(calibration, part)(study, default_rng(1), **settings), calibration.ls_calib(study)
    fit = getattr(calibration, average)(study, default_rng(1), weights="separate", **settings)
    assert fit.se**-2 == pytest.approx(a.se**-2 + b.se**-2)
    assert fit.estimate == pytest.approx((a.estimate / a.se**2 + b.estimate / b.se**2) * fit.se**2)
    assert not fit.message[0]


def test_known_flaws_are_announced(study):
    assert "SE is too small" in calibration.erc(study).message[0]
    without = replace(study, calibration=replace(study.calibration, y=None, z=None))
    assert "use mi_ec" in calibration.rc(without).message[0]
    assert calibration.rc(without).estimate == pytest.approx(calibration.rp(without).estimate)


@pytest.mark.parametrize("method", ["naive", "ls_calib", "ca", "rc", "wrc", "erc"])
def test_several_outcomes_equal_separate_fits(study, method):
    sample, fit = study.calibration, getattr(calibration, method)

    def with_outcomes(names, make):
        names = replace(study.names, outcomes=names)
        return replace(study, names=names, y=make(study.y), calibration=replace(sample, y=make(sample.y)))

    both = fit(with_outcomes(("a", "b"), lambda y: np.hstack([y, y**2])), default_rng(1))
    alone = fit(with_outcomes(("b",), np.square), default_rng(1))
    assert both.targets[3:] == ("b:intercept", "b:gamma_x", "b:gamma_z")
    assert both.estimate[3:] == pytest.approx(alone.estimate)
    if method != "wrc":
        assert both.se[3:] == pytest.approx(alone.se)
