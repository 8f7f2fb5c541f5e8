"""The trial before a run: it finds mistakes before anything is stored, and compiles the kernels once."""

import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

import numpy as np

from simstudy.core import InputError, RunError
from simstudy.core.messages import tell
from simstudy.engine.config.grid import Cell
from simstudy.engine.config.study import Study

from .chunk import compute
from .faults import MACHINE_FAULT
from .fitting import BAD_INPUT, CRASHED, ERROR, SCORE_ERROR, TIMEOUT, recorded_warnings
from .quiet import contained
from .recipe import Recipe
from .replicate import PROBES, Replicates
from .rows import Rows, Segment

# A slow design gets this many seconds of checking; a mistake past that point stops the run when reached.
PATIENCE = 30.0


def check_cells(study: Study, cells: Sequence[Cell]) -> None:
    """Draw one data set in each cell, so that an impossible value is refused before any work."""
    started = perf_counter()
    with contained(), recorded_warnings():
        for cell in cells:
            Replicates(study.generator, cell, study.seed, scored=study.score is not None).targets()
            if perf_counter() - started > PATIENCE:
                break


def pilot(study: Study, recipe: Recipe, todo: Sequence[Segment], proven: Collection[str]) -> Rows:
    """Compute the first missing replicate. Estimators with stored results are `proven` free of mistakes."""
    check_cells(study, list({segment.cell.condition: segment.cell for segment in todo}.values()))
    rows = compute(recipe, [replace(todo[0], stop=todo[0].start + 1)])
    untried = [name for name in recipe.methods if name not in proven]
    _stop_on_a_mistake(study, recipe, rows, untried, others_work=len(untried) < len(recipe.methods))
    return rows


def _stop_on_a_mistake(study: Study, recipe: Recipe, rows: Rows, names: list[str], others_work: bool) -> None:
    """An estimator that only ever raises is a mistake, and so is a design that no estimator can fit.

    A method that merely finds no answer, where others do, is a result.
    """
    first: dict[str, tuple[str, str]] = {}
    raising, started = list(names), perf_counter()
    for tried in range(PROBES + 1):
        for name, (status, message) in _verdicts(rows).items():
            first.setdefault(name, (status, message))
            others_work |= status in ("ok", TIMEOUT)
            if status not in (BAD_INPUT, ERROR, CRASHED, MACHINE_FAULT, SCORE_ERROR) and name in raising:
                raising.remove(name)
        suspects = raising if others_work else names
        if not suspects:
            return
        if tried == PROBES or (tried >= 10 and perf_counter() - started > PATIENCE):
            break
        rows = compute(recipe, _probes(study, suspects, tried))
    name = (raising or names)[0]
    status, message = first[name]
    if status == BAD_INPUT:
        raise InputError(f"estimator {name}: {message}")
    if raising:
        raise RunError(f"estimator {name} failed in all {tried} trial replicates: {message}")
    raise InputError(f"no estimator succeeded in any of {tried} trial replicates; {name} says: {message}")


def _verdicts(rows: Rows) -> dict[str, tuple[str, str]]:
    """Each estimator's status and message: those of a failed score, or else of a target that succeeded, if any did."""
    found: dict[str, tuple[str, str]] = {}
    for name, status, message in zip(*(rows.columns[key] for key in ("estimator", "status", "message")), strict=True):
        if name not in found or status == SCORE_ERROR or (status == "ok" and found[name][0] != SCORE_ERROR):
            found[name] = (status, message)
    return found


def _probes(study: Study, names: list[str], tried: int) -> list[Segment]:
    """Another replicate for each of the estimators, from cells spread over those in which it runs."""
    chosen: dict[tuple[str, int], tuple[Cell, list[str]]] = {}
    for name in names:
        cells = [cell for cell in study.cells if name not in cell.left_out]
        spread = np.linspace(0, len(cells) - 1, min(len(cells), PROBES)).astype(int)
        cell = cells[spread[tried % len(spread)]]
        chosen.setdefault((cell.condition, tried // len(spread)), (cell, []))[1].append(name)
    return [Segment(cell, tuple(own), replicate, replicate + 1) for (_, replicate), (cell, own) in chosen.items()]


@contextmanager
def announcing_compilation() -> Iterator[None]:
    if "numba" not in sys.modules:
        yield
        return
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                tell("compiling the numerical kernels; later runs reuse them")

        def on_end(self, _: object) -> None:
            """Nothing to add."""

    with event.install_listener("numba:compile", Announcer()):
        yield
