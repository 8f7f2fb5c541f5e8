"""Combining the analyses of multiply imputed data sets."""

from typing import NamedTuple

import numpy as np

from simstudy.core import InputError
from simstudy.core.types import Floats


class Pooled(NamedTuple):
    """A value for each coefficient; `df` is that of its t interval."""

    estimate: Floats
    se: Floats
    df: Floats


def rubin(estimates: Floats, variances: Floats) -> Pooled:
    """Rubin's (1987) rules. Both arguments have a row for each imputation."""
    m = len(estimates)
    between = (1 + 1 / m) * estimates.var(axis=0, ddof=1)
    return combine(estimates.mean(axis=0), variances.mean(axis=0), [(between, m - 1)])


def nested(estimates: Floats, variances: Floats) -> Pooled:
    """Rubin's (2003) rules for nested imputations. The first two axes are the nest and the imputation in it."""
    m, n = estimates.shape[:2]
    between, within_nest = _nest_variances(estimates)
    components = [(between, m - 1.0)]
    if n > 1:
        components.append(((1 - 1 / n) * within_nest, m * (n - 1.0)))
    return combine(estimates.mean(axis=(0, 1)), variances.mean(axis=(0, 1)), components)


def reiter(estimates: Floats, variances: Floats) -> Pooled:
    """Reiter's (2008) rules, for when the rows that fit the imputation model are left out of the analysis.

    The axes are those of `nested`, with at least two imputations in a nest. The rule subtracts a variance;
    where the total is then not positive, the between-nest term stands alone.
    """
    m, n = estimates.shape[:2]
    if n < 2:
        raise InputError("Reiter's rule needs at least 2 imputations for each draw of the parameters")
    between, within_nest = _nest_variances(estimates)
    components = [(between, m - 1.0), (-(1 + 1 / n) * within_nest, m * (n - 1.0))]
    estimate, se, df = combine(estimates.mean(axis=(0, 1)), variances.mean(axis=(0, 1)), components)
    return Pooled(estimate, np.where(se > 0, se, np.sqrt(between)), np.where(se > 0, df, m - 1))


def _nest_variances(estimates: Floats) -> tuple[Floats, Floats]:
    """(1 + 1/m) times the variance of the m nest means, and the mean variance within a nest."""
    m, n = estimates.shape[:2]
    between = (1 + 1 / m) * estimates.mean(axis=1).var(axis=0, ddof=1)
    return between, estimates.var(axis=1, ddof=min(1, n - 1)).mean(axis=0)


def combine(estimate: Floats, within: Floats, components: list[tuple[Floats, float]]) -> Pooled:
    """Add estimated variance components, each with its df, to `within`; Satterthwaite's df for the total."""
    total = within + sum(component for component, _ in components)
    with np.errstate(divide="ignore", invalid="ignore"):
        df = total**2 / sum(component**2 / df for component, df in components)
        return Pooled(estimate, np.sqrt(total), df)
