"""What a run does in its own process before the work: it checks the stored rows, and tries the study out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from simstudy.core.messages import tell
from simstudy.engine.code import stamps
from simstudy.engine.compute import global_random
from simstudy.engine.compute.fitting import recorded_warnings
from simstudy.engine.compute.pilot import announcing_compilation, pilot
from simstudy.engine.compute.quiet import contained, one_thread
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.rows import Rows, Segment
from simstudy.engine.compute.watcher import Watcher, watching
from simstudy.engine.storage import first_release

from . import cautions, records
from .folder import Folder
from .recheck import Recheck

# Workers must reproduce one of the parent's replicates, if it takes less than this many seconds.
QUICK = 0.2


class Trial:
    def __init__(self, folder: Folder, recipe: Recipe) -> None:
        self.folder, self.recipe = folder, recipe
        self._watcher = Watcher()
        self._cautions: cautions.Cautions | None = None

    def check_stored_rows(self) -> None:
        """Compute some stored replicates again, and let the folder act on the outcome."""
        folder, review = self.folder, self.folder.review
        is_all_outdated = stamps.GENERATOR in review.changed and not folder.keep
        if not review.with_rows or is_all_outdated:
            return
        outdated = () if folder.keep else review.changed
        cells = [cell for cell in folder.study.cells if stamps.cell(cell.condition) not in outdated]
        with self._running():
            recheck = Recheck(self.recipe, folder.parts, folder.to_recheck(), folder.records, self._watcher)
            found = recheck.run(cells, review.effort(folder.code), list(review.edited))
        is_excused = first_release.is_unrepeatable(folder.stored or {}, found.seeded)
        if found.changed and is_excused and folder.options.on_code_change == "stop":
            folder.keep = True
            tell(
                f"warning: release 0.1.0 stored the results in {folder.shown} in a way that cannot be repeated, so "
                "they are kept unchecked. If the study has changed since, use another out="
            )
        for unit in sorted(found.unrepeatable):
            tell(f"warning: {cautions.unrepeatable(unit)}")
        folder.accept(found)
        folder.review.say(folder.code, folder.shown)

    def try_out(self, todo: Sequence[Segment], proven: set[str]) -> Rows:
        """Run the pilot; and, for code that is new to the folder, see whether it repeats."""
        folder, study = self.folder, self.folder.study
        changed = {*folder.review.edited, *folder.review.found.changed}
        units = [stamps.GENERATOR, *map(stamps.estimator, todo[0].estimators)]
        with self._running():
            rows = pilot(study, self.recipe, todo, proven)
            if all("repeats" in folder.records.get(unit, {}) and unit not in changed for unit in units):
                return rows
            self._cautions = cautions.look(self.recipe, study.cells, rows, study.replicates)
        if rows.seeded and folder.options.progress:
            tell(
                "this study draws from the global random state, which is seeded for each fit. That takes time: "
                "where you can, use the rng argument"
            )
        for unit in sorted(self._cautions.unrepeatable):
            tell(f"warning: {cautions.unrepeatable(unit)}")
        if self._cautions.same_data:
            tell(f"warning: {self._cautions.same_data}")
        return rows

    def set_up(self, todo: Sequence[Segment]) -> None:
        """Run the cells' setups here, once, so that every worker is handed the same results."""
        cells = [segment.cell for segment in todo if segment.cell.setup and segment.cell.setup.result is None]
        if cells:
            with self._running():
                for cell in cells:
                    self.recipe.replicates(cell).arguments()

    def observations(self) -> dict[str, stamps.Record]:
        return records.observations(self._watcher, self.folder.code, self._cautions, self.folder.review)

    def with_example(self, recipe: Recipe) -> Recipe:
        """The recipe with a quick replicate that is known to repeat, if there is one."""
        example = self._cautions.example if self._cautions else self.folder.review.found.example
        return replace(recipe, example=example) if example and example.seconds < QUICK else recipe

    @contextmanager
    def _running(self) -> Iterator[None]:
        """The user's code runs here as it would in a worker, and leaves this process as it was."""
        with (
            announcing_compilation(),
            contained(),
            one_thread(),
            global_random.borrowed(),
            recorded_warnings(),
            watching(self._watcher),
        ):
            yield
