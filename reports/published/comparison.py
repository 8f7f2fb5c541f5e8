"""Whether each printed figure agrees with the regenerated one."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core.values import pairs_of, text

from ..measures.averaging import Cells
from ..measures.known import KnownMeasures
from ..measures.measure import Measure, Scope
from ..measures.summary import COLUMNS as MEASURED
from .figures import COLUMNS

Z_LIMIT = 3.0
# A posterior summary has no replicates, and the printed ones come from a sampler of unknown length. Its
# mean and limits must be within the first share of the printed posterior SD, and its SD within the second.
POSTERIOR_LIMIT, POSTERIOR_SD_LIMIT = 0.25, 0.10
AGREES, DIFFERS, UNAVAILABLE = "agrees", "differs", "unavailable"
TOO_FEW = "This run has too few results to judge the figure."
ADDED = ["regenerated", "mcse", "z", "verdict"]


def compare(
    figures: pd.DataFrame,
    measures: pd.DataFrame,
    cells: Cells,
    known: KnownMeasures | None = None,
    sizes: Mapping[str, int] | None = None,
) -> pd.DataFrame:
    """A verdict for each figure whose cell and estimator were run, from the run's numbers alone.

    Where the measures are averages, `sizes` says over how many cells each is. The result is indexed by the condition
    of the cell that each figure belongs to.
    """
    declared = (known or KnownMeasures()).chosen(figures["measure"].unique())
    ours = measures[measures["estimator"].isin(figures["estimator"].unique())]
    regenerated = {row[:4]: row[4:] for row in zip(*(ours[name].tolist() for name in MEASURED), strict=True)}
    printed = [
        dict(zip(COLUMNS, row, strict=True)) for row in zip(*(figures[n].tolist() for n in COLUMNS), strict=True)
    ]
    cell_of = {condition: first_cell(condition, cells) for condition in {figure["condition"] for figure in printed}}
    spreads = {_place(figure): figure["value"] for figure in printed if figure["measure"] == "posterior_sd"}
    targets: dict[str, set[str]] = defaultdict(set)
    for _, estimator, target, _ in regenerated:
        if target:
            targets[estimator].add(target)
    rows, index = [], []
    for figure in printed:
        cell = cell_of[figure["condition"]]
        run = regenerated.get((cell, figure["estimator"], "", "converged"))
        if run is not None:
            printed_sd = spreads.get(_place(figure))
            measure = declared[figure["measure"]]
            figure["target"] = _target(figure, measure, list(targets[figure["estimator"]]))
            key = (cell, figure["estimator"], figure["target"])
            value, mcse, n = regenerated.get((*key, figure["measure"]), (np.nan, np.nan, 0))
            if measure.scope is Scope.POSTERIOR:
                sd = regenerated.get((*key, "posterior_sd"), [np.nan])[0] if printed_sd is None else printed_sd
                verdict = _judge_posterior(figure, value, sd)
            else:
                size = (sizes or {}).get(str(cell), 1)
                # A rate of 0 or 1 has an SE of 0, even where its measure was not declared a rate.
                is_extreme = mcse == 0 and value in (0, 1) and 0 <= figure["value"] <= 1
                is_pooled = is_extreme or (measure.is_rate and size == 1)
                verdict = _judge(figure, value, mcse, n, run[2] / size, is_pooled)
            rows.append([*(figure[name] for name in COLUMNS), value, *verdict])
            index.append(cell)
    result = pd.DataFrame(rows, columns=[*COLUMNS, *ADDED], index=pd.Index(index, name="cell"))
    result["replicates"] = result["replicates"].astype("Int64")
    return result


def _place(figure: Mapping[Any, Any]) -> tuple[str, str, str]:
    return figure["condition"], figure["estimator"], figure["target"]


def _target(figure: Mapping[Any, Any], measure: Measure, known: list[str]) -> str:
    """A measure of the whole fit has no target, and an estimator's only target need not be named."""
    if measure.scope is Scope.WHOLE_FIT:
        return ""
    return known[0] if len(known) == 1 and figure["target"] in ("", "NA") else str(figure["target"])


def first_cell(condition: str, cells: Cells) -> str | None:
    """The first cell that has every key and value of a published condition."""
    wanted = pairs_of(condition) or {}
    for name, values in cells.items():
        if all(key in values and _same(values[key], written) for key, written in wanted.items()):
            return name
    return None


def _same(value: Any, written: str) -> bool:
    if isinstance(value, bool) or value is None:
        return written.lower() in (text(value), str(value).lower())
    try:
        return (
            math.isclose(float(written), value, rel_tol=1e-13)
            if isinstance(value, int | float)
            else text(value) == written
        )
    except ValueError:
        return False


def _judge(
    figure: Mapping[Any, Any], value: float, mcse: float, n: int, run: float, is_pooled: bool
) -> tuple[float, float, str]:
    """The Monte Carlo SE used, z, and the verdict. The printed figure has Monte Carlo error too."""
    theirs = figure["replicates"]
    if n and is_pooled:
        pooled = (value * run + figure["value"] * theirs) / (run + theirs)
        mcse = math.sqrt(max(pooled * (1 - pooled), 0) / n)
    if not (math.isfinite(value) and math.isfinite(mcse)):
        return mcse, math.nan, UNAVAILABLE
    gap = max(0.0, abs(value - figure["value"]) - figure["half_unit"])
    if not mcse:
        return (mcse, math.inf, DIFFERS) if gap else (mcse, 0.0, AGREES)
    z = gap / (mcse * math.sqrt(1 + run / theirs))
    return mcse, z, AGREES if z <= Z_LIMIT else DIFFERS


def _judge_posterior(figure: Mapping[Any, Any], value: float, printed_sd: float) -> tuple[float, float, str]:
    if not math.isfinite(value + printed_sd):
        return math.nan, math.nan, UNAVAILABLE
    limit = printed_sd * (POSTERIOR_SD_LIMIT if figure["measure"] == "posterior_sd" else POSTERIOR_LIMIT)
    return math.nan, math.nan, AGREES if abs(value - figure["value"]) <= limit else DIFFERS
