"""Checks of a validation sample, for the linear and logistic families."""

from collections.abc import Collection, Iterator

import numpy as np
from scipy.special import fdtrc

from simstudy.core.types import Floats
from simstudy.data.calibration import CalibrationSample, CalibrationStudy, CalibrationSummary

from .checklist import Check
from .readings import not_skewed
from .statistics import chosen_on, rank_correlation, relation, residuals, skewness, variance_ratio

# The methods, by what they take from the validation sample.
ERROR_MODEL = {"ca", "rc_error_model", "simex"}
CALIBRATION_LINE = {"rc", "wrc", "erc", "werc", "rp"}
SAMPLERS = {"mind0", "mind0_proper", "mind_alpha", "mind_alpha_proper", "smind_alpha", "smind_alpha_proper"}
IMPUTATIONS = SAMPLERS | {"mi_ec", "mi_ec_nested"}
# These take the surrogate to be unrelated to the outcome, given the truth.
NONDIFFERENTIAL = ERROR_MODEL | CALIBRATION_LINE | IMPUTATIONS


def validation_checks(study: CalibrationStudy, *, logistic: bool) -> Iterator[Check]:
    sample, names = study.calibration, study.names
    if sample.size < 2:
        return
    y, w, z = study.y, study.w, study.z
    if isinstance(sample, CalibrationSample) and sample.y is not None and sample.z is not None:
        y, w, z = np.vstack([y, sample.y]), np.append(w, sample.w), np.vstack([z, sample.z])
        yield from _internal(study, sample, y, w, z, logistic)
    else:
        yield from _external(study, logistic)
    # A logistic calibration needs the truth's mean to be a line in the surrogate. A linear one does not.
    usual = y[:, 0] == 0 if logistic else np.ones(len(w), dtype=bool)
    needing_normal = {"rc", "rc_error_model"} if logistic else SAMPLERS
    remedy = ", or compare with simex" if logistic else f", or use {'mi0' if study.is_internal else 'rc'}"
    yield not_skewed(names.surrogate, residuals(w[usual], z[usual]), needing_normal, remedy)
    if isinstance(sample, CalibrationSample):
        yield from _error_shape(study, sample, logistic)


def not_dichotomised(name: str, raw: Floats, transformed: Floats, *, can_impute: bool) -> Check:
    """A term must keep the order of the surrogate. One that merges different readings makes the error differential."""
    distinct, first = np.unique(raw, return_index=True)
    steps = np.diff(transformed[first])
    remedy = "analyse the covariate as it was measured" + (", or use mi0" if can_impute else "")
    return Check(
        f"{name} keeps the order of the readings",
        None,
        f"{name} gives different readings the same value, as a cut-off does, which relates its error to the "
        f"outcome: {remedy}",
        NONDIFFERENTIAL,
        # A few steps of 0 are readings that differ only by rounding.
        matters=len(distinct) > 2 and bool(min(np.mean(steps <= 0), np.mean(steps >= 0)) > 0.02),
    )


def not_two_groups(study: CalibrationStudy) -> Check:
    """A cut-off that was applied before the file was saved. An internal sample tests its effect, and needs no rule."""
    sample, names = study.calibration, study.names
    columns = [study.w, sample.x] if isinstance(sample, CalibrationSample) else [study.w]
    return Check(
        f"{names.true} is a measurement, not yes/no",
        None,
        f"{names.true} or its surrogate takes only two values, and if a cut-off made them, the error is related to the "
        "outcome: give the measurement behind it, or validate within the main study, where that is tested",
        NONDIFFERENTIAL,
        matters=any(len(np.unique(column)) == 2 for column in columns),
    )


def _external(study: CalibrationStudy, logistic: bool) -> Iterator[Check]:
    """The population is like a case-control study's controls, or like a whole cohort. To match either will do."""
    summary = study.summarised().calibration
    assert isinstance(summary, CalibrationSummary)
    candidates = [np.ones(len(study.w), dtype=bool)]
    if logistic:
        candidates.append(study.y[:, 0] == 0)
    versions = [list(_compared(study, summary, study.w[rows], study.z[rows])) for rows in candidates]
    for same_check in zip(*versions, strict=False):
        yield min(same_check, key=lambda check: (check.matters, -(check.p_value or 0)))


def same_spread(
    name: str, main: Floats, df: int, variance: float, other_df: int, methods: Collection[str], remedy: str
) -> Check:
    """Whether a calibration sample's surrogate, with this `variance`, varies as the `main` residuals do."""
    found = variance_ratio(main, df, variance, other_df)
    return Check(
        f"{name} varies as much in the calibration sample as in the main one",
        found.p_value,
        f"the variance of {name} in the calibration sample is {found.size:.2f} times that in the main sample, so the "
        f"calibration does not carry over: use {remedy}, which takes only the error model from that sample",
        methods,
        matters=found.matters,
    )


