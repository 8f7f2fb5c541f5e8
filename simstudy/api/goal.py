"""How many replicates each cell of a run is to have."""

from simstudy import reports
from simstudy.core.spans import Span
from simstudy.engine import plan
from simstudy.engine.runner import Runner

from .precision import Precision


class Goal:
    """A fixed count, or as many as a cell's precision needs so far."""

    def __init__(self, runner: Runner, known: reports.KnownMeasures) -> None:
        self.runner, study, options = runner, runner.study, runner.options
        self.estimators = [method.name for method in study.methods]
        self.counts = {cell.condition: study.replicates for cell in study.cells}
        self.precision = None
        if options.target_mcse:
            self.precision = Precision(runner.folder.wanted["requests"][0], known)
            self.counts = self.precision.counts

    def updated(self) -> "Goal":
        if self.precision:
            self.runner.folder.parts.catch_up()
            self.precision.look(self.runner.folder.path, self.runner.folder.parts)
        return self

    def ranges(self, shard: tuple[int, int] = (1, 1)) -> dict[str, Span]:
        """A shard takes a share of every cell; or whole cells, when their counts are not known ahead."""
        if self.precision:
            index, shards = shard
            return {condition: (0, count) for condition, count in list(self.counts.items())[index - 1 :: shards]}
        return plan.wanted(self.runner.study, shard)
