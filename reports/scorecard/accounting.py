"""From a table's run and its declarations to its account."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from simstudy.core import InputError
from simstudy.core.values import plain

from ..findings import Findings
from ..published.arithmetic import arithmetic_faults
from ..published.blocks import Outline
from ..published.conclusions import evidence_for
from ..published.declarations import Declarations, located
from ..published.outcomes import faults_found, outcomes_of
from ..published.readings import Departure, try_in_turn
from ..published.strength import Run
from .account import Account

# The name under which the checks that need no declaring are reported.
ARITHMETIC = "arithmetic"
Functions = Mapping[str, Callable[[pd.DataFrame], Any]]


def account_for(
    findings: Findings,
    declared: Declarations,
    parameters: Mapping[str, Mapping[str, Any]],
    entries: Mapping[str, str],
    functions: Functions,
    rerun: Callable[[tuple[str, ...], list[str]], Findings],
) -> Account:
    """Apply a table's checks, try its readings, and give each printed figure an outcome.

    Parameters
    ----------
    findings
        The run as the paper states it.
    declared
        The declarations that apply to its scenario.
    parameters
        All of the generator's arguments in each cell.
    entries
        Each estimator's name in the config.
    functions
        The functions that the checks and readings name, by those names.
    rerun
        Given some overrides and estimators, it returns the findings of that run.

    Returns
    -------
    Account
    """
    run = _run_of(findings)
    outline = Outline(run.cells, entries, run.known)
    stated = run.qualified(findings.compared.reset_index(), declared.improper)
    parameters = {cell: _shared_parameters(values, findings, parameters) for cell, values in run.cells.items()}
    faults = {ARITHMETIC: arithmetic_faults(stated)}
    for check in declared.checks:
        with located(f"the check {check.name}"):
            block = stated[check.block.holds(stated, run.cells)]
            faults[check.name] = faults_found(functions[check.function], block, parameters)
    rows = [row for found in faults.values() for fault in found for row in fault.rows]
    condemned = pd.Series(stated.index.isin(rows), stated.index)

    def run_with(departure: Departure, estimators: list[str]) -> Run:
        found = rerun(departure.overrides, estimators) if departure.overrides else findings
        if departure.recounts:
            found = _recounted(found, estimators, departure.recounts, functions)
        return _run_of(found)

    trials, as_read = try_in_turn(declared.readings, stated, outline, condemned, run_with, declared.improper)
    conclusions = []
    for conclusion in declared.conclusions:
        with located(f"the conclusion {conclusion.name}"):
            conclusions.append((conclusion, evidence_for(conclusion, run)))
    figures = stated.join(outcomes_of(stated, as_read, trials, faults))
    return Account(declared.paper, findings, figures, trials, faults, conclusions)


def _run_of(findings: Findings) -> Run:
    views = [findings.using(average=())]
    if average := findings.layout().average:
        views.append(findings.using(average=average))
    return Run(
        {cell: values for view in views for cell, values in view.cells.items()},
        views[-1].calculation.sizes,
        findings.known,
        lambda names: pd.concat([view.measured(names) for view in views], ignore_index=True),
        ChainMap(*(view.calculation.fragile for view in views)),
        findings.problems(),
    )


def _shared_parameters(
    values: Mapping[str, Any], findings: Findings, parameters: Mapping[str, Mapping[str, Any]]
) -> Mapping[str, Any]:
    """A cell's parameters; or, for an average, those that are the same in all of its cells."""
    first, *others = (
        parameters[cell]
        for cell, own in findings.source.cells.items()
        if all(own[axis] == values[axis] for axis in values)
    )
    return {
        key: value for key, value in first.items() if all(plain(other.get(key)) == plain(value) for other in others)
    }


def _recounted(findings: Findings, estimators: list[str], recounts: Sequence[str], functions: Functions) -> Findings:
    """These estimators' findings, with their stored replicates passed through each function in turn."""

    def frames(columns: Sequence[str] | None, conditions: Sequence[str] | None) -> Iterator[pd.DataFrame]:
        for stored in findings.source.frames(None, conditions):
            frame = stored[stored["estimator"].isin(estimators)].reset_index(drop=True)
            for name in recounts:
                changed = functions[name](frame.copy())
                if not isinstance(changed, pd.DataFrame) or not set(frame.columns) <= set(changed.columns):
                    raise InputError(f"{name} must return a table of replicates, with all of the columns it was given")
                if emptied := _fits(frame) - _fits(changed):
                    cell, estimator = min(emptied)
                    raise InputError(f"{name} left no replicate of {estimator} in the cell '{cell}'")
                frame = changed.reset_index(drop=True)
            if len(frame):
                yield frame if columns is None else frame[list(columns)]

    return Findings(replace(findings.source, frames=frames))


def _fits(frame: pd.DataFrame) -> set[tuple[Any, ...]]:
    return set(frame[["condition", "estimator"]].drop_duplicates().itertuples(index=False, name=None))
