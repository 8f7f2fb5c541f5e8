"""Chunks on a Dask cluster. Only this process writes results, so workers need not see the folder."""

import logging
import os
from collections.abc import Generator
from contextlib import ExitStack
from itertools import islice
from typing import Any

from simstudy.core import InputError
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
                    cluster = distributed.LocalCluster(
                        n_workers=count,
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address="127.0.0.1:0",
                        silence_logs=logging.CRITICAL,
                    )
                    stack.enter_context(cluster)
                    self.client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
            if not self.client.nthreads():
                tell("waiting for the Dask cluster's first worker")
                self.client.wait_for_workers(1)
            self._stack = stack.pop_all()
        self._recount()

    def close(self) -> None:
        self._stack.close()

    def _recount(self) -> None:
        self.count = max(len(self.client.nthreads()), 1)

    def map(self, recipe: Recipe, chunks: Chunks) -> Generator[Rows, None, None]:
        """Each chunk's rows, as they come. The cluster may grow or shrink meanwhile."""
        chunks, running = iter(chunks), self.distributed.as_completed(loop=self.client.loop)
        futures: set[Any] = set()
        try:
            while True:
                for chunk in islice(chunks, max(2 * self.count - len(futures), 0)):
                    future = self.client.submit(unpack_and_compute, packed(recipe, *chunk), os.getcwd(), pure=False)
                    futures.add(future)
                    running.add(future)
                if not futures:
                    return
                future = next(running)
                futures.remove(future)
                yield future.result()
                self._recount()
        except self.distributed.KilledWorker as error:
            raise WorkerDiedError from error
        finally:
            self.client.cancel(list(futures))
