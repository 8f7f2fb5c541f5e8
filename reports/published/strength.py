"""How much a verdict means: what a run shows to be unstable, margins too wide to test anything, and chance."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core import InputError

from ..measures.averaging import Cells
from ..measures.known import KnownMeasures
from ..measures.measure import Scope
from .comparison import AGREES, Z_LIMIT, compare
from .figures import COLUMNS

FRAGILE = "In this run 1% of the replicates decide the figure, so neither it nor its Monte Carlo SE can be trusted."
IMPROPER = "The fits of this run report an improper posterior, so the figure depends on the chains' start and length."
WIDE = "The margin of agreement is so wide that a very different figure would pass too."
# Measures of spread, and those of position that are in the same units as the estimates.
SPREADS = (
    "empirical_se", "empirical_variance", "model_se", "mean_variance", "median_variance", "mse", "rmse",
    "median_abs_error",
)  # fmt: skip
POSITIONS = ("mean", "median", "bias", "abs_bias")
# A margin is too wide if it passes this share of the figure's own scale.
WIDE_SHARE = 0.5


@dataclass(frozen=True)
class Run:
    """What is needed of a run to judge printed figures by it.

    `cells` has the grid's cells and, if the table shows averages, those averages too; `sizes` says over how many cells
    each average is. `measured` computes some measures in all of them, and `fragile` has the key of each figure so far
    computed that a few replicates decide. `problems` counts the fits' messages.
    """

    cells: Cells
    sizes: Mapping[str, int]
    known: KnownMeasures
    measured: Callable[[list[str]], pd.DataFrame]
    fragile: Container[tuple[Any, ...]]
    problems: pd.DataFrame

    def judge(self, figures: pd.DataFrame, improper: Sequence[str]) -> pd.DataFrame:
        """Compare some figures, whose column `cell` says where each belongs, and qualify the verdicts."""
        measures = self._measures_for(figures)
        ran = set(measures[["condition", "estimator"]].itertuples(index=False, name=None))
        parts = []
        for (cell, estimator), own in figures.groupby(["cell", "estimator"], sort=False):
            if (cell, estimator) not in ran:
                raise InputError(f"{estimator} is not run in the cell '{cell}'")
            in_cell, place = measures[measures["condition"] == cell], {str(cell): self.cells[str(cell)]}
            compared = compare(own[COLUMNS], in_cell, place, self.known, self.sizes)
            parts.append(compared.reset_index().set_axis(own.index))
        return self.qualified(pd.concat(parts).loc[figures.index], improper)

    def _measures_for(self, figures: pd.DataFrame) -> pd.DataFrame:
        names = list(figures["measure"].unique())
        if any(self.known[name].scope is Scope.POSTERIOR for name in names):
            names.append("posterior_sd")
        return self.measured(list(dict.fromkeys(["converged", *names])))

    def qualified(self, figures: pd.DataFrame, improper: Sequence[str]) -> pd.DataFrame:
        """A comparison, with three more columns. `unstable` says why this run cannot pin the figure down, and `weak`
        why an agreement would mean little; both are otherwise empty. `by_chance` is the probability that the figure
        would differ if the paper had run just what we did."""
        counts = self._measures_for(figures).set_index(["condition", "estimator", "target", "measure"])["n"].to_dict()
        wandering = self._improper_fits(improper, counts)
        spreads = _printed_spreads(figures)
        unstable, weak, by_chance = [], [], []
        for figure in figures.to_dict("records"):
            fit = (figure["cell"], figure["estimator"])
            key = (*fit, figure["target"], figure["measure"])
            # The Monte Carlo SE of the difference between the two figures, as in the rule for agreement.
            run = counts[*fit, "", "converged"] / self.sizes.get(figure["cell"], 1)
            se = figure["mcse"] * math.sqrt(1 + run / _replicates(figure))
            unstable.append(IMPROPER if fit in wandering else FRAGILE if key in self.fragile else "")
            is_wide = _is_wide(figure, se, counts.get(key, 0), spreads.get(key[:3]))
            weak.append(unstable[-1] or (WIDE if is_wide else ""))
            by_chance.append(chance_of_differing(se, figure["half_unit"]))
        return figures.assign(unstable=unstable, weak=weak, by_chance=by_chance)

    def _improper_fits(self, improper: Sequence[str], counts: Mapping[Any, Any]) -> set[tuple[str, str]]:
        """Each cell and estimator for which most of the fits gave one of these messages."""
        reported: dict[tuple[str, str], int] = {}
        for problem in self.problems.to_dict("records"):
            if any(words in problem["message"] for words in improper):
                fit = (problem["condition"], problem["estimator"])
                reported[fit] = reported.get(fit, 0) + problem["count"]
        return {fit for fit, count in reported.items() if count > counts[*fit, "", "converged"] / 2}


def agrees_firmly(judged: pd.DataFrame) -> "pd.Series[bool]":
    return (judged["verdict"] == AGREES) & (judged["weak"] == "")


def chance_of_differing(se: float, half_unit: float) -> float:
    """The probability that z passes its limit through Monte Carlo error alone.

    The rule forgives half a unit, and the rounding error is uniform within that. So a normal error must pass the
    limit by a further distance that is uniform between 0 and one unit.
    """
    if not se > 0 or not math.isfinite(se):
        return 0.0
    reach = 2 * half_unit / se
    if reach < 1e-6:
        return 2 * _tail(Z_LIMIT)
    return 2 * (_tail_integral(Z_LIMIT) - _tail_integral(Z_LIMIT + reach)) / reach


def _tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def _tail_integral(z: float) -> float:
    """The integral of the normal tail probability, from z to infinity."""
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * _tail(z)


def _replicates(figure: Mapping[Any, Any]) -> float:
    return math.nan if pd.isna(figure["replicates"]) else float(figure["replicates"])


def _printed_spreads(figures: pd.DataFrame) -> dict[tuple[Any, ...], float]:
    """For each cell, estimator and target, how far the paper says that one estimate typically errs."""
    spreads: dict[tuple[Any, ...], float] = {}
    for figure in figures[figures["measure"].isin(["empirical_se", "rmse", "mse"])].to_dict("records"):
        most = max(figure["value"] + figure["half_unit"], 0.0)
        key = (figure["cell"], figure["estimator"], figure["target"])
        spreads[key] = max(spreads.get(key, 0.0), math.sqrt(most) if figure["measure"] == "mse" else most)
    return spreads


def _is_wide(figure: Mapping[Any, Any], se: float, n: int, printed_spread: float | None) -> bool:
    """A spread's scale is itself, and a position's is the printed spread. Any other's is the SD of one replicate."""
    margin = Z_LIMIT * se
    if figure["measure"] in SPREADS:
        return bool(margin + figure["half_unit"] > WIDE_SHARE * abs(figure["value"]))
    if figure["measure"] in POSITIONS and printed_spread is not None:
        return bool(margin > WIDE_SHARE * printed_spread)
    return bool(margin > WIDE_SHARE * figure["mcse"] * np.sqrt(n))
