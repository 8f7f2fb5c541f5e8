"""Accounting for every printed figure of some published tables."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import reports
from simstudy.core import InputError, checks
from simstudy.core.compiling.ahead import in_background
from simstudy.core.errors import unknown
from simstudy.core.objects.locating import describe, locate
from simstudy.engine.compute.chunk import compute
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.rows import Segment
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.loading import load
from simstudy.engine.config.options import Options
from simstudy.engine.config.study import Study

from .execute import known_measures
from .reruns import Reruns, entries_of


def reproduce(
    tables: str | Sequence[str] = (),
    *,
    readings: str | Sequence[str] = (),
    try_readings: bool = True,
    quick: bool = False,
    out: str | Path = "results",
    seed: int | None = None,
    jobs: int | None = None,
    config_dir: str | Path | None = None,
    on_code_change: str = "stop",
) -> reports.Scorecard:
    """Regenerate published tables, try their readings and checks, and give each printed figure an outcome.

    Parameters
    ----------
    tables
        Papers (such as ``mcshane``), single tables, or your own scenarios that set ``published``. By default, all of
        the built-in tables.
    readings
        If given, only these readings are tried, and only on the tables that declare one of them.
    try_readings
        If false, the tables are run only as stated, which is quicker. The checks are still applied.
    quick
        Whether to run only a twentieth of the replicates, which is a weaker check.
    out
        The folder that holds each run's results folder. Replicates that are already there are reused.
    seed
        The seed of every run, in place of each scenario's own.
    jobs
        The number of worker processes. By default it is the scenario's, or else every core.
    config_dir
        The folder of your own scenario and estimator files, by default ``./conf``.
    on_code_change
        What to do with stored replicates whose code has changed: ``stop``, ``recompute`` or ``keep``.

    Returns
    -------
    Scorecard
        Its `figures` are the rows of scorecard.csv, `counts()` tallies them, and `write(folder)` saves it.

    Examples
    --------
    >>> reproduce("mcshane_table4", quick=True).counts()  # doctest: +SKIP
    """
    if not checks.flag("try_readings", try_readings) and readings:
        raise InputError("name the readings to try, or try none, but not both")
    options: dict[str, Any] = {"on_code_change": on_code_change}
    if jobs is not None:
        options["jobs"] = jobs
    catalogue = Catalogue(config_dir)
    names = _scenarios([tables] if isinstance(tables, str) else tables, catalogue)
    # The later tables' kernels are compiled meanwhile, so that no core waits for a compiler.
    may_rehearse = catalogue.own is None and not readings and Options(jobs=jobs).has_spare_core()
    with in_background([partial(_rehearse, name) for name in names[1:] if may_rehearse]):
        folder = Path(out).expanduser()
        reruns = [Reruns(name, config_dir, folder, seed, quick, options) for name in names]
        chosen = [PublishedTable.read(each, try_readings) for each in reruns]
        if readings:
            chosen = _with_only([readings] if isinstance(readings, str) else readings, chosen)
        return reports.Scorecard([table.account() for table in chosen])


def _rehearse(scenario: str) -> None:
    """Compute one replicate, for the kernels that it compiles."""
    study, _ = load([f"scenario={scenario}"])
    recipe = Recipe.of(study, None)
    compute(recipe, [Segment(study.cells[0], tuple(recipe.methods), 0, 1)])


@dataclass(frozen=True)
class PublishedTable:
    """A published table's scenario, what is declared for it, and the functions that those declarations name."""

    reruns: Reruns
    study: Study
    declared: reports.Declarations
    functions: dict[str, Callable[[pd.DataFrame], Any]]
    has_untried_readings: bool

    @classmethod
    def read(cls, reruns: Reruns, try_readings: bool = True) -> "PublishedTable":
        """Find the declarations, and refuse a mistake in them before anything is run."""
        study = reruns.stated[0]
        published, known = study.about.get("published"), known_measures(study)
        if published is not None:
            figures = reports.read_figures(published, study.about.get("summaries") == "posterior", known)
            declared = reports.Declarations.beside(published)
        elif study.name in set(reports.built_in_figures()["scenario"]):
            figures, declared = reports.built_in_figures(), reports.Declarations.built_in(_author(study.name))
        else:
            raise InputError(f"{study.name} has no printed figures: name a file of them under published: in its file")
        declared = declared.for_scenario(study.name, list(Catalogue(reruns.config_dir).scenarios()))
        has_untried_readings = bool(declared.readings) and not try_readings
        if has_untried_readings:
            declared = replace(declared, readings=())
        for reading in declared.readings:
            try:
                if reading.overrides:
                    reruns.load(reading.overrides)
            except InputError as error:
                raise InputError(f"{declared.path}: readings.{reading.name}: {error}") from None
        cells = {cell.condition: cell.labels for cell in study.cells}
        reports.check_declarations(declared, figures, study.name, cells, entries_of(study), known)
        functions = {name: locate(name, f"{declared.path}: {name}") for name in declared.functions}
        guarded = {name: partial(_call, name, found) for name, found in functions.items()}
        return cls(reruns, study, declared, dict(guarded), has_untried_readings)

    def account(self) -> reports.Account:
        """Run the table as stated and under its readings, and apply its checks."""
        parameters = {cell.condition: self.study.signature.defaults | cell.params for cell in self.study.cells}
        stated, entries = self.reruns.run(), entries_of(self.study)
        account = reports.account_for(stated, self.declared, parameters, entries, self.functions, self.reruns.run)
        return replace(account, has_untried_readings=self.has_untried_readings)


def _call(name: str, function: Callable[..., Any], table: pd.DataFrame) -> Any:
    """Call a declared function, and report a failure in it on one line."""
    try:
        result = function(table)
        return list(result) if isinstance(result, Generator) else result
    except Exception as error:
        raise InputError(f"{name} failed with {describe(error)}") from error


def _author(scenario: str) -> str:
    """A built-in table's name starts with its paper's first author."""
    return scenario.partition("_")[0]


def _scenarios(asked: Sequence[str], catalogue: Catalogue) -> list[str]:
    """The built-in tables that were asked for, in their usual order, and then any other scenarios."""
    built_in = list(reports.built_in_figures()["scenario"].unique())
    authors, scenarios = list(dict.fromkeys(map(_author, built_in))), catalogue.scenarios()
    asked = list(dict.fromkeys(name.removeprefix("scenario=") for name in asked))
    for name in asked:
        if name not in authors and name not in scenarios:
            tables = built_in if "_" in name else []
            raise unknown("paper or scenario", name, [*authors, *tables, *catalogue.own_scenarios()])
    papers = [name for name in asked if name not in scenarios]
    ours = [name for name in built_in if not asked or name in asked or _author(name) in papers]
    return [*ours, *(name for name in asked if name in scenarios and name not in built_in)]


def _with_only(readings: Sequence[str], tables: Sequence[PublishedTable]) -> list[PublishedTable]:
    declared = list(dict.fromkeys(reading.name for table in tables for reading in table.declared.readings))
    for name in readings:
        if name not in declared:
            raise unknown("reading", name, declared)
    chosen = []
    for table in tables:
        if kept := tuple(reading for reading in table.declared.readings if reading.name in readings):
            chosen.append(replace(table, declared=replace(table.declared, readings=kept)))
    return chosen
