"""One estimator on one data set, without letting a failure spread."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from simstudy.core import Estimates, FitError, InputError
from simstudy.core.errors import FatalError
from simstudy.core.estimates import concatenated, joined
from simstudy.core.messages import Message
from simstudy.core.objects.locating import describe
from simstudy.core.results.returns import estimates_from
from simstudy.engine.config.methods import Method
from simstudy.rbridge.conversion import in_python

from .copying import copy_of, private
from .faults import MACHINE_FAULT, is_machine_fault
from .truth import Truth

MAX_MESSAGE = 500
# Statuses that the engine gives; estimators name their own failures through FitError.
BAD_INPUT, ERROR, GENERATOR_ERROR, TIMEOUT, CRASHED = ("bad_input", "error", "generator_error", "timeout", "crashed")
SCORE_ERROR = "score_error"
# The target of the one row that a fit has if it reports nothing, or of a score that failed.
NO_TARGET = ""


class Outcome(NamedTuple):
    """One estimator's rows in one replicate."""

    estimates: Estimates
    truth: list[float]
    seconds: float


def fit(
    method: Method, data: Any, truth: Truth, rng: np.random.Generator | None, caught: list[warnings.WarningMessage]
) -> Outcome:
    """Run an estimator. An exception becomes failed rows, and a warning joins the message."""
    caught.clear()
    untouched = copy_of(in_python(data)) if method.score else None
    started = perf_counter()
    try:
        result = method.call(data, rng, private(method.settings))
        estimates = result if type(result) is Estimates else estimates_from(result, truth.sizes, method.stream_name)
        seconds = perf_counter() - started
        stored = _as_stored(estimates, method, caught)
        truths = list(map(truth.of, stored.targets))
        if method.score:
            scores = _scores(method, estimates, untouched, truth)
            stored, truths = concatenated([stored, scores]), truths + [math.nan] * len(scores.targets)
        if not truths:
            stored, truths = Estimates(NO_TARGET, message=joined(_warnings(caught))[:MAX_MESSAGE]), [math.nan]
        # What is not stored need not travel back from a worker.
        stored.details, stored.covariance = {}, None
        return Outcome(stored, truths, seconds)
    except FatalError:
        raise
    except (Exception, SystemExit) as error:
        return failure(method, truth, *_status_of(error), perf_counter() - started)


def _status_of(error: BaseException) -> tuple[str, str]:
    if is_machine_fault(error):
        return MACHINE_FAULT, describe(error)
    if isinstance(error, FitError):
        return error.status, str(error)
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    return ERROR, describe(error)


def failure(method: Method, truth: Mapping[str, float], status: str, message: str, seconds: float = 0) -> Outcome:
    """The rows of a failed fit: one for each target, with no numbers."""
    targets = list(method.only_targets or truth) or [NO_TARGET]
    estimates = Estimates(targets, status=status, message=message[:MAX_MESSAGE])
    return Outcome(estimates, [truth.get(target, np.nan) for target in targets], seconds)


def _scores(method: Method, estimates: Estimates, data: Any, truth: Truth) -> Estimates:
    """The score's numbers as further targets. If it fails, the estimates still stand."""
    assert method.score
    try:
        scores = method.score(estimates, data, copy_of(truth.given))
        if not hasattr(scores, "items") or any(np.ndim(value) for _, value in scores.items()):
            raise InputError(f"it must return a dict {{name: number}}, not {scores!r:.60}")
        found = dict(scores.items())
        if repeated := [name for name in found if name in estimates.targets]:
            raise InputError(f"{repeated[0]} is already a target of the estimator: give the score another name")
        return Estimates([str(name) for name in found], list(found.values()))
    except (Exception, SystemExit) as error:
        if isinstance(error, FatalError) or is_machine_fault(error):
            raise
        return Estimates(
            NO_TARGET, status=SCORE_ERROR, message=f"the score failed: {_status_of(error)[1]}"[:MAX_MESSAGE]
        )


def _as_stored(estimates: Estimates, method: Method, caught: list[warnings.WarningMessage]) -> Estimates:
    """Only the targets asked for, with any warnings added to the messages."""
    if method.only_targets is None and not caught:
        return estimates
    keep: Iterable[int] = range(len(estimates.targets))
    if method.only_targets is not None:
        for target in method.only_targets:
            if target not in estimates.targets:
                raise InputError(f"only_targets names '{target}', but the estimator gives {list(estimates.targets)}")
        keep = [estimates.targets.index(target) for target in method.only_targets]
    stored, notes = estimates.take(list(keep)), _warnings(caught)
    stored.message = tuple(joined([message, *notes])[:MAX_MESSAGE] for message in stored.message)
    return stored


def _warnings(caught: list[warnings.WarningMessage]) -> list[str]:
    lines = (f"{'message' if own.category is Message else 'warning'}: {own.message}" for own in caught)
    return list(dict.fromkeys(lines))


@contextmanager
def recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect every warning about the data or the numbers, and drop those about the software."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield caught
