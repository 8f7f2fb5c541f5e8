"""Carrying a study from its description to its results, on any back end."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from simstudy import reports
from simstudy.data import checks
from simstudy.engine import plan
from simstudy.engine.options import Options
from simstudy.engine.progress import tell
from simstudy.engine.runner import Runner
from simstudy.engine.store import Store
from simstudy.engine.study import Study

from .dry_run import print_forecast
from .goal import Goal
from .results import Results
from .submit import submit


def prepared(study: Study) -> Study:
    """Check what the reports will need now, not after the run; a user's own figures go into the manifest."""
    reports.Layout.read(study.about.get("layout"), list(study.axes))
    checks.choice("summaries", study.about.get("summaries", "performance"), ("performance", "posterior"))
    if study.about.get("published") is None or "figures" in study.about:
        return study
    figures = reports.read_figures(study.about["published"]).to_numpy().tolist()
    return replace(study, about=study.about | {"figures": figures})


def execute(study: Study, options: Options, command: Sequence[str] | None = None) -> Results | None:
    """Compute what is missing and write the summaries. None means that the study is not finished yet."""
    study = prepared(study)
    with Runner(study, options, command) as runner:
        goal = Goal(runner)
        if options.dry_run:
            print_forecast(runner, goal)
            return None
        if options.backend == "slurm":
            if not submit(runner, goal, partial(execute, study, command=command)):
                return None
        else:
            runner.complete(goal.ranges(options.share))
            while runner.missing(goal.updated().ranges(options.share)):
                runner.complete(goal.ranges(options.share))
            runner.report()
        left = plan.size(runner.missing(goal.updated().ranges()))
    if left:
        tell(f"shard {options.shard} is done; the others have {'at least ' * goal.is_open}{left:,} replicates to go")
        return None
    results = Results(Store(runner.folder.path, goal.counts, goal.estimators, runner.folder.parts), study)
    written = results.save()
    if goal.precision and goal.precision.capped:
        capped = len(goal.precision.capped)
        tell(f"{capped} of {len(study.cells)} cells reached max_replicates={goal.precision.cap} short of target_mcse")
    if options.progress:
        tell(f"wrote {' and '.join(map(str, written))}")
    return results
