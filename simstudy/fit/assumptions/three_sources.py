"""Checks of the measurement model of two reports, x and y, and a marker z.

Given the covariates, the three sources share only the true exposure. So with c for their residual covariances, the
reports' slopes on it are in the ratio c_xz / c_yz, and their error variances are c_xx - c_xy c_xz / c_yz and
c_yy - c_xy c_yz / c_xz. The tests multiply out those ratios, so that a weak marker costs power and not level.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from simstudy.core.options import option
from simstudy.core.types import Bools, Floats
from simstudy.data.sources import ExposureSources

from .checklist import Check
from .readings import not_skewed, not_yes_no
from .statistics import wald

MODELS = {"bayes_anchored", "bayes", "em"}
PAIRS = ((0, 0), (1, 1), (0, 1), (0, 2), (1, 2))
LEAST_RECORDS = 20
LEAST_CORRELATION = 0.05


class Moments(NamedTuple):
    """One group's covariances of `PAIRS`, and then the coefficients of x and of y on the covariates.

    `influence` and `residuals` have a row for everybody, which is 0 outside the group or where a source is missing.
    """

    values: Floats
    influence: Floats
    residuals: Floats


def source_checks(study: ExposureSources, kappa: tuple[float, float], *, common_bias: bool) -> Iterator[Check]:
    x, y, _ = study.sources
    for name, values in zip(study.sources[:2], study.values.T, strict=False):
        yield not_yes_no(name, values, MODELS, "give the measurement behind it")
    controls, cases = _moments(study, ~study.case), _moments(study, study.case)
    if controls is None or cases is None:
        yield Check("the measurement model fits", np.nan, "", MODELS)
        return
    groups, residuals = (controls, cases), controls.residuals + cases.residuals
    for name, left, values in zip(study.sources, residuals.T, study.values.T, strict=True):
        yield not_skewed(name, left[~np.isnan(values)], MODELS)

    def kappa_gap(values: Any, d: int) -> Any:
        xx, yy, xy, xz, yz = values[:5]
        return np.array([(yy - kappa[d] ** 2 * xx) * xz * yz - xy * (yz**2 - kappa[d] ** 2 * xz**2)])

    yield Check(
        f"the error SDs of {y} and {x} are in the ratio kappa",
        _test(study, groups, kappa_gap),
        f"the error SDs of {y} and {x} are not in the ratio kappa: give {_estimated_kappa(groups)}",
        MODELS,
    )
    if common_bias and study.anchor is not None:
        known = study.anchor.coefficients(study.w_names)[:, :-1]

        def bias_gap(values: Any, d: int) -> Any:
            of_x, of_y = values[5:].reshape(2, -1) - known[d]
            return of_x * values[4] - of_y * values[3]

        yield Check(
            f"{x} and {y} share their intercept and covariate effects",
            _test(study, groups, bias_gap),
            f"{x} and {y} do not share their intercept and covariate effects: add the setting common_bias=false",
            MODELS,
        )
    if study.sets is not None:
        yield _sets_do_not_matter(study, residuals)


def _moments(study: ExposureSources, group: Bools) -> Moments | None:
    """Each is from all the records that have what it needs. None if there are too few."""
    design = np.column_stack([np.ones(len(group)), study.w])
    seen = ~np.isnan(study.values) & group[:, None]
    if min((seen[:, i] & seen[:, j]).sum() for i, j in PAIRS) < LEAST_RECORDS + design.shape[1]:
        return None
    residuals, coefficients, influences = np.zeros(seen.shape), [], []
    for k, rows in enumerate(seen.T):
        projection = np.zeros(design.shape)
        lengths = np.maximum(np.linalg.norm(design[rows], axis=0), 1e-300)
        projection[rows] = np.linalg.pinv(design[rows] / lengths).T / lengths
        coefficients.append(study.values[rows, k] @ projection[rows])
        residuals[rows, k] = study.values[rows, k] - design[rows] @ coefficients[k]
        influences.append(projection * residuals[:, k, None])
    both = np.column_stack([seen[:, i] & seen[:, j] for i, j in PAIRS])
    products = np.column_stack([residuals[:, i] * residuals[:, j] for i, j in PAIRS])
    covariances = products.sum(axis=0) / both.sum(axis=0)
    influence = np.where(both, products - covariances, 0) / both.sum(axis=0)
    return Moments(np.concatenate([covariances, *coefficients[:2]]), np.hstack([influence, *influences[:2]]), residuals)


def _test(study: ExposureSources, groups: tuple[Moments, Moments], gap: Callable[[Any, int], Any]) -> float:
    """The Wald test that `gap`, a polynomial in a group's moments, is zero in both groups."""
    values, influences = [], []
    for d, group in enumerate(groups):
        steps = 1e-100j * np.eye(len(group.values))
        derivative = np.array([gap(group.values + step, d).imag * 1e100 for step in steps])
        values.append(gap(group.values, d))
        influences.append(group.influence @ derivative)
    return wald(np.concatenate(values), np.hstack(influences), study.sets)


def _estimated_kappa(groups: tuple[Moments, Moments]) -> str:
    """The option that the moments suggest, for a message."""
    xx, yy, xy, xz, yz = np.array([group.values[:5] for group in groups]).T
    with np.errstate(all="ignore"):
        of_x, of_y = xx - xy * xz / yz, yy - xy * yz / xz
    if not (np.minimum(of_x, of_y) > 0).all():
        return f"another {option('kappa')}"
    controls, cases = np.sqrt(of_y / of_x)
    return f"{option('kappa')} (the data suggest {controls:.2g} for controls and {cases:.2g} for cases)"


def _sets_do_not_matter(study: ExposureSources, residuals: Floats) -> Check:
    """The measurement model takes people to be independent, so their residuals must be unrelated within sets."""
    assert study.sets is not None
    seen = ~np.isnan(study.values)
    scaled = residuals / np.maximum(np.sqrt((residuals**2).sum(axis=0) / seen.sum(axis=0)), 1e-300)
    scaled *= np.where(scaled.T @ scaled[:, 1] < 0, -1, 1)  # A marker may fall as the exposure rises.
    level = scaled.sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
    products = (np.bincount(study.sets, level) ** 2 - np.bincount(study.sets, level**2)).astype(np.float64)
    sizes = np.bincount(study.sets)
    correlation = products.sum() / max(sizes @ (sizes - 1), 1) / max(level.var(), 1e-300)
    return Check(
        "the exposure is unrelated within sets, given the covariates",
        wald(products.sum(keepdims=True), products[:, None]),
        f"people in one set have like exposures (correlation {correlation:.2f}), which the measurement model ignores: "
        f"give the matching variables in {option('covariates')}",
        MODELS,
        matters=bool(correlation > LEAST_CORRELATION),
    )