def _compared(study: CalibrationStudy, other: CalibrationSummary, w: Floats, z: Floats) -> Iterator[Check]:
    """The surrogate's regression on the covariates that both samples have."""
    names, methods = study.names, CALIBRATION_LINE | IMPUTATIONS
    z = z[:, : len(other.mean) - 2]
    scale, q = z.std(axis=0), z.shape[1]
    if min(len(w), other.size) < q + 4 or not (scale > 0).all():
        return
    centred = (z - z.mean(axis=0)) / scale
    own_inverse = np.linalg.pinv(centred.T @ centred)
    own_slopes, own = own_inverse @ centred.T @ w, residuals(w, z)
    products = other.covariance[1:, 1:] * (other.size - 1) / np.outer(np.append(1, scale), np.append(1, scale))
    inverse = np.linalg.pinv(products[1:, 1:])
    slopes = inverse @ products[1:, 0]
    own_df, df = len(w) - q - 1, other.size - q - 1
    own_variance, variance = own @ own / own_df, (products[0, 0] - slopes @ products[1:, 0]) / df
    yield same_spread(names.surrogate, own, own_df, variance, df, methods, "rc_error_model")
    if not min(own_variance, variance) > 0:
        return

    # These two leave the true covariate's own coefficient alone.
    terms = len(names.covariates) + 2
    place = (other.mean[2:] - z.mean(axis=0)) / scale
    gap = other.mean[1] - w.mean() - own_slopes @ place
    gap_variance = variance / other.size + own_variance * (1 / len(w) + place @ own_inverse @ place)
    yield Check(
        f"{names.surrogate} has the same mean in both samples",
        _f_tail(gap**2 / gap_variance, 1, min(df, own_df)),
        f"the mean of {names.surrogate} differs by {abs(gap):.3g} between the two samples, which biases the intercept: "
        "use rc_error_model",
        methods,
        names.targets[::terms],
    )
    if q:
        change = slopes - own_slopes
        statistic = change @ np.linalg.pinv(variance * inverse + own_variance * own_inverse) @ change
        yield Check(
            f"{names.surrogate} has the same relation to the covariates in both samples",
            _f_tail(statistic, q, min(df, own_df)),
            f"{names.surrogate} is related to the covariates differently in the two samples, which biases their "
            "coefficients: use rc_error_model",
            methods,
            [target for j, target in enumerate(names.targets) if j % terms != 1],
        )


def _f_tail(statistic: float, extra: int, df: int) -> float:
    return float(fdtrc(extra, df, statistic / extra))


def _internal(
    study: CalibrationStudy, sample: CalibrationSample, y: Floats, w: Floats, z: Floats, logistic: bool
) -> Iterator[Check]:
    """`y`, `w` and `z` are everybody's, with the validation sample last."""
    names = study.names
    assert sample.y is not None
    assert sample.z is not None
    yield Check(
        f"the error of {names.surrogate} is unrelated to the outcome",
        relation(sample.w, sample.y, np.column_stack([sample.x, sample.z])),
        f"{names.surrogate} is related to the outcome even given {names.true}, so its error is differential: "
        + ("analyse the validated rows alone" if logistic else "use mi0"),
        NONDIFFERENTIAL,
    )
    if len(study.w) == 0:
        return
    chosen = (np.arange(len(w)) >= len(study.w)).astype(np.float64)
    on_outcome, on_surrogate = chosen_on(chosen, y, w[:, None], z), chosen_on(chosen, w[:, None], y, z)
    yield Check(
        "the validation sample was not chosen on the outcome",
        on_outcome,
        "the validation sample was chosen on the outcome, which distorts the calibration: use rc_error_model",
        CALIBRATION_LINE | {"ls_calib"},
    )
    yield Check(
        f"the validation sample was not chosen on {names.surrogate}",
        on_surrogate,
        f"the validation sample was chosen on {names.surrogate}, which distorts its error model: use rc",
        ERROR_MODEL,
    )
    if not logistic:
        # Imputation allows for either choice, but only as far as its normal model is right.
        skew = skewness(residuals(w, z))
        remedy = "rc_error_model" if on_outcome < on_surrogate else "rc"
        yield Check(
            f"the validation sample is a random one, or {names.surrogate} is not skewed",
            float(np.max([np.minimum(2 * np.minimum(on_outcome, on_surrogate), 1), skew.p_value])),
            f"the validation sample is no random one and {names.surrogate} is skewed, so a normal model imputes "
            f"{names.true} wrongly: analyse it on a scale such as the log, or use {remedy}",
            IMPUTATIONS | {"mi0"},
            matters=skew.matters,
        )


def _error_shape(study: CalibrationStudy, sample: CalibrationSample, logistic: bool) -> Iterator[Check]:
    names = study.names
    errors = residuals(sample.w, sample.x if sample.z is None else np.column_stack([sample.x, sample.z]))
    if not errors.std() > 1e-6 * sample.w.std():
        return
    needing_normal = {"rc", "rc_error_model", "simex"} if logistic else SAMPLERS
    found = rank_correlation(np.abs(errors), sample.x)
    yield Check(
        f"the error of {names.surrogate} is the same at every level",
        found.p_value,
        f"the error of {names.surrogate} changes with {names.true}, and this method takes it to be constant: analyse "
        "both on a scale such as the log" + ("" if logistic else ", or use mind_alpha"),
        needing_normal if logistic else {"mind0", "mind0_proper"},
        matters=found.matters,
    )
    yield not_skewed(f"the error of {names.surrogate}", errors, needing_normal)
