"""Where chunks run: in this process, or in local worker processes."""

import os
import pickle
import sys
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor
from typing import Protocol

from simstudy.core import InputError, RunError
from simstudy.core.lifeline import attach_to_parent
from simstudy.engine.code import shipping, stamps
from simstudy.engine.compute.chunk import compute, compute_elsewhere
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.rows import Rows, Segment

Chunks = Iterable[tuple[list[Segment], float]]


class WorkerDiedError(Exception):
    """A worker process ended without an answer."""


class Workers(Protocol):
    count: int

    def map(self, recipe: Recipe, chunks: Chunks) -> Generator[Rows, None, None]:
        """Each chunk's rows, as they come. Raises `WorkerDiedError` if a worker is lost."""

    def close(self) -> None: ...


class LocalWorkers:
    """joblib's worker processes, each with one BLAS thread. A single worker is this process itself."""

    # Whether this program has had worker processes, which joblib then probably still keeps.
    have_started = False

    def __init__(self, count: int) -> None:
        self.count = count

    def close(self) -> None:
        """joblib keeps its workers for the next study, and ends them with the program."""

    def map(self, recipe: Recipe, chunks: Chunks) -> Generator[Rows, None, None]:
        if self.count == 1:
            yield from (compute(recipe, *chunk) for chunk in chunks)
            return
        from joblib import Parallel, delayed, parallel_config

        LocalWorkers.have_started = True
        # joblib replaces its workers when their start-up arguments change, and so when what they started with does.
        surroundings = stamps.digest([os.getcwd(), sys.path, dict(os.environ), recipe.imports.digests])
        start_up = {"initializer": attach_to_parent, "initargs": (os.getpid(), surroundings)}
        with parallel_config("loky", inner_max_num_threads=1, **start_up):
            parallel = Parallel(self.count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        results = parallel(delayed(unpack_and_compute)(packed(recipe, *chunk), os.getcwd()) for chunk in chunks)
        try:
            for rows in results:  # noqa: UP028  (`yield from` would close the results before the warning is silenced)
                yield rows
        except BrokenExecutor as error:
            if "un-serialize" in str(error):
                raise
            raise WorkerDiedError from error
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the chunks that an interruption abandons
                results.close()


def packed(recipe: Recipe, segments: list[Segment], budget: float) -> bytes:
    try:
        return shipping.dumps((recipe, segments, budget))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"the study cannot be sent to a worker ({error}): make that object inside the function, or set jobs=1"
        ) from error


def unpack_and_compute(work: bytes, folder: str) -> Rows:
    """A worker's side. `folder` is the parent's working folder, where the user's modules may be."""
    if folder not in sys.path:
        sys.path.insert(0, folder)
    try:
        arguments = pickle.loads(work)
    except (ImportError, AttributeError) as error:
        raise RunError(
            f"a worker cannot load the study's code ({error}): workers need your modules installed, "
            f"or to see the folder {folder}"
        ) from None
    return compute_elsewhere(*arguments).without_parameters()
