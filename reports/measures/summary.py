"""From a replicate table to a row for each measure."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from .definitions import PERFORMANCE, POSTERIOR, Fits, Measure, fragile, rate
from .problems import COLUMNS as PROBLEM_COLUMNS
from .problems import problems_of

KEYS = ["condition", "estimator", "target", "measure"]
COLUMNS = [*KEYS, "value", "mcse", "n"]
NUMBERS = [field.name for field in fields(Fits)]
NEEDED = ["condition", "replicate", "estimator", "target", *NUMBERS, "status", "message"]


@dataclass(frozen=True)
class Summary:
    """`measures` has the columns of summary.csv, and `problems` is as from `problems_of`.

    `fragile` maps the key of each figure that a few replicates decide to the measure to read instead.
    """

    measures: pd.DataFrame
    problems: pd.DataFrame
    fragile: dict[tuple[Any, ...], str]


def summary_of(scenario: str, frames: Iterable[pd.DataFrame], posterior: bool = False) -> Summary:
    """Summarise replicate rows. No cell may be split between two frames."""
    measures, problems = [], []
    wild: dict[tuple[Any, ...], str] = {}
    for frame in frames:
        measures.append(measures_of(frame, POSTERIOR if posterior else PERFORMANCE, wild))
        problems.append(problems_of(frame))
    table = _joined(measures, COLUMNS)
    table.insert(0, "scenario", scenario)
    return Summary(table, _joined(problems, PROBLEM_COLUMNS), wild)


def _joined(frames: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=columns)


@np.errstate(over="ignore", invalid="ignore")
def measures_of(
    frame: pd.DataFrame, wanted: Mapping[str, Measure], wild: dict[tuple[Any, ...], str] | None = None
) -> pd.DataFrame:
    """The wanted measures of each cell, estimator and target, and the two of each estimator's whole fit.

    The fragile ones are added to `wild`.
    """
    found: list[tuple[Any, ...]] = []
    columns = {name: frame[name].to_numpy(dtype=float) for name in NUMBERS}
    replicate, ok = frame["replicate"].to_numpy(), (frame["status"] == "ok").to_numpy()
    codes, targets = pd.factorize(frame["target"])
    for (condition, estimator), rows in groups_of(frame, ["condition", "estimator"]):
        run, fit = np.unique(replicate[rows], return_inverse=True)
        converged = np.bincount(fit, ok[rows], len(run)) > 0
        # A wholly failed fit has a row for every true value, even those that the estimator never gives.
        given = codes[rows[converged[fit]]] if converged.any() else codes[rows]
        for code in pd.unique(given):
            own = rows[codes[rows] == code]
            fits = Fits(**{name: values[own] for name, values in columns.items()})
            found += [(condition, estimator, targets[code], *row) for row in _figures(wanted, fits, ok[own].any())]
            if wild is not None:
                wild |= {(condition, estimator, targets[code], name): other for name, other in fragile(fits).items()}
        has_se = np.bincount(fit, ~np.isnan(columns["se"][rows]), len(run)) > 0
        found.append((condition, estimator, "", "converged", *rate(converged)))
        found.append((condition, estimator, "", "se_available", *rate(has_se)))
    return pd.DataFrame(found, columns=COLUMNS)


def groups_of(frame: pd.DataFrame, keys: list[str]) -> list[tuple[Any, Any]]:
    """Each combination of the keys with its row numbers, in order of first appearance."""
    indices = frame.groupby(keys, observed=True, sort=False).indices
    return sorted(indices.items(), key=lambda group: int(np.asarray(group[1])[0]))


def _figures(wanted: Mapping[str, Measure], fits: Fits, succeeded: bool) -> Iterator[tuple[Any, ...]]:
    """The measures that apply. With no success at all there is no telling which do, so all stand blank."""
    for name, measure in wanted.items():
        if measure.compute is not None:
            figure = measure.compute(fits)
            if figure.n or not succeeded:
                yield name, *figure
