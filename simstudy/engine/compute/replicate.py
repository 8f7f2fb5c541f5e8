"""One replicate: draw its data, and run one estimator on them without letting a failure spread."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError, InputError, RunError
from simstudy.core.estimates import joined
from simstudy.core.values import name_of
from simstudy.engine.code import stamps
from simstudy.engine.config.functions import describe
from simstudy.engine.config.grid import Cell
from simstudy.engine.config.study import Method

from . import global_random, watcher
from .copying import copy_of, private
from .faults import MACHINE_FAULT, is_machine_fault
from .seeds import stream, stream_key

# This many failures running, with no success, mark a mistake rather than bad luck.
PROBES = 50
MAX_MESSAGE = 500
# Statuses that the engine gives; estimators name their own failures through FitError.
BAD_INPUT, ERROR, GENERATOR_ERROR, TIMEOUT, CRASHED = ("bad_input", "error", "generator_error", "timeout", "crashed")


class Outcome(NamedTuple):
    """One estimator's rows in one replicate."""

    estimates: Estimates
    truth: list[float]
    seconds: float


class Replicates:
    """The replicates of one cell. With `seeded`, each draw and each fit begins by seeding the global random states."""

    def __init__(self, generator: Callable[..., Any], cell: Cell, seed: int, seeded: bool = True) -> None:
        self.generator, self.cell, self.seed, self.seeded = generator, cell, seed, seeded
        self._watcher = watcher.current()
        self._keys: dict[str | None, int] = {}
        self._targets: list[str] | None = None

    def _key(self, estimator: str | None) -> int:
        if estimator not in self._keys:
            self._keys[estimator] = stream_key(self.seed, self.cell.changed, estimator)
        return self._keys[estimator]

    def rng(self, replicate: int, estimator: str | None = None) -> np.random.Generator:
        return stream(self._key(estimator), replicate)

    def prepare(self, replicate: int, estimator: str | None = None) -> None:
        """Get ready to run an estimator, or else the generator."""
        if self.seeded:
            global_random.seed(self._key(estimator), replicate)
        if self._watcher:
            self._watcher.unit = stamps.GENERATOR if estimator is None else stamps.estimator(estimator)

    def generate(self, replicate: int) -> tuple[Any, Mapping[str, float]]:
        """A replicate's data and truth."""
        self.prepare(replicate)
        try:
            result = self.generator(self.rng(replicate), **private(self.cell.params))
        except InputError as error:
            raise InputError(f"{error}{self.where}") from None
        try:
            data, truth = result
            truth = {str.__str__(target): float(value) for target, value in truth.items()}
        except (TypeError, ValueError, AttributeError):
            raise InputError(
                f"{name_of(self.generator)} must return (data, truth), where truth is a dict from each "
                "target's name to its true value"
            ) from None
        if self._watcher:
            self._watcher.drew(self.cell.condition, replicate, data, truth)
        return data, truth

    @property
    def where(self) -> str:
        return f" (in the cell {self.cell.condition})" if self.cell.condition else ""

    def targets(self) -> list[str]:
        """The cell's targets. Stops the run if the generator cannot make any data in this cell."""
        failures: list[Exception] = []
        while self._targets is None:
            try:
                self._targets = list(self.generate(len(failures))[1])
            except InputError:
                raise
            except Exception as error:
                failures.append(error)
                if len(failures) == PROBES:
                    kind = InputError if isinstance(error, ValueError) else RunError
                    cause = describe(failures[0]) + self._float_hint(error)
                    raise kind(f"the generator fails every time{self.where}: {cause}") from error
        return self._targets

    def _float_hint(self, error: Exception) -> str:
        whole = [name for name, value in self.cell.params.items() if isinstance(value, float) and value.is_integer()]
        if whole and isinstance(error, TypeError) and "integer" in str(error):
            return f". If {' or '.join(whole)} must be a whole number, write it without a point or annotate it as int"
        return ""

    def outcomes(
        self, replicate: int, methods: list[Method], caught: list[warnings.WarningMessage]
    ) -> Iterator[Outcome]:
        """Each method's outcome in turn. One that might alter the data gets a copy, unless it is the last."""
        try:
            data, truth = self.generate(replicate)
        except InputError:
            raise
        except Exception as error:
            unknown_truth = dict.fromkeys(self.targets(), np.nan)
            status = MACHINE_FAULT if is_machine_fault(error) else GENERATOR_ERROR
            for method in methods:
                yield failure(method, unknown_truth, status, describe(error))
            return
        for method in methods:
            own = data if method.is_built_in or method is methods[-1] else copy_of(data)
            if self.seeded or self._watcher:
                self.prepare(replicate, method.name)
            yield fit(method, own, truth, self.rng(replicate, method.name) if method.draws else None, caught)


def fit(
    method: Method,
    data: Any,
    truth: Mapping[str, float],
    rng: np.random.Generator | None,
    caught: list[warnings.WarningMessage],
) -> Outcome:
    """Run an estimator. An exception becomes failed rows, and a warning joins the message."""
    caught.clear()
    started = perf_counter()
    try:
        estimates = Estimates.of(method.function(data, rng, **private(method.settings)))
        seconds = perf_counter() - started
        estimates = _as_stored(estimates, method, caught)
        return Outcome(estimates, [truth.get(target, np.nan) for target in estimates.targets], seconds)
    except (Exception, SystemExit) as error:
        if is_machine_fault(error):
            status, message = MACHINE_FAULT, describe(error)
        elif isinstance(error, FitError):
            status, message = error.status, str(error)
        elif isinstance(error, InputError):
            status, message = BAD_INPUT, str(error)
        else:
            status, message = ERROR, describe(error)
    return failure(method, truth, status, message, perf_counter() - started)


def failure(method: Method, truth: Mapping[str, float], status: str, message: str, seconds: float = 0) -> Outcome:
    """The rows of a failed fit: one for each target, with no numbers."""
    targets = list(method.only_targets or truth) or [""]
    estimates = Estimates(targets, status=status, message=message[:MAX_MESSAGE])
    return Outcome(estimates, [truth.get(target, np.nan) for target in targets], seconds)


def _as_stored(estimates: Estimates, method: Method, caught: list[warnings.WarningMessage]) -> Estimates:
    """Only the targets asked for and only what is stored, with any warnings added to the messages."""
    keep: Sequence[int] = range(len(estimates.targets))
    if method.only_targets is not None:
        for target in method.only_targets:
            if target not in estimates.targets:
                raise InputError(f"only_targets names '{target}', but the estimator gives {list(estimates.targets)}")
        keep = [estimates.targets.index(target) for target in method.only_targets]
    elif not caught:
        estimates.details, estimates.covariance = {}, None
        return estimates
    notes = list(dict.fromkeys(f"warning: {warning.message}" for warning in caught))
    stored = Estimates(
        [estimates.targets[i] for i in keep],
        status=[estimates.status[i] for i in keep],
        message=[joined([estimates.message[i], *notes])[:MAX_MESSAGE] for i in keep],
    )
    stored.given = estimates.given[list(keep)]
    stored.has_own_limits, stored.has_own_test = estimates.has_own_limits, estimates.has_own_test
    return stored


@contextmanager
def recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect every warning about the data or the numbers, and drop those about the software."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield caught
