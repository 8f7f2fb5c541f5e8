"""The replicates of one cell: drawing the data of each, and handing them to the estimators."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from simstudy.core import InputError, RunError
from simstudy.core.errors import FatalError
from simstudy.core.objects.locating import describe
from simstudy.core.values import name_of
from simstudy.engine.code import stamps
from simstudy.engine.config.grid import Cell
from simstudy.engine.config.methods import Method
from simstudy.rbridge import RFunction
from simstudy.rbridge.conversion import in_python

from . import global_random, watcher
from .copying import copy_of, private
from .faults import MACHINE_FAULT, is_machine_fault
from .fitting import GENERATOR_ERROR, Outcome, failure, fit
from .seeds import SETUP, Streams, stream, stream_key
from .truth import Truth

# This many failures running, with no success, mark a mistake rather than bad luck.
PROBES = 50


class Replicates:
    """The replicates of one cell.

    With `seeded`, each draw and each fit begins by seeding the global random states. With `scored`, the truth may hold
    any object.
    """

    def __init__(
        self, generator: Callable[..., Any], cell: Cell, seed: int, seeded: bool = True, scored: bool = False
    ) -> None:
        self.generator, self.cell, self.seed, self.seeded, self.scored = generator, cell, seed, seeded, scored
        self._draw = _drawing(generator)
        self._watcher = watcher.current()
        self._streams: dict[str | None, Streams] = {}
        self._targets: list[str] | None = None

    def _streams_of(self, method: Method | None) -> Streams:
        estimator = None if method is None else method.stream_name
        if estimator not in self._streams:
            self._streams[estimator] = Streams(stream_key(self.seed, self.cell.streams, estimator))
        return self._streams[estimator]

    def rng(self, replicate: int, method: Method | None = None) -> np.random.Generator:
        """The random numbers of an estimator, or else of the generator."""
        return self._streams_of(method).of(replicate)

    def prepare(self, replicate: int, method: Method | None = None) -> None:
        """Get ready to run an estimator, or else the generator."""
        if self.seeded:
            global_random.seed(self._streams_of(method).key, replicate)
        if self._watcher:
            self._watcher.unit = stamps.GENERATOR if method is None else stamps.estimator(method.name)

    def arguments(self) -> dict[str, Any]:
        """The generator's arguments. The cell's setup runs when they are first needed."""
        setup = self.cell.setup
        if setup is None:
            return self.cell.params
        if setup.result is None:
            key = stream_key(self.seed, setup.streams, SETUP)
            if self._watcher:
                self._watcher.unit = stamps.GENERATOR
            with global_random.borrowed():
                global_random.seed(key, 0)
                try:
                    result = _drawing(setup.function)(stream(key, 0), **private(setup.arguments))
                except FatalError:
                    raise
                except Exception as error:
                    kind = InputError if isinstance(error, ValueError) else FatalError
                    raise kind(f"the setup failed{self.where}: {describe(error)}") from error
            given = setup.checked(result if isinstance(result, dict) else in_python(result), self.cell.params)
            stays_in_r = isinstance(self.generator, RFunction)
            setup.result = given if stays_in_r else {name: in_python(value) for name, value in given.items()}
        return self.cell.params | setup.result

    def generate(self, replicate: int) -> tuple[Any, Truth]:
        """A replicate's data and truth."""
        arguments = self.arguments()
        self.prepare(replicate)
        try:
            result = self._draw(self.rng(replicate), **private(arguments))
        except InputError as error:
            raise InputError(f"{error}{self.where}") from None
        try:
            # A dict or an array of length two would unpack.
            if type(result) is not tuple and isinstance(result, Mapping | np.ndarray):
                raise TypeError
            data, given = result
            truth = Truth(given, self.scored)
        except (TypeError, ValueError):
            raise InputError(
                f"{name_of(self.generator)} must return (data, truth), where truth is a dict from each target's name "
                "to its true value or array of them. Only in a study with a score may it hold other objects"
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
            except (InputError, FatalError):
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
        except (InputError, FatalError):
            raise
        except Exception as error:
            unknown_truth = dict.fromkeys(self.targets(), np.nan)
            status = MACHINE_FAULT if is_machine_fault(error) else GENERATOR_ERROR
            for method in methods:
                yield failure(method, unknown_truth, status, describe(error))
            return
        for method in methods:
            own = data if method.leaves_data_alone or method is methods[-1] else copy_of(data)
            if self.seeded or self._watcher:
                self.prepare(replicate, method)
            yield fit(method, own, truth, self.rng(replicate, method) if method.draws else None, caught)


def _drawing(function: Callable[..., Any]) -> Callable[..., Any]:
    """What R draws is kept as R made it, until a Python function needs it."""
    return function.draw if isinstance(function, RFunction) else function
