"""Rebuilding one replicate of a stored study."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.core import Estimates, InputError, checks
from simstudy.core.errors import unknown
from simstudy.core.objects.tables import as_tables
from simstudy.core.options import option
from simstudy.core.results.returns import estimates_from
from simstudy.core.values import pairs_of, text
from simstudy.engine.code.study_code import Code
from simstudy.engine.compute import global_random
from simstudy.engine.compute.copying import private
from simstudy.engine.compute.replicate import Replicates
from simstudy.engine.config import loading
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.methods import Method
from simstudy.engine.config.study import Study
from simstudy.engine.resuming.review import edits, in_words
from simstudy.engine.storage import first_release
from simstudy.engine.storage.store import Store
from simstudy.rbridge.conversion import in_python


class Replay:
    """One replicate, drawn again. `Results.replay` makes one; `stored` has its rows, to set beside a new fit.

    Parameters
    ----------
    folder
        The results folder.
    replicate, cell, estimator
        As for `Results.replay`. Whatever is left out of `cell` and `replicate` is taken from the first failed fit.
    study
        Needed only when the study's functions cannot be imported, as in a notebook.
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
            raise InputError(f"{len(conditions)} cells match: choose one, as in {option('cell', conditions[0])}")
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
        self.estimators = [name for name in self.estimators if name not in own.left_out]
        self._replicates = Replicates(self.study.generator, own, self.study.seed, scored=self.study.score is not None)

    def draw(self) -> tuple[Any, Any]:
        """Draw the replicate again.

        Returns
        -------
        tuple
            Its data and its truth, as the generator returns them.
        """
        with global_random.borrowed():
            data, truth = self._replicates.generate(self.replicate)
        return in_python(data), truth.given

    def fit(self, estimator: str, call: Callable[..., Any] | None = None) -> Estimates:
        """Run an estimator as the study did, but let its exceptions through.

        Parameters
        ----------
        estimator
            Its name in the study.
        call
            A function that is to make the call, such as `pdb.runcall`.

        Returns
        -------
        Estimates
            What the estimator gives, with its details.
        """
        methods = {method.name: method for method in self.study.methods}
        method = methods[checks.choice("estimator", estimator, list(methods))]
        with global_random.borrowed():
            data, truth = self._replicates.generate(self.replicate)
            self._replicates.prepare(self.replicate, method)
            result = method.call(data, self._replicates.rng(self.replicate, method), private(method.settings), call)
        return estimates_from(result, truth.sizes, method.stream_name)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The replicate's data as tables.

        Returns
        -------
        dict
            One DataFrame, under the name ""; or one for each sample.
        """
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
        failed = frame[frame["status"] != "ok"]
        if len(failed):
            first = failed.iloc[0]
            return [first["condition"]], int(first["replicate"]), first["estimator"]
    raise InputError(f"no stored fit failed, so say which replicate to replay, as in {option('replicate', 0)}")


def _rebuilt(store: Store, condition: str, names: list[str]) -> Study:
    study = store.manifest["study"]
    identity, entries = study["identity"], {name: study["estimators"][name] for name in names}
    paths = [identity["generator"], identity.get("setup"), study.get("score")]
    paths += [entry["identity"]["_target_"] for entry in entries.values()]
    exact = study["arguments"] is not None and all(entry["arguments"] is not None for entry in entries.values())
    if not exact or any(path.startswith("__main__") or "<" in path for path in filter(None, paths)):
        return _from_command(store, condition, names)
    methods = {
        name: replace(Method.build(name, entry["identity"] | entry["arguments"]), of=entry.get("of"))
        for name, entry in entries.items()
    }
    return Study.build(
        store.scenario,
        identity["generator"],
        methods,
        params=study["arguments"],
        grid={axis: [value] for axis, value in study["cells"][condition].items()},
        variants=study["variants"],
        setup=identity.get("setup"),
        score=study.get("score"),
        common_random_numbers=identity.get("common_random_numbers"),
        seed=study["seed"],
    )


def _from_command(store: Store, condition: str, names: list[str]) -> Study:
    """A study whose objects the manifest cannot hold is built as its command built it."""
    for request in reversed(store.manifest["requests"]):
        if request["command"] and condition in request["conditions"] and set(names) <= set(request["estimators"]):
            words = request["command"]
            folder, words = (words[1], words[2:]) if words[0] == "--config-dir" else (None, words)
            return loading.load(words, Catalogue(folder))[0]
    raise InputError(
        "this study's functions or arguments exist only in the script that ran it: "
        "there, call replay() on what simstudy.run returns"
    )
