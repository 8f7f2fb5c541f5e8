"""From a replicate table to a row for each measure."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simstudy.core.types import Ints

from .definitions import wildness
from .figures import Figure
from .fits import Fits
from .measure import Measure, Scope

KEYS = ["condition", "estimator", "target", "measure"]
COLUMNS = [*KEYS, "value", "mcse", "n"]


class Measured(NamedTuple):
    """One figure under its `KEYS`, with the replicates that its influence values belong to.

    `robust` is the measure to read instead, if a few wild replicates decide this one.
    """

    key: tuple[str, str, str, str]
    figure: Figure
    replicate: Ints
    robust: str | None = None


@dataclass(frozen=True)
class Summary:
    """`measures` has the columns of summary.csv, and `problems` is as from `problems_of`.

    `fragile` maps the key of each figure that a few replicates decide to the measure to read instead.
    """

    measures: pd.DataFrame
    problems: pd.DataFrame
    fragile: dict[tuple[Any, ...], str]


def measured(all_fits: Iterable[Fits], wanted: Mapping[str, Measure]) -> Iterator[Measured]:
    """The wanted measures that apply to each estimator's fits. Relative ones are left to `paired`."""
    of_whole_fit = {name: measure for name, measure in wanted.items() if measure.scope is Scope.WHOLE_FIT}
    of_target = {name: m for name, m in wanted.items() if m.scope in (Scope.TARGET, Scope.POSTERIOR)}
    can_be_wild = any(measure.if_wild_estimates or measure.if_wild_variances for measure in wanted.values())
    for fits in all_fits:
        is_whole_fit, is_absent = fits.key[2] == "", bool((fits.rows < 0).all())
        # With no success at all there is no telling which measures apply, so all stand blank.
        keeps_blanks = not is_whole_fit and not fits.ok.any()
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            wild = wildness(fits) if can_be_wild and not is_whole_fit else (False, False)
            figures = {
                name: measure.compute(fits)
                for name, measure in (of_whole_fit if is_whole_fit else of_target).items()
                if measure.counts_absence or not is_absent
            }
        for name, figure in figures.items():
            if figure.n or keeps_blanks:
                yield Measured((*fits.key, name), figure, fits.replicate, _robust(wanted[name], *wild))


def _robust(measure: Measure, has_wild_estimates: bool, has_wild_variances: bool) -> str | None:
    if has_wild_variances and measure.if_wild_variances:
        return measure.if_wild_variances
    return measure.if_wild_estimates if has_wild_estimates else None


def tabulated(found: Iterable[Measured]) -> tuple[pd.DataFrame, dict[tuple[Any, ...], str]]:
    """The figures as rows of `COLUMNS`, and the robust measure for each that a few replicates decide."""
    rows, fragile = [], {}
    for key, figure, _, robust in found:
        rows.append((*key, figure.value, figure.mcse, figure.n))
        if robust:
            fragile[key] = robust
    return pd.DataFrame(rows, columns=COLUMNS), fragile
