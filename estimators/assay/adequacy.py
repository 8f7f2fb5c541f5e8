"""Whether a fitted curve can be used: it must move, should fit the standards, and should not turn back."""

import warnings

import numpy as np

from simstudy.core import FitError
from simstudy.core.types import Floats
from simstudy.data.assay import Assay

from .curve import Curve
from .likelihood import ALPHA_LIMIT
from .standards import Standards

TREND_LEVEL, MISFIT_LEVEL = 0.05, 0.005


def check_trend(standards: Standards, alpha: float) -> None:
    """Raise `FitError` unless the mean, left unpenalised, beats a constant in a weighted F test."""
    p = standards.columns
    constant = np.ones((len(standards.levels.x), 1))
    fitted = _rss(standards, alpha, standards.basis(standards.levels.x))
    p_value = _f_test(_rss(standards, alpha, constant), fitted, p - 1, standards.rows - p)
    if not p_value < TREND_LEVEL:
        raise FitError(
            f"the fitted mean does not clearly change with the concentration (p = {p_value:.2g}), so it "
            "cannot convert readings",
            "flat",
        )


def review(standards: Standards, curve: Curve) -> dict[str, float]:
    """Warn of a mean that misses the standards or turns back. Returns the diagnostics."""
    x = np.unique(np.linspace(standards.levels.x[:-1], standards.levels.x[1:], 9))
    heights = curve.mean(x)
    heights *= 1 if heights[-1] >= heights[0] else -1
    setback = (np.maximum.accumulate(heights) - heights) / curve.sd(x)
    if setback.max() > 1:
        turn = x[heights[: setback.argmax()].argmax()]
        warnings.warn(f"the fitted curve turns back near {turn:.3g}, so a reading can have two solutions", stacklevel=3)
    p_value = _lack_of_fit(standards, float(curve.components.alpha.mean()))
    if p_value is None:
        return {}
    if p_value < MISFIT_LEVEL:
        warnings.warn(
            f"the mean does not fit the standards (p = {p_value:.1g}): use a more flexible one, or a narrower range",
            stacklevel=3,
        )
    return {"lack_of_fit_p": p_value}


def misfit_p(data: Assay, curve: Curve) -> float | None:
    """A keener test than that of `review`, of whether the mean misses the standards. None if there is no test.

    A fit can hide a misfit by taking it for an SD that grows. So the SD comes from the wider model here: one with a
    further column, and one with a mean for each standard. Each F test is averaged over that model's posterior of alpha.
    """
    if curve.basis.knots or data.known_curve is not None:
        return None
    standards = Standards.with_basis(data, curve.basis, curve.sd_floor)
    x, rows, p = standards.levels.x, standards.rows, standards.columns
    design = standards.basis(x)
    wider = [np.column_stack([design, standards.basis.next_column(x)])] if len(x) > p else []
    if len(x) > p + 1 and rows - len(x) >= 3:
        wider.append(np.eye(len(x)))
    p_values = [_averaged_f_test(standards, design, columns) for columns in wider]
    return min(min(p_values) * len(p_values), 1.0) if p_values else None


def _averaged_f_test(standards: Standards, design: Floats, wider: Floats) -> float:
    df, extra = standards.rows - wider.shape[1], wider.shape[1] - design.shape[1]
    heights, p_values = [], []
    for alpha in np.linspace(-ALPHA_LIMIT, ALPHA_LIMIT, 81):
        rss = max(_rss(standards, alpha, wider), 1e-300)
        root = np.exp(-alpha * standards.log_x) * np.sqrt(standards.levels.counts)
        pivots = np.abs(np.linalg.qr(wider * root[:, None])[1].diagonal())
        heights.append(-df / 2 * np.log(rss) - np.log(pivots).sum())
        p_values.append(_f_test(_rss(standards, alpha, design), rss, extra, df))
    return float(np.average(p_values, weights=np.exp(np.array(heights) - max(heights))))


def _lack_of_fit(standards: Standards, alpha: float) -> float | None:
    """A polynomial against the levels' own means or, with few repeats, against one of the next degree."""
    x, rows, p = standards.levels.x, standards.rows, standards.columns
    if standards.knots or len(x) == p:
        return None
    design = standards.basis(x)
    fitted = _rss(standards, alpha, design)
    if rows - len(x) >= 3:
        return _f_test(fitted, _rss(standards, alpha, None), len(x) - p, rows - len(x))
    wider = np.column_stack([design, standards.basis.next_column(x)])
    return _f_test(fitted, _rss(standards, alpha, wider), 1, rows - p - 1)


def _rss(standards: Standards, alpha: float, design: Floats | None) -> float:
    """The weighted residual sum of squares; with no design, that about the levels' own means."""
    levels, weights = standards.levels, np.exp(-2 * alpha * standards.log_x)
    within = float(weights @ levels.squares)
    if design is None:
        return within
    root = np.sqrt(weights * levels.counts)
    q = np.linalg.qr(design * root[:, None])[0]
    residuals = root * levels.means - q @ (q.T @ (root * levels.means))
    return within + float(residuals @ residuals)


def _f_test(smaller: float, larger: float, extra: int, df: int) -> float:
    from scipy.special import fdtrc

    return float(fdtrc(extra, df, max(smaller - larger, 0) / extra / (larger / df))) if larger > 0 else 0.0
