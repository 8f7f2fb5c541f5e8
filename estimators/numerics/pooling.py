"""Combining the analyses of multiply imputed data sets."""

from typing import NamedTuple

import numpy as np

from simstudy.data.types import Floats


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


def combine(estimate: Floats, within: Floats, components: list[tuple[Floats, float]]) -> Pooled:
    """Add estimated variance components, each with its df, to `within`; Satterthwaite's df for the total."""
    total = within + sum(component for component, _ in components)
    with np.errstate(divide="ignore", invalid="ignore"):
        df = total**2 / sum(component**2 / df for component, df in components)
        return Pooled(estimate, np.sqrt(total), df)
