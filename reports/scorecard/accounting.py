"""From a table's run and its declarations to its account."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from simstudy.core import InputError

from ..findings import Findings
from ..published.arithmetic import arithmetic_faults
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
    functions
        The functions that the checks and readings name, by those names.
    rerun
        Given some overrides and estimators, it returns the findings of that run.

    Returns
    -------
    Account
    """
    run = Run(findings.summarised, findings.source.cells)
    stated = run.qualified(findings.compared, declared.improper)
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
        return Run(found.summarised, found.source.cells)

    trials, as_read = try_in_turn(declared.readings, stated, run.cells, condemned, run_with, declared.improper)
    conclusions = []
    for conclusion in declared.conclusions:
        with located(f"the conclusion {conclusion.name}"):
            conclusions.append((conclusion, evidence_for(conclusion, run)))
    figures = stated.join(outcomes_of(stated, as_read, trials, faults))
    return Account(declared.paper, findings, figures, trials, faults, conclusions)


def _recounted(findings: Findings, estimators: list[str], recounts: Sequence[str], functions: Functions) -> Findings:
    """These estimators' findings, with their stored replicates passed through each function in turn."""

    def frames(columns: Sequence[str], conditions: Sequence[str] | None) -> Iterator[pd.DataFrame]:
        for stored in findings.source.frames(columns, conditions):
            frame = stored[stored["estimator"].isin(estimators)].reset_index(drop=True)
            for name in recounts:
                changed = functions[name](frame.copy())
                if not isinstance(changed, pd.DataFrame) or not set(frame.columns) <= set(changed.columns):
                    raise InputError(f"{name} must return a table of replicates, with all of the columns it was given")
                if emptied := _fits(frame) - _fits(changed):
                    cell, estimator = min(emptied)
                    raise InputError(f"{name} left no replicate of {estimator} in the cell '{cell}'")
                frame = changed.reset_index(drop=True)
            yield frame

    return Findings(replace(findings.source, frames=frames))


def _fits(frame: pd.DataFrame) -> set[tuple[Any, ...]]:
    return set(frame[["condition", "estimator"]].drop_duplicates().itertuples(index=False, name=None))
