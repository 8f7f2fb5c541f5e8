"""Where chunks run: in this process, or in local worker processes."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor
from typing import Protocol

from joblib import Parallel, delayed, parallel_config

from .chunk import Recipe, Rows, Segment, compute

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

    def __init__(self, count: int) -> None:
        self.count = count

    def close(self) -> None:
        """joblib keeps its workers for the next study, and ends them with the program."""

    def map(self, recipe: Recipe, chunks: Chunks) -> Generator[Rows, None, None]:
        if self.count == 1:
            yield from (compute(recipe, *chunk) for chunk in chunks)
            return
        # joblib replaces its workers when their start-up arguments change, and so when the user's code does.
        start_up = {"initializer": attach_to_parent, "initargs": (os.getpid(), _code_of(recipe))}
        with parallel_config("loky", inner_max_num_threads=1, **start_up):
            parallel = Parallel(self.count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        results = parallel(delayed(compute)(recipe, *chunk) for chunk in chunks)
        try:
            yield from results
        except BrokenExecutor as error:
            if "un-serialize" in str(error):
                raise
            raise WorkerDiedError from error
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the chunks that an interruption abandons
                results.close()


def _code_of(recipe: Recipe) -> tuple[str, ...]:
    return (os.getcwd(), *(entry for entry in recipe.code if not entry.startswith("simstudy.")))


def attach_to_parent(parent: int, _code: object = None) -> None:
    """In a worker: leave Ctrl-C to the parent, and end if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == first_parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows a launcher stands between the two, and the parent's number never changes.
    first_parent = parent if os.name == "posix" else os.getppid()
    threading.Thread(target=watch, daemon=True).start()
