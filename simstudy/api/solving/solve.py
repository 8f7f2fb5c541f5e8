"""`solve`: a search that stores its replicates as any study does."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from simstudy import reports
from simstudy.core import InputError, checks
from simstudy.core.messages import tell
from simstudy.core.options import option
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study
from simstudy.engine.storage.naming import folder_of
from simstudy.engine.storage.store import Store

from ..execute import execute, known_measures, prepared
from ..keys import Function, SearchKeys
from ..results import Results
from ..run import Estimators, study_of
from .curve import Crossing
from .search import FOUND, MIN_REPLICATES, NOT_MONOTONE, GoalSearch, Scale
from .solution import Solution

USUAL_REPLICATES = 10_000
# The columns of a solution's curve, after the parameter's own.
CURVE = ("value", "mcse", "replicates")
# Gives the study whose axis has these values.
StudyAt = Callable[[list[float]], tuple[Study, Options]]


def solve(
    generator: str | Function,
    estimator: Estimators = None,
    *,
    vary: str,
    between: tuple[float, float],
    goal: float,
    measure: reports.Asked = "rejection",
    target: str | None = None,
    name: str | None = None,
    config_dir: str | Path | None = None,
    **keys: Unpack[SearchKeys],
) -> Solution:
    """Find where a measure reaches a goal, such as the sample size for 90% power.

    A tenth of the replicates span the range, another tenth narrow it, and the rest go to the answer and either side
    of it. They are stored as any study's are, so a search that is stopped goes on where it was.

    Parameters
    ----------
    generator
        Your own generator, or a scenario's name.
    estimator
        One estimator, given as for `run`.
    vary
        The generator's parameter to vary.
    between
        Its lowest and highest value. If both are ints it takes whole numbers, unless it is declared a float.
    goal
        The value that the measure is to reach.
    measure
        Any measure's name, or your own as ``{"name": function}``. It must rise, or fall, over the whole range.
    target
        The target whose measure it is. It can be left out if the estimator has only one.
    name, config_dir
        As for `run`.
    **keys
        Any config key, as for `run`. Here `replicates` is how many to spend in all, by default 10,000.

    Returns
    -------
    Solution
        Its `value`, with the Monte Carlo interval from `lower` to `upper`, and a `plot`. If the goal is out of range or
        the curve is not monotone, these are NaN and its `message` says so.

    Examples
    --------
    >>> import simstudy
    >>> def normal(rng, n):
    ...     return rng.normal(0.5, 1, n), {"mu": 0.5}
    >>> def z_test(data):
    ...     return {"mu": (data.mean(), len(data) ** -0.5)}
    >>> found = simstudy.solve(normal, z_test, vary="n", between=(10, 500), goal=0.9, replicates=4000, jobs=1)
    >>> found.lower <= 43 <= found.upper
    True
    """
    given: dict[str, Any] = dict(keys)
    grid = checks.mapping("grid", given.get("grid"))

    def study_at(values: list[float]) -> tuple[Study, Options]:
        return study_of(generator, estimator, name, config_dir, given | {"grid": grid | {vary: values}})

    return solution(study_at, vary, between, goal, measure, target, given.get("replicates", USUAL_REPLICATES))


def solution(
    study_at: StudyAt,
    vary: str,
    between: Sequence[float],
    goal: float,
    measure: reports.Asked,
    target: str | None,
    budget: int,
) -> Solution:
    """Carry out the search that `solve` or the command describes."""
    if np.shape(between) != (2,) or checks.number("between", between[0]) >= checks.number("between", between[1]):
        raise InputError(f"{option('between')} must be a lowest and a higher value, not {between!r}")
    steps = _Steps(study_at, vary, between[0], measure, target)
    declared = steps.known[steps.measure]
    if declared.is_relative:
        raise InputError(f"{steps.measure} needs two estimators, and a search has one")
    goal = checks.number("goal", goal, **({"above": 0.0, "below": 1.0} if declared.is_rate else {}))
    signature = steps.study.signature
    is_float = "float" in signature.named.get(vary, "") or isinstance(signature.usual.get(vary), float)
    is_whole = signature.is_whole_number(vary) or (
        all(isinstance(end, int | np.integer) for end in between) and not is_float
    )
    scale = Scale(between[0], between[1], is_whole)
    search = GoalSearch(
        steps.measure_at, scale, goal, declared.is_rate, checks.count("replicates", budget, at_least=MIN_REPLICATES)
    )
    status, crossing = search.run()
    results = steps.results(search.counts)
    exact = (math.nan,) * 3 if crossing is None else tuple(map(scale.value, crossing[:3]))
    value, lower, upper = (math.ceil(number) if is_whole and math.isfinite(number) else number for number in exact)
    probes = [(value, *probe[1:]) for value, probe in sorted(search.probes.items())]
    curve = pd.DataFrame(probes, columns=[vary if vary not in CURVE else f"{vary}_", *CURVE])
    spent = sum(search.counts.values())
    if status == FOUND:
        message = (
            f"{declared.label} reaches {goal:g} at {vary} = {value:.6g} "
            f"(95% Monte Carlo interval {lower:.6g} to {upper:.6g}), from {spent:,} replicates."
        )
    else:
        message = _why_not(status, declared.label, vary, goal, curve)
    cautions = _cautions(crossing, results)
    for words in [*([] if status == FOUND else [message]), *cautions]:
        tell(f"warning: {words}")
    return Solution(
        value=value,
        lower=lower,
        upper=upper,
        crossing=(exact[0], exact[1], exact[2]),
        status=status,
        message=" ".join([message, *cautions]),
        curve=curve,
        replicates=spent,
        results=results,
        vary=vary,
        label=declared.label,
        goal=goal,
    )


def _why_not(status: str, label: str, vary: str, goal: float, curve: pd.DataFrame) -> str:
    at, values = curve.iloc[:, 0], curve["value"]
    lowest, highest = (f"{values[i]:.3g} at {vary} = {at[i]:g}" for i in (int(values.argmin()), int(values.argmax())))
    if status == NOT_MONOTONE:
        return (
            f"{label} is not monotone in {vary}: it both rises and falls, between {lowest} and {highest}. "
            "Look at the plot, and search a range in which it goes one way."
        )
    return f"The goal of {goal:g} is out of range: {label} runs from {lowest} to {highest}. Search another range."


def _cautions(crossing: Crossing | None, results: Results) -> list[str]:
    found = []
    if crossing and crossing.misfit:
        found.append("The curve is not smooth near the answer, as with a discrete test, so the interval was widened.")
    if crossing and not math.isfinite(crossing.upper - crossing.lower):
        found.append("The interval is open at one end or both: spend more replicates, or search a wider range.")
    problems = results.problems()
    if failed := int(problems.loc[problems["status"] != "ok", "count"].sum()):
        found.append(f"{failed:,} fits failed, and the measure is that of the others.")
    return found


class _Steps:
    """Runs the steps of a search in one results folder."""

    def __init__(self, study_at: StudyAt, vary: str, first: float, measure: reports.Asked, target: str | None) -> None:
        self.study_at, self.vary, self.target = study_at, vary, target
        self.study, options = study_at([first])
        if len(self.study.methods) != 1:
            raise InputError(
                f"a search has one estimator: choose among {', '.join(m.name for m in self.study.methods)}"
            )
        if len(self.study.cells) != 1:
            others = ", ".join(axis for axis in self.study.axes if axis != vary)
            raise InputError(f"a search varies {vary} alone: give each other axis of the grid one value ({others})")
        if options.dry_run or options.shard or options.target_mcse or vary in self.study.shared_axes:
            raise InputError(
                "a search chooses its own replicates: leave out dry_run, shard, target_mcse and common_random_numbers"
            )
        names, self.own = reports.split(measure)
        if names is None or len(names) != 1:
            raise InputError("a search has one measure")
        self.measure, self.known = names[0], known_measures(prepared(self.study)).adding(self.own)
        folder = folder_of(self.study, options)
        self.shows_progress = options.progress
        out = folder if options.out else folder.with_name(f"{folder.name}-solve")
        self.options = replace(options, out=str(out), progress=False, slurm=options.slurm | {"wait": True})
        self.conditions: dict[float, str] = {}

    def _study(self, values: list[float], replicates: int) -> Study:
        study = self.study_at(values)[0]
        self.conditions |= {value: cell.condition for value, cell in zip(values, study.cells, strict=True)}
        # A scenario's own layout and printed figures are for its own grid.
        about = study.about | {"measures": self.known.own, "layout": {"measures": [self.measure]}, "published": None}
        return replace(study, replicates=replicates, about=about)

    def measure_at(self, counts: Mapping[float, int]) -> dict[float, tuple[float, float, int]]:
        found = {}
        for count in sorted(set(counts.values())):
            values = [value for value in counts if counts[value] == count]
            results = execute(self._study(values, count), self.options)
            assert results is not None
            rows = results.measured([self.measure])
            for value in values:
                found[value] = self._figure(
                    rows[(rows["condition"] == self.conditions[value]) & (rows["n"] > 0)], value
                )
        if self.shows_progress:
            tell(", ".join(f"{self.vary} = {value:g}: {figure[0]:.3g}" for value, figure in sorted(found.items())))
        return found

    def _figure(self, rows: pd.DataFrame, value: float) -> tuple[float, float, int]:
        targets = list(rows["target"])
        if self.target is not None and targets not in ([], [""]):
            rows = rows[rows["target"] == checks.choice("target", self.target, targets)]
        elif len(targets) > 1:
            raise InputError(
                f"the estimator has several targets: choose one with {option('target')}, from {', '.join(targets)}"
            )
        if rows.empty or rows[["value", "mcse"]].isna().to_numpy().any():
            raise InputError(f"the estimator gives no {self.measure} with a Monte Carlo SE at {self.vary} = {value:g}")
        return float(rows["value"].iloc[0]), float(rows["mcse"].iloc[0]), int(rows["n"].iloc[0])

    def results(self, counts: Mapping[float, int]) -> Results:
        """All the replicates of the search, whose summary then stands in the folder."""
        study = self._study(sorted(counts), max(counts.values()))
        limits = {self.conditions[value]: counts[value] for value in sorted(counts)}
        results = Results(Store(Path(str(self.options.out)), limits, [study.methods[0].name]), study)
        results.save()
        return results
