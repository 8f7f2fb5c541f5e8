"""From a replicate table to a row for each measure, and a count of what went wrong."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from .measures import PERFORMANCE, POSTERIOR, Fits, Measure, rate

KEYS = ["condition", "estimator", "target", "measure"]
NUMBERS = [field.name for field in fields(Fits)]
NEEDED = ["condition", "replicate", "estimator", "target", *NUMBERS, "status", "message"]


@dataclass(frozen=True)
class Summary:
    """`measures` has the columns of summary.csv.

    `problems` counts replicates by condition, estimator, status and message; its status is ``ok`` for
    a fit that only warned or lacks a standard error. Messages that differ only in their numbers count
    as one, and `example` is the first replicate that had it.
    """

    measures: pd.DataFrame
    problems: pd.DataFrame


def summarise(scenario: str, frames: Iterable[pd.DataFrame], posterior: bool = False) -> Summary:
    """Summarise replicate rows. No cell may be split between two frames."""
    measures, problems, wanted = [], [], POSTERIOR if posterior else PERFORMANCE
    for frame in frames:
        found: list[tuple[Any, ...]] = []
        columns = {name: frame[name].to_numpy(dtype=float) for name in NUMBERS}
        replicate, ok = frame["replicate"].to_numpy(), (frame["status"] == "ok").to_numpy()
        codes, targets = pd.factorize(frame["target"])
        troubled = ~ok | (frame["message"] != "").to_numpy()
        for (condition, estimator), rows in _groups(frame):
            for code in pd.unique(codes[rows]):
                own = rows[codes[rows] == code]
                # A failed fit has rows for every true value, also those that the estimator never gives.
                if ok[own].any() or not ok[rows].any() or np.isin(replicate[own], replicate[rows[ok[rows]]]).any():
                    fits = Fits(**{name: values[own] for name, values in columns.items()})
                    found += [
                        (condition, estimator, targets[code], *row) for row in _figures(wanted, fits, ok[own].any())
                    ]
            run = np.unique(replicate[rows])
            for measure, has in (("converged", ok[rows]), ("se_available", ~np.isnan(columns["se"][rows]))):
                found.append((condition, estimator, "", measure, *rate(np.isin(run, replicate[rows[has]]))))
            if troubled[rows].any():
                problems += [(condition, estimator, *row) for row in _problems(frame.iloc[rows[troubled[rows]]])]
        measures.append(pd.DataFrame(found, columns=[*KEYS, "value", "mcse", "n"]))
    table = pd.concat(measures, ignore_index=True) if measures else pd.DataFrame(columns=[*KEYS, "value", "mcse", "n"])
    table.insert(0, "scenario", scenario)
    columns_of_problems = ["condition", "estimator", "status", "message", "count", "example"]
    return Summary(table, pd.DataFrame(problems, columns=columns_of_problems))


def _groups(frame: pd.DataFrame) -> list[tuple[Any, Any]]:
    """Each condition and estimator with its row numbers, in order of first appearance."""
    indices = frame.groupby(["condition", "estimator"], observed=True, sort=False).indices
    return sorted(indices.items(), key=lambda group: int(group[1][0]))


def _figures(wanted: dict[str, Measure], fits: Fits, succeeded: bool) -> Iterator[tuple[Any, ...]]:
    """The measures that apply. With no success at all there is no telling which do, so all stand blank."""
    for name, measure in wanted.items():
        if measure.compute is not None:
            with np.errstate(over="ignore", invalid="ignore"):
                figure = measure.compute(fits)
            if figure.n or not succeeded:
                yield name, *figure


def _problems(rows: pd.DataFrame) -> list[tuple[str, str, int, int]]:
    distinct = rows[["replicate", "status", "message"]].drop_duplicates()
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], tuple[str, int]] = {}
    for replicate, status, message in distinct.itertuples(index=False):
        kind = (status, pattern(message))
        counts[kind] += 1
        examples.setdefault(kind, (message, replicate))
    return [(kind[0], examples[kind][0], count, examples[kind][1]) for kind, count in counts.most_common()]


def pattern(message: str) -> str:
    """A message without its numbers, by which like messages are grouped."""
    return re.sub(r"(?<![\w.])-?\d+(\.\d+)?(e[-+]?\d+)?", "#", message)
