"""Running a study: compute what its folder lacks, and store each chunk as it arrives."""

import errno
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from time import perf_counter

from simstudy.core import RunError
from simstudy.core.compiling.ahead import slow_kernels
from simstudy.core.extras import require
from simstudy.core.messages import forget_notes, note, tell
from simstudy.core.spans import Span
from simstudy.rbridge import process, usage

from . import plan
from .backends.workers import LocalWorkers, WorkerDiedError, Workers
from .code.study_code import use_is_no_edit
from .compute.chunk import compute
from .compute.isolation import close_children
from .compute.recipe import Recipe
from .compute.rows import Rows, Segment
from .config.options import Options
from .config.study import Study
from .interrupts import Interrupts
from .last_words import last_words
from .progress import Progress, duration
from .resuming.folder import Description, Folder
from .resuming.trial import Trial
from .storage import writing

# After this many dead workers, fits are isolated to find the one that kills them; after twice as
# many in a row with nothing stored, the run stops.
DEATHS = 3
# Work of up to this many seconds is done sooner without starting workers. The pace is known after the first look.
BRIEF, FIRST_LOOK = 4.0, 0.1


class Runner:
    """One study and its results folder. Making one checks that the two belong together.

    `description` is given where another process made the study, as for a Slurm task. `on_store` is called each time
    that rows have been stored.
    """

    def __init__(
        self,
        study: Study,
        options: Options,
        command: Sequence[str] | None = None,
        description: Description | None = None,
        on_store: Callable[[], object] = lambda: None,
    ) -> None:
        self.folder = Folder(study, options, command, description)
        self.study, self.options = self.folder.study, options
        self.recipe = Recipe.of(self.study, options.time_limit, self.folder.code)
        if description is None:
            self.recipe.trust()
        self.trial = Trial(self.folder, self.recipe)
        self.computed, self.on_store = 0, on_store
        self._started = perf_counter()
        self._workers: Workers | None = None
        self._stack, self._interrupts = ExitStack(), Interrupts()

    def __enter__(self) -> "Runner":
        if self.options.backend == "dask":
            require("distributed", "dask")
        self._stack.enter_context(use_is_no_edit(self.recipe.imports))
        self._stack.enter_context(last_words())
        self._stack.enter_context(self._interrupts)
        self._stack.callback(close_children)
        self._stack.callback(process.close)
        forget_notes()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        self._interrupts.check()

    @property
    def proven(self) -> set[str]:
        """The estimators that have stored results, and so have passed a pilot."""
        return {name for (_, name), held in self.folder.parts.coverage.items() if held}

    def missing(self, ranges: Mapping[str, Span]) -> list[Segment]:
        if self.folder.is_open:
            self.folder.parts.catch_up()
        return plan.missing(self.study, ranges, self.folder.parts.coverage)

    def check(self, ranges: Mapping[str, Span]) -> None:
        """See that the stored rows are those of today's code, or act as `on_code_change` says."""
        self.recipe.verify()
        # Without a pilot, a submission to Slurm runs nothing where it is made; its tasks check for themselves.
        if self.options.pilot or self.options.backend != "slurm" or not self.missing(ranges):
            self.trial.check_stored_rows()
        self._interrupts.check()
        self.folder.check_pairing(self.missing(ranges))

    def start(self, ranges: Mapping[str, Span]) -> None:
        """Run the pilot and, if it finds no mistake, open the folder."""
        if self.folder.is_open:
            return
        todo = self.missing(ranges)
        rows = None
        if todo and self.options.pilot:
            with slow_kernels(self.options.has_spare_core):
                rows = self.trial.try_out(todo, self.proven)
        self._interrupts.check()
        self.recipe = self.trial.with_example(self.recipe)
        with self._writing():
            self.folder.open(self.trial.observations())
            # With a precision target the first range is only a cell's first batch.
            reach = dict.fromkeys(ranges, (0, self.options.cap)) if self.options.target_mcse else ranges
            retried = writing.withdraw_faults(self.folder.parts, reach, list(self.recipe.methods))
        self._check_r_sources()
        if retried:
            tell(f"{retried:,} fits failed through a fault of the machine, and will be tried again")
        if rows is not None:
            self._store(rows)

    def complete(self, ranges: Mapping[str, Span]) -> None:
        """Compute and store whatever is missing from the given range of each cell."""
        self.start(ranges)
        todo = self.missing(ranges)
        if todo:
            self.trial.set_up(todo)
            with Progress(self.study.name, plan.size(todo), self.options.progress) as progress:
                if self._may_work_alone():
                    self._work_alone(ranges, progress)
                self._work(ranges, progress)
            with self._writing():
                self.folder.record()

    def left_to_others(self, ranges: Callable[[], Mapping[str, Span]]) -> int:
        """With this process's own share stored: how many replicates the whole study lacks, as far as it can tell.

        Only the shard that finds all the others done reads their parts.
        """
        if left := self.folder.sharing.left_to_others(
            self.folder.parts, lambda: plan.stretches(self.missing(ranges()))
        ):
            return left
        with self._writing():
            self.folder.gather()
        return plan.size(self.missing(ranges()))

    def report(self) -> None:
        if self.options.progress:
            spent = duration(perf_counter() - self._started)
            done = f"computed {self.computed:,} replicates in {spent}" if self.computed else "nothing to compute"
            tell(f"{self.study.name}: {done}")

    def _may_work_alone(self) -> bool:
        """Only our own code may do without the workers that `jobs` gives by default: a user's could crash the run."""
        is_usual = self.options.jobs is None and self.options.backend == "local" and not self.recipe.isolate
        return is_usual and self.recipe.is_all_ours and not LocalWorkers.have_started

    def _work_alone(self, ranges: Mapping[str, Span], progress: Progress) -> None:
        """Work in this process for as long as the pace shows that it would finish before workers could."""
        started, budget = perf_counter(), FIRST_LOOK
        while todo := self.missing(ranges):
            rows = compute(self.recipe, todo, min(budget, self.options.checkpoint_seconds or budget))
            self._store(rows)
            progress.advance(plan.size(rows.done))
            budget = plan.SHORTEST
            if perf_counter() - started + rows.seconds * plan.size(rows.left) / plan.size(rows.done) > BRIEF:
                return

    def _work(self, ranges: Mapping[str, Span], progress: Progress) -> None:
        workers = self._hire()
        queue = plan.Queue(self.folder.parts.coverage, workers.count, self.options.checkpoint_seconds)
        deaths = fruitless = 0
        while todo := self.missing(ranges):
            queue.fill(todo)
            try:
                with closing(workers.map(self.recipe, queue.chunks())) as results:
                    for rows in results:
                        self._store(rows)
                        queue.finished(rows, workers.count)
                        progress.advance(plan.size(rows.done))
                        fruitless = 0
            except WorkerDiedError as error:
                deaths, fruitless = deaths + 1, fruitless + 1
                if fruitless == 2 * DEATHS:
                    raise RunError(
                        "worker processes keep dying, perhaps for lack of memory: try fewer jobs. "
                        f"What was finished is kept in {self.folder.shown}"
                    ) from error
                tell("a worker died; its chunk will be computed again")
                if deaths == DEATHS and not self.recipe.isolate:
                    tell("from here each fit runs in a process of its own, so a crash is recorded as a failure")
                    self.recipe = replace(self.recipe, isolate=True)

    def _hire(self) -> Workers:
        if self._workers is None:
            count = self.options.workers
            if self.options.backend == "dask":
                from .backends.dask import DaskWorkers

                self._workers = DaskWorkers(self.options.dask["address"], count)
            else:
                self._workers = LocalWorkers(count)
            self._stack.callback(self._workers.close)
        return self._workers

    def _store(self, rows: Rows) -> None:
        self._interrupts.check()
        for text in rows.notes:
            note(text)
        usage.seen().add(rows.r_usage)
        self._check_r_sources()
        with self._writing():
            if self.options.backend != "slurm":
                self.folder.sharing.make_room(self.folder.parts)
            writing.add(self.folder.parts, rows.table(self.folder.parts.schema), rows.coverage)
        self.computed += plan.size(rows.done)
        self.on_store()

    def _check_r_sources(self) -> None:
        """Stop if a file that R has sourced has been edited, and otherwise see that it is on record."""
        used = usage.seen()
        for functions in self.folder.code.in_r.values():
            for function in functions:
                used.add(function.used)
        used.check_files()
        with self._writing():
            self.folder.record_r_usage(used)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            raise RunError(
                f"cannot write to {self.folder.shown}: {error.strerror or error}. What was stored is kept; "
                f"{'free some space and ' if full else ''}run the same command to go on"
            ) from error
