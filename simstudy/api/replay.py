"""Rebuilding one replicate of a stored study."""

import shlex
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.core import Estimates, InputError, checks
from simstudy.core.errors import unknown
from simstudy.core.values import pairs_of, text
from simstudy.engine.code.study_code import Code
from simstudy.engine.compute import global_random
from simstudy.engine.compute.copying import private
from simstudy.engine.compute.replicate import Replicates
from simstudy.engine.config.study import Study
from simstudy.engine.resuming.review import edits, in_words
from simstudy.engine.storage import first_release
from simstudy.engine.storage.store import Store

from .tables import as_tables


class Replay:
    """One replicate's `data` and `truth`, drawn again, with the `stored` rows to set beside a new fit.

    `cell` is a condition, or enough of its ``key=value`` pairs to pick one cell. Whatever is left out
    of `cell` and `replicate` is taken from the first failed fit. `study` is needed only when its
    functions cannot be imported, as in a notebook.
    """

    def __init__(
        self,
        folder: str | Path,
        replicate: int | None = None,
        cell: str | None = None,
        estimator: str | None = None,
        study: Study | None = None,
    ) -> None:
        store = Store(folder)
        if estimator is not None and estimator not in store.estimators:
            raise unknown("estimator", estimator, store.estimators)
        conditions = _matching(store, cell)
        names = store.estimators if estimator is None else [estimator]
        if replicate is None:
            conditions, replicate, estimator = _first_failure(store, conditions, names)
        if len(conditions) > 1:
            raise InputError(f"{len(conditions)} cells match: choose one, as in --cell {shlex.quote(conditions[0])}")
        self.replicate = checks.count("replicate", replicate, at_least=0, at_most=2**31)
        self.condition, self.estimators = conditions[0], names if estimator is None else [estimator]
        self.study = study or first_release.with_stored_cells(
            _rebuilt(store, self.condition, self.estimators), store.manifest
        )
        records = store.manifest.get("code", {})
        parts = Code.of(self.study).parts
        self.changed_code = in_words(unit for unit in parts if unit in records and edits(records[unit], parts[unit]))
        rows = Store(folder, {self.condition: self.replicate + 1}, self.estimators, store.parts).frame()
        self.stored = rows[rows["replicate"] == self.replicate]
        own = next((cell for cell in self.study.cells if cell.condition == self.condition), None)
        if own is None:
            raise InputError(f"the cell {self.condition} holds an object that exists only in the script that ran it")
        self._replicates = Replicates(self.study.generator, own, self.study.seed)

    def draw(self) -> tuple[Any, Mapping[str, float]]:
        """The replicate's data and truth."""
        with global_random.borrowed():
            return self._replicates.generate(self.replicate)

    def fit(self, estimator: str, call: Callable[..., Any] | None = None) -> Estimates:
        """Run an estimator as the study did, but let its exceptions through. `call` may be `pdb.runcall`."""
        methods = {method.name: method for method in self.study.methods}
        method = methods[checks.choice("estimator", estimator, list(methods))]
        arguments = (self.draw()[0], self._replicates.rng(self.replicate, estimator))
        function = method.function if call is None else partial(call, method.function)
        with global_random.borrowed():
            self._replicates.prepare(self.replicate, estimator)
            return Estimates.of(function(*arguments, **private(method.settings)))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The data as one table, under the name "", or as a table for each sample."""
        return as_tables(self.draw()[0])


def _matching(store: Store, cell: str | None) -> list[str]:
    if cell is None or cell in store.conditions:
        return store.conditions if cell is None else [cell]
    # Commas may stand for the semicolons, which a shell takes for the end of a command.
    readings = [pairs.items() for pairs in map(pairs_of, (cell, cell.replace(",", ";"))) if pairs]
    cells = {name: {axis: text(value) for axis, value in values.items()} for name, values in store.cells.items()}
    found = [name for name, values in cells.items() if any(pairs <= values.items() for pairs in readings)]
    if not found:
        raise unknown("cell", cell, [condition for condition in store.conditions[:200] if condition])
    return found


def _first_failure(store: Store, conditions: list[str], names: list[str]) -> tuple[list[str], int, str]:
    chosen = Store(store.folder, dict.fromkeys(conditions, 2**31), names, store.parts)
    for frame in chosen.frames(["condition", "replicate", "estimator", "status"]):
        for row in frame[frame["status"] != "ok"].head(1).to_dict("records"):
            return [row["condition"]], row["replicate"], row["estimator"]
    raise InputError("no stored fit failed, so say which replicate to replay, as in --replicate 0")


def _rebuilt(store: Store, condition: str, names: list[str]) -> Study:
    study = store.manifest["study"]
    entries = {name: study["estimators"][name] for name in names}
    paths = [study["identity"]["generator"], *(entry["identity"]["_target_"] for entry in entries.values())]
    exact = study["arguments"] is not None and all(entry["arguments"] is not None for entry in entries.values())
    if not exact or any(path.startswith("__main__") or "<" in path for path in paths):
        raise InputError(
            "this study's functions or arguments exist only in the script that ran it: "
            "there, call replay() on what simstudy.run returns"
        )
    return Study.build(
        store.scenario,
        paths[0],
        {name: entry["identity"] | entry["arguments"] for name, entry in entries.items()},
        params=study["arguments"],
        grid={axis: [value] for axis, value in study["cells"][condition].items()},
        variants=study["variants"],
        seed=study["seed"],
    )
