"""Chunks on a Dask cluster. Only this process writes results, so workers need not see the folder."""

import asyncio
import logging
import os
import time
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from multiprocessing import spawn
from typing import Any
from unittest.mock import patch

from simstudy.core import InputError, RunError
from simstudy.core.extras import require
from simstudy.core.messages import tell
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.rows import Rows

from .workers import Chunks, WorkerDiedError, packed, unpack_and_compute

CONNECT_SECONDS = 10


class DaskWorkers:
    """The cluster at `address`; or else the program's own Dask client; or else `count` local processes."""

    def __init__(self, address: str | None, count: int) -> None:
        self.distributed = distributed = require("distributed", "dask")
        self.count = count
        with ExitStack() as stack:
            stack.enter_context(_without_logged_tracebacks())
            if address is not None:
                try:
                    self.client = stack.enter_context(
                        distributed.Client(str(address), timeout=CONNECT_SECONDS, set_as_default=False)
                    )
                except (OSError, ValueError) as error:
                    raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
            else:
                try:
                    self.client = distributed.default_client()
                except ValueError:
                    stack.enter_context(_without_rerunning_the_script())
                    cluster = distributed.LocalCluster(
                        n_workers=count,
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address="127.0.0.1:0",
                        silence_logs=logging.CRITICAL,
                    )
                    stack.enter_context(cluster)
                    self.client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
            self.address = self.client.scheduler.address if self.client.scheduler else address
            with self._while_connected():
                # An adaptive cluster starts workers only for tasks that are waiting, so the work must not wait for it.
                if not self.client.nthreads():
                    tell("the Dask cluster has no worker yet; the work waits for its first")
                self._recount()
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def _recount(self) -> None:
        self.count = max(len(self.client.nthreads()), 1)

    def map(self, recipe: Recipe, chunks: Chunks) -> Generator[Rows, None, None]:
        """Each chunk's rows, as they come. The cluster may grow or shrink meanwhile."""
        chunks = iter(chunks)
        futures: set[Any] = set()
        try:
            while True:
                work = [packed(recipe, *chunk) for chunk in islice(chunks, max(2 * self.count - len(futures), 0))]
                with self._while_connected():
                    futures.update(self.client.submit(unpack_and_compute, w, os.getcwd(), pure=False) for w in work)
                    if not futures:
                        return
                    future = self._next_done(futures)
                    futures.remove(future)
                    rows = future.result()
                yield rows
                with self._while_connected():
                    self._recount()
        except self.distributed.KilledWorker as error:
            raise WorkerDiedError from error
        finally:
            if self.client.status == "running":
                with suppress(OSError):
                    self.client.cancel(list(futures))

    def _next_done(self, futures: set[Any]) -> Any:
        """Dask's own ways of waiting may never return once the scheduler is gone."""
        pause = 0.001
        while not (done := [future for future in futures if future.done()]):
            if self.client.status != "running":
                raise CancelledError
            time.sleep(pause)
            pause = min(2 * pause, 0.02)
        return done[0]

    @contextmanager
    def _while_connected(self) -> Iterator[None]:
        try:
            yield
        except (Exception, CancelledError) as error:
            is_lost = self.client.status != "running" or isinstance(error, self.distributed.comm.CommClosedError)
            if is_lost:
                what = f"the connection to the Dask scheduler at {self.address} was lost"
            elif isinstance(error, CancelledError):
                what = f"the Dask scheduler at {self.address} dropped the work, as it does when it stops or restarts"
            else:
                raise
            raise RunError(f"{what}. What was finished is kept, and the same command goes on from there") from None


@contextmanager
def _without_rerunning_the_script() -> Iterator[None]:
    """A process that Dask spawns would import the main script, and so run the study again unless that has a main
    guard. It has no need to, since the script's functions are sent to it whole."""
    prepare = spawn.get_preparation_data

    def without_main(name: str) -> dict[str, Any]:
        return {key: value for key, value in prepare(name).items() if not key.startswith("init_main")}

    with patch.object(spawn, "get_preparation_data", without_main):
        yield


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """Dask's client logs a traceback for each call that a lost scheduler leaves unanswered. The run says so once."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        is_loss = isinstance(error, OSError | CancelledError | asyncio.CancelledError)
        return not is_loss and not str(record.msg).startswith("Failed to reconnect")

    with ExitStack() as stack:
        for name in ("distributed.client", "distributed.batched", "distributed.core", "tornado.application"):
            logging.getLogger(name).addFilter(is_news)
            stack.callback(logging.getLogger(name).removeFilter, is_news)
        yield
